# The tables that drive the compiled code, and the working memory of one expansion.
#
# A *record* is one successor: the words of its state, a flags word, its letter and its marks.
# A *row* is the entry of `Tables.rows` for one control state: one instance at one node.

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from lazymc.native.platform cimport read_word


cdef enum:
    # The flags word of a record. Its lowest bits are those of `lazymc.frontends.model`.
    ASSERTION = 1
    FAULT = 2
    STUTTER = 4
    DEADLOCK = 8
    OUTGROWN = 16
    FAILED = FAULT | OUTGROWN
    PUBLIC = 31
    # Until the record is finished, the word also says whether the process keeps atomicity or
    # ends, why the record is OUTGROWN, and (from ROW_SHIFT up) the row that the process goes to.
    ATOMIC = 1 << 5
    EXIT = 1 << 6
    NO_INSTANCE = 1 << 8
    NO_SLOT = 1 << 9
    OUT_OF_RANGE = 1 << 10
    TOO_LONG = 1 << 11
    REASONS = 15 << 8
    ROW_SHIFT = 32

    # The flags of a row.
    END = 1
    PROGRESS = 2
    ACCEPT = 4
    AMPLE = 8
    MERGE = 16
    SLOW_ARRIVAL = 32
    # Under symmetry: the node is part of the start-up; the process can only exit.
    STARTING = 64
    ENDED = 128

    # What a test gives, beside 0 and 1, if it hits a fault.
    FAULTED = 2

    MAX_SLOTS = 255
    MAX_CHANNELS = 255
    MAX_MARK_WORDS = 64
    MAX_CACHED_WORDS = 4  # of a state whose steps are cached


cdef struct Field:
    int64_t offset, width, low, high
    int64_t type_bits, type_low


cdef struct Queue:
    int64_t offset, length_width, capacity, message_bits, arity
    Field* fields


cdef struct Instance:
    int64_t first_row, provided
    # Its pid, the base of its slot, and its constant locals.
    int64_t* values
    Queue* queues
    int64_t queue_count
    # Under fairness between options: `Choices.by_cover`.
    int64_t* options


# The options of one node of one process have `size` marks from `first`. The choice has the next.
cdef struct Choice:
    int64_t pid, proctype, node, first, size


# A slot has a row for each value of its code. In the row for no process, `instance` is NULL.
cdef struct Row:
    # Arriving here sets two words, from `word`, to `x & keep | bits`; SLOW_ARRIVAL needs more.
    int64_t flags, word
    uint64_t keep[2]
    uint64_t bits[2]
    Instance* instance
    # The row of the instance's first node, shifted by ROW_SHIFT. Each edge adds its target node.
    uint64_t record_flags
    # Indices into `Tables.functions`, where 0 is none.
    int64_t step, accept, enabled
    # Bit n % 64 for each rendezvous channel n that `accept` has to be asked about.
    uint64_t listens
    int64_t* values
    int64_t pid, proctype, node, number
    # See `NodeReduction`. Both lists end with 0.
    uint64_t conflicts, future_uses
    int64_t* checks
    int64_t* resets


cdef struct Slot:
    Row* rows
    # Its code is the word at this byte of the state, shifted and masked.
    int64_t byte, shift
    uint64_t mask
    int64_t code_offset, code_width, priority_offset, end
    Instance* instances
    int64_t instance_count
    # Once steps are cached: for each code, the bits of a state that decide the steps from there.
    uint64_t* dependencies


# See `Cell` in codegen/permutation.py.
cdef struct Cell:
    int64_t offset, width
    uint64_t label
    # The pid of each owner, or MAX_SLOTS, and its `Owner.offsets` by pid.
    uint8_t owners[2]
    int64_t* offsets[2]
    # `names` has an entry for `count` values of the bits, from `first`: -1, or an index into
    # `values`, which has 256 entries, by pid, for each way to name a process.
    uint64_t first, count
    int64_t* names
    int64_t* values


cdef struct Frame

ctypedef int64_t (*Function)(Frame* frame, const uint64_t* state, void* argument) noexcept nogil


