"""Lists the successors of one state: picks the processes, and follows atomic sequences.

The compiled code knows single transitions only. It appends a record (see tables.pxd) for each, and
`out` doubles as the work list: a record whose process keeps atomicity is replaced by that process's
next records. An expansion that does not end soon starts again with a visited set, to find cycles.
Nothing recurses, and all working memory belongs to the call, so threads can share the tables.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from lazymc.promela.runtime.tables cimport (
    AMPLE, ATOMIC, DEADLOCK, END, EXIT, FAILED, FAULT, MAX_SLOTS, MERGE, OUTGROWN, PUBLIC, REASONS,
    ROW_SHIFT, STUTTER, TOO_LONG, Frame, Function, Queue, Row, Slot, StepTables, Tables, clear,
    copy, get, put, row_at,
)
from lazymc.promela.runtime.fair_steps cimport mark_disabled_options, mark_disabled_processes
from lazymc.promela.runtime.helpers cimport arrive, assign, begin, call, find_queue
from lazymc.promela.runtime.symmetry cimport count_turns, exit_is_postponed, represent
from lazymc.promela.runtime.visited cimport Visited, forget, has_cycle, key_of, visit

cdef enum:
    # How many transitions inside atomic sequences are followed before a visited set is used.
    UNCHECKED_STEPS = 2048
    # The limit on the visited set, in words, with 16 more charged for each transition.
    MAX_WORK = 1 << 24
    SMALL_RECORD = 256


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
    frame.listening = ~(<uint64_t> 0)
    advance(frame, record, row)
    if frame.tables.choices:
        mark_disabled_options(frame, row, first)
    return frame.count > first


cdef inline void replace_by_last(Frame* frame, uint64_t* record) noexcept nogil:
    frame.count -= 1
    if record != record_at(frame, frame.count):
        copy(record, record_at(frame, frame.count), frame.tables.record_words)


cdef inline bint channels_allow(Frame* frame, const uint64_t* state, Row* row) noexcept nogil:
    cdef int64_t* check = row.checks
    cdef Queue* queue
    while check[0]:
        queue = find_queue(frame, state, check[0] if check[0] > 0 else -check[0])
        if queue == NULL or queue.capacity == 0:
            return False
        if get(state, queue.offset, queue.length_width) == (0 if check[0] > 0 else queue.capacity):
            return False
        check += 1
    return True


cdef inline bint merge(Frame* frame, uint64_t* record, Row* row) noexcept nogil:
    """As `continue_step`, if the process has exactly one next step, and that does not fail."""
    cdef int64_t first = frame.count
    if not channels_allow(frame, record, row) or not continue_step(frame, record, row):
        return False
    if frame.count <= frame.capacity:
        if frame.count > first + 1 or record_at(frame, first)[frame.tables.words] & FAILED:
            frame.count = first
    return frame.count > first


cdef inline void clear_forgotten(Tables* tables, uint64_t* record) noexcept nogil:
    cdef int64_t k
    if tables.keep:
        for k in range(tables.words):
            record[k] = record[k] & tables.keep[k] | tables.fill[k]


cdef void finish(Frame* frame, const uint64_t* state, uint64_t* record) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef uint64_t flags = record[tables.words]
    cdef uint8_t permutation[MAX_SLOTS]
    if not flags & FAILED:
        clear_forgotten(tables, record)
        if tables.member_count and tables.turns < 0:
            represent(tables, record, frame.snapshot, permutation)
        if tables.letter(frame, record, record + tables.words + 1):
            flags |= FAULT
    if flags & FAILED:
        frame.reasons |= flags & (REASONS | FAILED)
        copy(record, state, tables.words)
        memset(record + tables.words + 1, 0, (tables.marks_at - tables.words - 1) * 8)
    record[tables.words] = flags & PUBLIC


cdef inline bint finish_simple(Frame* frame, int64_t* finished) noexcept nogil:
    """The fast path: finishes records up to the first that fails, ends a process or needs a
    further transition. Returns whether any are left."""
    cdef Tables* tables = frame.tables
    cdef int64_t index = finished[0], count = frame.count, words = tables.words
    cdef int64_t stride = tables.record_words
    cdef uint64_t* record = frame.out + index * stride
    cdef Function letter = tables.letter
    cdef Row* row
    if tables.member_count:
        return True
    while index < count and not record[words] & (FAILED | EXIT | ATOMIC):
        row = tables.rows + (record[words] >> ROW_SHIFT)
        if row.flags & MERGE:
            break
        arrive(tables, record, row)
        clear_forgotten(tables, record)
        # If an atom faults, `complete` does the last two calls again, which is harmless.
        if letter(frame, record, record + words + 1):
            break
        record[words] &= PUBLIC
        record += stride
        index += 1
    finished[0] = index
    return index < count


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


cdef bint complete(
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
            finish(frame, state, record)
            if flags & EXIT and index:
                put_first(frame, record)
            index += 1
        elif frame.count <= frame.capacity:
            replace_by_last(frame, record)
    return True


cdef void put_first(Frame* frame, uint64_t* record) noexcept nogil:
    """Makes the end of a process the successor that the search tries first. Otherwise finished
    processes pile up along its path, and may pass the limit before a violation is found."""
    cdef int64_t k
    for k in range(frame.tables.record_words):
        record[k], frame.out[k] = frame.out[k], record[k]


cdef void end_process(Tables* tables, uint64_t* record, Row* row) noexcept nogil:
    cdef Slot* slot = tables.slots + row.pid
    put(record, tables.last_offset, tables.last_width, row.pid)
    clear(record, slot.code_offset, slot.end - slot.code_offset)


cdef inline void start(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    """Lists the first transitions of `n` processes."""
    cdef Function* functions = frame.tables.functions
    cdef int64_t k
    cdef Row* row
    frame.count = frame.finished = frame.reasons = 0
    frame.origin = state
    if frame.tables.plain:
        for k in range(n):
            row = rows[k]
            if row.step:
                frame.record_flags = row.record_flags
                functions[row.step](frame, state, row)
    else:
        start_in_general(frame, rows, n)
    frame.timeout = False


cdef void start_in_general(Frame* frame, Row** rows, int64_t n) noexcept nogil:
    """As `start`, with marks, priorities and `provided`."""
    cdef int64_t k
    for k in range(n):
        advance(frame, NULL, rows[k])
    for k in range(n if frame.tables.choices else 0):
        mark_disabled_options(frame, rows[k], 0)


cdef void append_self_loop(Frame* frame, const uint64_t* state, uint64_t flags) noexcept nogil:
    """Appends a record of `state` itself, in which no process moves."""
    frame.origin = state
    inherit(frame, NULL)
    cdef uint64_t* record = begin(frame, 0, flags)
    finish(frame, state, record)


cdef inline void steps(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, bint timeout
) noexcept nogil:
    """Lists the steps that `n` processes start."""
    frame.timeout = timeout
    start(frame, state, rows, n)
    if frame.finished < frame.count <= frame.capacity and not finish_all(frame, state):
        frame.timeout = timeout
        checked_steps(frame, state, rows, n)


cdef bint finish_all(Frame* frame, const uint64_t* state) noexcept nogil:
    """False if it gives up."""
    cdef int64_t finished = 0
    return not finish_simple(frame, &finished) or complete(frame, state, finished, NULL)


cdef void checked_steps(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    cdef Visited visited
    cdef int64_t index
    memset(&visited, 0, sizeof(visited))
    visited.words = frame.tables.record_words
    frame.listening = ~(<uint64_t> 0)
    start(frame, state, rows, n)
    for index in range(frame.count):
        record_at(frame, index)[frame.tables.words + 1] = 0
    cdef int cyclic = has_cycle(&visited) if complete(frame, state, 0, &visited) else -1
    if cyclic < 0:
        frame.count = 0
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


cdef bint ample(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    """Lists the steps of one process, if there is one whose steps are an ample set."""
    cdef uint64_t once = 0, twice = 0, listening = frame.listening
    cdef int64_t pid
    cdef Row* row
    for pid in range(n):
        twice |= once & rows[pid].future_uses
        once |= rows[pid].future_uses
    for pid in range(n):
        row = rows[pid]
        if not row.flags & AMPLE or row.conflicts & (twice | once & ~row.future_uses):
            continue
        if channels_allow(frame, state, row):
            steps(frame, state, rows + pid, 1, False)
            # A step that fails has no target from which the others could still be taken.
            if frame.count > frame.capacity or (frame.count and not frame.reasons):
                return True
            frame.listening = listening
    return False


cdef inline void explore(Frame* frame, const uint64_t* state) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef Row* rows[MAX_SLOTS]
    cdef int64_t n = 0
    cdef uint64_t listening = 0
    cdef Row* row
    while n < tables.slot_count:
        row = rows[n] = row_at(tables, state, n)
        if row.instance == NULL:
            break
        listening |= row.listens
        n += 1
    frame.listening = listening
    if tables.member_count and n and exit_is_postponed(tables, state, n):
        n -= 1
    if tables.ample and ample(frame, state, rows, n):
        return
    steps(frame, state, rows, n, False)
    if frame.count == 0:
        when_blocked(frame, state, rows, n)


cdef void when_blocked(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    cdef uint64_t flags = STUTTER
    cdef int64_t pid
    steps(frame, state, rows, n, True)
    if frame.count == 0:
        for pid in range(n):
            if not rows[pid].flags & END:
                flags |= DEADLOCK
        append_self_loop(frame, state, flags)


cdef inline void open_frame(
    Frame* frame, Tables* tables, uint64_t* room, uint64_t* out, int64_t capacity
) noexcept nogil:
    frame.tables = tables
    frame.out, frame.count, frame.capacity = out, 0, capacity
    frame.timeout = frame.asking = frame.reasons = 0
    frame.spare = room
    frame.handover = room + tables.record_words
    frame.snapshot = room + 2 * tables.record_words


cdef int64_t expand(
    Tables* tables, const uint64_t* state, uint64_t* out, int64_t capacity, uint64_t* reasons
) noexcept nogil:
    cdef Frame frame
    cdef uint64_t small[3 * SMALL_RECORD]
    cdef uint64_t* room = small
    if capacity < 1:
        return 1
    if tables.record_words > SMALL_RECORD:
        room = <uint64_t*> malloc(3 * tables.record_words * 8)
    open_frame(&frame, tables, room, out, capacity)
    if room == NULL:
        append_self_loop(&frame, state, OUTGROWN | TOO_LONG)
    else:
        explore(&frame, state)
        if tables.turns >= 0 and frame.count <= capacity:
            count_turns(tables, out, frame.count, frame.snapshot)
        elif tables.choices and frame.count <= capacity:
            mark_disabled_processes(&frame)
    if room != small:
        free(room)
    if reasons:
        reasons[0] = frame.reasons
    return frame.count if frame.count <= capacity else 2 * frame.count


EXPAND = <size_t> expand


def successors(StepTables step_tables, bytes state):
    cdef int64_t size = step_tables.tables.record_words * 8, capacity = 0, count = 16
    cdef uint64_t reasons = 0
    cdef const uint64_t* source = <uint64_t*> <char*> state
    cdef uint64_t* out
    while count > capacity:
        capacity = count
        records = bytearray(capacity * size)
        out = <uint64_t*> <char*> records
        with nogil:
            count = expand(&step_tables.tables, source, out, capacity, &reasons)
    return bytes(records[: count * size]), reasons


def arrival(StepTables step_tables, size_t pid, size_t code):
    cdef Tables* tables = &step_tables.tables
    cdef Row* row = tables.slots[pid].rows + code
    if row.flags & MERGE:
        return None
    found = []
    for byte in 255, 0:
        record = bytearray([byte]) * (8 * tables.record_words)
        arrive(tables, <uint64_t*> <char*> record, row)
        clear_forgotten(tables, <uint64_t*> <char*> record)
        found.append(int.from_bytes(record[: 8 * tables.words], "little"))
    return found[0] ^ found[1], found[1]


def initial_record(StepTables step_tables, bytes state):
    cdef Frame frame
    record = bytearray(step_tables.tables.record_words * 8)
    cdef bytearray room = record * 3
    open_frame(
        &frame, &step_tables.tables, <uint64_t*> <char*> room, <uint64_t*> <char*> record, 1
    )
    append_self_loop(&frame, <uint64_t*> <char*> state, 0)
    return bytes(record)
