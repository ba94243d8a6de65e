"""Turns the first transitions of processes into whole steps: follows atomic sequences, and merges.

The compiled code knows single transitions only. It appends a record (see tables.pxd) for each, and
`out` doubles as the work list: a record whose process keeps atomicity is replaced by that process's
next records. A sequence that does not end soon starts again with a visited set, to find cycles.
Nothing recurses.
"""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

from lazymc.promela.runtime.fair_steps cimport mark_disabled_options
from lazymc.promela.runtime.helpers cimport arrive, assign, begin, call, channels_allow
from lazymc.promela.runtime.symmetry cimport represent
from lazymc.promela.runtime.tables cimport (
    ATOMIC, EXIT, FAILED, FAULT, MAX_SLOTS, MERGE, OUTGROWN, PUBLIC, REASONS, ROW_SHIFT, TOO_LONG,
    Slot, Tables, clear, clear_forgotten, copy, put,
)
from lazymc.promela.runtime.visited cimport Visited, forget, has_cycle, key_of, visit

cdef enum:
    # How many transitions inside atomic sequences are followed before a visited set is used.
    UNCHECKED_STEPS = 2048
    # The limit on the visited set, in words, with 16 more charged for each transition.
    MAX_WORK = 1 << 24


cdef void start(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    cdef int64_t k
    frame.origin = state
    for k in range(n):
        advance(frame, NULL, rows[k])
    for k in range(n if frame.tables.choices else 0):
        mark_disabled_options(frame, rows[k], 0)
    frame.timeout = False


cdef void finish_in_general(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, int64_t first, int64_t finished,
    bint timeout,
) noexcept nogil:
    if not follow(frame, state, finished, NULL):
        frame.count, frame.timeout = first, timeout
        checked_steps(frame, state, rows, n)


cdef void append_self_loop(Frame* frame, const uint64_t* state, uint64_t flags) noexcept nogil:
    frame.origin = state
    inherit(frame, NULL)
    cdef uint64_t* record = begin(frame, 0, flags)
    finish_record(frame, state, record)


cdef inline uint64_t* record_at(Frame* frame, int64_t index) noexcept nogil:
    return frame.out + index * frame.tables.record_words


cdef inline void inherit(Frame* frame, const uint64_t* record) noexcept nogil:
    """New records carry on the flags and marks of `record`, or start afresh if it is NULL."""
    cdef Tables* tables = frame.tables
    frame.record_flags = record[tables.words] if record else 0
    if tables.mark_words:
        memset(frame.marks, 0, 8 * tables.mark_words)
        if record:
            copy(frame.marks, record + tables.marks_at, tables.mark_words)


cdef inline void advance(Frame* frame, const uint64_t* parent, Row* row) noexcept nogil:
    """Appends the executable transitions of one process in `origin`."""
    inherit(frame, parent)
    assign(frame, row)
    call(frame, row, row.step)


cdef inline bint continue_step(Frame* frame, uint64_t* record, Row* row) noexcept nogil:
    """Appends what follows `record` within its step. Returns whether there is anything."""
    cdef int64_t first = frame.count
    frame.origin = record
    advance(frame, record, row)
    if frame.tables.choices:
        mark_disabled_options(frame, row, first)
    return frame.count > first


cdef inline void replace_by_last(Frame* frame, uint64_t* record) noexcept nogil:
    frame.count -= 1
    if record != record_at(frame, frame.count):
        copy(record, record_at(frame, frame.count), frame.tables.record_words)


cdef inline bint merge(Frame* frame, uint64_t* record, Row* row) noexcept nogil:
    """As `continue_step`, if the process has exactly one next step, and that does not fail."""
    cdef int64_t first = frame.count
    if not channels_allow(frame, record, row) or not continue_step(frame, record, row):
        return False
    if frame.count <= frame.capacity:
        if frame.count > first + 1 or record_at(frame, first)[frame.tables.words] & FAILED:
            frame.count = first
    return frame.count > first


cdef void finish_record(Frame* frame, const uint64_t* state, uint64_t* record) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef uint64_t flags = record[tables.words]
    cdef uint8_t permutation[MAX_SLOTS]
    if not flags & FAILED:
        clear_forgotten(tables, record)
        if tables.member_count and tables.turns < 0:
            represent(tables, record, frame.snapshot, permutation)
        if write_letter(frame, record, tables.words):
            flags |= FAULT
    if flags & FAILED:
        frame.reasons |= flags & (REASONS | FAILED)
        copy(record, state, tables.words)
        memset(record + tables.words + 1, 0, (tables.marks_at - tables.words - 1) * 8)
    record[tables.words] = flags & PUBLIC


cdef int64_t continue_if_new(
    Frame* frame, uint64_t* record, Row* row, Visited* visited
) noexcept nogil:
    """As `continue_step`, but drops a state that was visited before. -1 if memory runs out.

    Until a record is finished, its letter word holds the number of its parent in `visited`."""
    cdef Tables* tables = frame.tables
    cdef int64_t first = frame.count, index
    cdef uint32_t parent = record[tables.words + 1]
    memset(record + tables.words + 1, 0, (tables.marks_at - tables.words - 1) * 8)
    cdef int64_t node = visit(visited, record, parent)
    if node <= 0:
        return -1 if node else 1
    continue_step(frame, record, row)
    for index in range(first, min(frame.count, frame.capacity)):
        record_at(frame, index)[tables.words + 1] = node
    return frame.count > first


cdef bint follow(
    Frame* frame, const uint64_t* state, int64_t index, Visited* visited
) noexcept nogil:
    """Turns the records from `index` on into those of whole steps. False if it gives up."""
    cdef Tables* tables = frame.tables
    cdef int64_t budget = MAX_WORK // (tables.record_words + 16) if visited else UNCHECKED_STEPS
    cdef int64_t replaced
    cdef uint64_t* record
    cdef uint64_t flags
    cdef Row* row
    while index < frame.count <= frame.capacity:
        record = record_at(frame, index)
        flags = record[tables.words]
        row = tables.rows + (flags >> ROW_SHIFT)
        replaced = False
        if flags & EXIT:
            end_process(tables, record, row)
            frame.exit_index = index
        elif not flags & FAILED:
            arrive(tables, record, row)
            if flags & ATOMIC:
                budget -= 1
                if visited:
                    replaced = continue_if_new(frame, record, row, visited)
                else:
                    replaced = continue_step(frame, record, row)
                if replaced < 0 or budget < 0:
                    return False
            elif row.flags & MERGE:
                replaced = merge(frame, record, row)
        if not replaced:
            finish_record(frame, state, record)
            index += 1
        elif frame.count <= frame.capacity:
            replace_by_last(frame, record)
    return True


cdef void end_process(Tables* tables, uint64_t* record, Row* row) noexcept nogil:
    cdef Slot* slot = tables.slots + row.pid
    put(record, tables.last_offset, tables.last_width, row.pid)
    clear(record, slot.code_offset, slot.end - slot.code_offset)


cdef void checked_steps(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    cdef Visited visited
    cdef int64_t index, first = frame.count
    memset(&visited, 0, sizeof(visited))
    visited.words = frame.tables.record_words
    start(frame, state, rows, n)
    for index in range(first, frame.count):
        record_at(frame, index)[frame.tables.words + 1] = 0
    cdef int cyclic = has_cycle(&visited) if follow(frame, state, first, &visited) else -1
    if cyclic < 0:
        frame.count = first
        append_self_loop(frame, state, OUTGROWN | TOO_LONG)
    elif cyclic:
        append_self_loop(frame, state, FAULT)
        if frame.count <= frame.capacity:
            mark_visitors(frame.tables, &visited, record_at(frame, frame.count - 1))
    forget(&visited)


cdef void mark_visitors(Tables* tables, Visited* visited, uint64_t* record) noexcept nogil:
    """A process whose only step never ends is enabled all the same, which fairness must see."""
    cdef int64_t node, k
    for node in range(1, visited.nodes + 1):
        for k in range(tables.marks_at, tables.marks_at + tables.mark_words):
            record[k] |= key_of(visited, node)[k]