cdef struct Tables:
    int64_t words, mark_words, marks_at, record_words
    Slot* slots
    int64_t slot_count
    Row* rows
    Queue* queues
    int64_t queue_count
    # By bit of `Row.listens`, the pids of the slots in which some row has it, and then -1.
    int64_t* listeners[64]
    int64_t last_offset, last_width
    # `restricted`: there are priorities or `provided`. `plain`: neither those nor marks.
    bint priorities, restricted, plain, ample
    # A finished state is `state & keep | fill`. NULL if that changes nothing.
    uint64_t* keep
    uint64_t* fill
    Function* functions
    Function letter
    bint has_atoms
    uint8_t* covered
    # The pids of the symmetric processes, group by group, and the number of the group of each.
    int64_t* members
    int64_t* groups
    int64_t member_count, first_postponed, cell_count
    Cell* cells
    # Under `Symmetry.in_rounds`, the offset of `Layout.turns`; otherwise -1.
    int64_t turns
    # NULL unless there is fairness between options.
    Choice* choices
    int64_t choice_count
    # 0 until steps are cached, and then a number that no other tables have had.
    uint64_t cache_number


cdef struct Frame:
    Tables* tables
    uint64_t* out
    int64_t count, capacity
    # A new record starts as `origin`, with `record_flags` and `marks`.
    const uint64_t* origin
    uint64_t record_flags
    uint64_t marks[MAX_MARK_WORDS]
    int64_t timeout, asking
    # The rendezvous on offer.
    int64_t channel, arity
    int64_t* message
    # Room for a record that does not fit `out`, for the state after a rendezvous send, and for an
    # earlier state of a `d_step`, by which `check_loop` finds a cycle.
    uint64_t* spare
    uint64_t* handover
    uint64_t* snapshot
    int64_t rounds, snapshot_at
    uint64_t reasons
    # Of the latest record that ends a process, or -1.
    int64_t exit_index
    # If not, letters are left 0, and no atom can fault.
    bint writes_letters


cdef class StepTables:
    cdef Tables tables
    cdef list blocks
    cdef dict lists

    cdef void* block(self, size_t size) except NULL
    cdef int64_t* numbers(self, tuple values) except NULL
    cdef uint64_t* words(self, value) except NULL
    cdef Queue* queue_table(self, queues) except NULL
    cdef int fill_functions(self, code) except -1
    cdef int fill_slot(self, Slot* slot, int64_t pid, layout, reductions) except -1
    cdef int fill_symmetry(self, layout, symmetry, cells) except -1
    cdef int fill_cell(self, Cell* cell, source) except -1
    cdef void fill_arrival(self, Row* row, Slot* slot) noexcept
    cdef int fill_rows(self, Slot* slot, Instance* entry, instance, graph, reduced) except -1


# A field has at most 32 bits and may straddle two words. No word outside it is touched.
cdef inline uint64_t get(const uint64_t* state, int64_t offset, int64_t width) noexcept nogil:
    if width == 0:
        return 0
    cdef int64_t shift = offset & 63
    cdef uint64_t value = state[offset >> 6] >> shift
    if shift + width > 64:
        value |= state[(offset >> 6) + 1] << (64 - shift)
    return value & ((<uint64_t> 1 << width) - 1)


cdef inline void put(uint64_t* state, int64_t offset, int64_t width, uint64_t value) noexcept nogil:
    if width == 0:
        return
    cdef int64_t shift = offset & 63
    cdef uint64_t mask = (<uint64_t> 1 << width) - 1
    state += offset >> 6
    state[0] = state[0] & ~(mask << shift) | value << shift
    if shift + width > 64:
        state[1] = state[1] & ~(mask >> (64 - shift)) | value >> (64 - shift)


cdef inline void clear(uint64_t* state, int64_t offset, int64_t width) noexcept nogil:
    while width > 0:
        put(state, offset, min(width, 32), 0)
        offset += 32
        width -= 32


cdef inline void copy(uint64_t* target, const uint64_t* source, int64_t words) noexcept nogil:
    # Most states are a word or two, for which a call of `memcpy` costs more than the copy.
    target[0] = source[0]
    if words > 1:
        target[1] = source[1]
        if words > 2:
            memcpy(target + 2, source + 2, (words - 2) * 8)


cdef inline uint64_t code_in(Slot* slot, const uint64_t* state) noexcept nogil:
    return read_word(<const char*> state + slot.byte) >> slot.shift & slot.mask


cdef inline Row* row_at(Tables* tables, const uint64_t* state, int64_t pid) noexcept nogil:
    return tables.slots[pid].rows + code_in(tables.slots + pid, state)


cdef inline void clear_forgotten(Tables* tables, uint64_t* record) noexcept nogil:
    cdef int64_t k
    if tables.keep:
        for k in range(tables.words):
            record[k] = record[k] & tables.keep[k] | tables.fill[k]
