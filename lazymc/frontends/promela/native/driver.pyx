"""Expands one state: picks the processes, follows atomic runs, and finishes the records.

The compiled code knows single transitions only. It appends a record for each, and `out` doubles as
the work list: a record whose process keeps its hold is replaced by that process's next records.
An expansion that does not end soon starts again *carefully*, remembering the states that it meets.
Nothing recurses, and all working memory belongs to the call, so threads can share a plan.
"""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from lazymc.frontends.promela.native.plan cimport (
    AMPLE, DEADLOCK, END, EXIT, FAILED, FAULT, HOLD, MAX_SLOTS, MERGE, OUTGROWN, PUBLIC,
    REASONS, ROW_SHIFT, STUTTER, TOO_LONG, Frame, Plan, Queue, Row, Tables, copy, get, row_at,
)
from lazymc.frontends.promela.native.runtime cimport (
    arrive, assign, begin, call, find_queue,
)
from lazymc.frontends.promela.native.visited cimport Visited, forget, has_cycle, visit
from lazymc.native.platform cimport atomic_store, swap_if

cdef enum:
    CAREFREE_HOLDS = 2048
    # What a careful expansion may remember, in words, with 16 more charged for each transition.
    MAX_WORK = 1 << 26
    SMALL_RECORD = 256

cdef PyThread_type_lock alarm = PyThread_allocate_lock()
cdef uint32_t ringing = 0
PyThread_acquire_lock(alarm, WAIT_LOCK)


cdef inline uint64_t* record_at(Frame* frame, int64_t index) noexcept nogil:
    return frame.out + index * frame.tables.record_words


cdef inline void inherit(Frame* frame, const uint64_t* record) noexcept nogil:
    """New records carry on the flags and marks of `record`, or start afresh if it is NULL."""
    cdef Tables* tables = frame.tables
    frame.tag = record[tables.words] if record else 0
    if tables.mark_words:
        memset(frame.marks, 0, sizeof(frame.marks))
        if record:
            copy(frame.marks, record + tables.marks_at, tables.mark_words)


cdef inline void advance(Frame* frame, Row* row) noexcept nogil:
    """Appends the executable transitions of one process in `origin`."""
    assign(frame, row)
    call(frame, row, row.step)


cdef inline void land(Frame* frame, int64_t first, uint64_t parent) noexcept nogil:
    """Moves the processes of the new records. Until it is finished, a letter holds the parent."""
    cdef Tables* tables = frame.tables
    cdef uint64_t* record
    cdef int64_t index
    for index in range(first, min(frame.count, frame.capacity)):
        record = record_at(frame, index)
        record[tables.words + 1] = parent
        if not record[tables.words] & FAILED:
            arrive(tables, record, record[tables.words])


cdef inline bint go_on(Frame* frame, uint64_t* record, Row* row, uint64_t node) noexcept nogil:
    """Appends what follows `record` within its step. Returns whether there is anything."""
    cdef int64_t first = frame.count
    frame.origin = record
    frame.listening = ~(<uint64_t> 0)
    inherit(frame, record)
    advance(frame, row)
    land(frame, first, node)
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
    """Takes the next step of a process at once, if it has exactly one."""
    cdef int64_t first = frame.count
    if not channels_allow(frame, record, row) or not go_on(frame, record, row, 0):
        return False
    if frame.count > frame.capacity:
        return True
    if frame.count > first + 1 or record_at(frame, first)[frame.tables.words] & FAILED:
        frame.count = first
        return False
    replace_by_last(frame, record)
    return True


cdef inline void finish(Frame* frame, const uint64_t* state, uint64_t* record) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef uint64_t flags = record[tables.words]
    cdef int64_t k
    if not flags & FAILED:
        if tables.keep:
            for k in range(tables.words):
                record[k] = record[k] & tables.keep[k] | tables.fill[k]
        if tables.letter[0](frame, record, record + tables.words + 1):
            flags |= FAULT
    if flags & FAILED:
        frame.reasons |= flags & (REASONS | FAILED)
        copy(record, state, tables.words)
        memset(record + tables.words + 1, 0, (tables.marks_at - tables.words - 1) * 8)
    record[tables.words] = flags & PUBLIC


cdef inline int64_t remember(Visited* visited, uint64_t* record, Tables* tables) noexcept nogil:
    """As `visit`, for a record that is not finished."""
    cdef uint32_t parent = record[tables.words + 1]
    memset(record + tables.words + 1, 0, (tables.marks_at - tables.words - 1) * 8)
    return visit(visited, record, parent)


cdef inline bint complete(Frame* frame, const uint64_t* state, Visited* visited) noexcept nogil:
    """Turns the records of first transitions into those of whole steps. False if it gives up."""
    cdef Tables* tables = frame.tables
    cdef int64_t index = 0, holds = 0, node = 0
    cdef int64_t patience = MAX_WORK // (tables.record_words + 16) if visited else CAREFREE_HOLDS
    cdef uint64_t* record
    cdef uint64_t tag
    cdef Row* row
    while index < frame.count <= frame.capacity:
        record = record_at(frame, index)
        tag = record[tables.words]
        row = tables.rows + (tag >> ROW_SHIFT)
        if tag & (FAILED | EXIT):
            pass
        elif tag & HOLD:
            holds += 1
            if visited:
                node = remember(visited, record, tables)
            if node < 0 or holds > patience:
                return False
            if (visited and node == 0) or go_on(frame, record, row, node):
                if frame.count <= frame.capacity:
                    replace_by_last(frame, record)
                continue
        elif row.flags & MERGE and merge(frame, record, row):
            continue
        finish(frame, state, record)
        index += 1
    return True


cdef inline void start(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    """Lists the first transitions of `n` processes."""
    cdef int64_t k
    frame.count = 0
    frame.origin = state
    for k in range(n):
        inherit(frame, NULL)
        advance(frame, rows[k])
    frame.timeout = False
    land(frame, 0, 0)


cdef void only(Frame* frame, const uint64_t* state, uint64_t flags) noexcept nogil:
    """Appends a record that no process has a part in."""
    frame.origin = state
    inherit(frame, NULL)
    cdef uint64_t* record = begin(frame, 0, flags)
    finish(frame, state, record)


cdef void steps(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, bint timeout
) noexcept nogil:
    """Lists the steps that `n` processes start."""
    cdef Visited visited
    frame.reasons = 0
    frame.timeout = timeout
    start(frame, state, rows, n)
    if complete(frame, state, NULL):
        return
    frame.timeout, frame.listening = timeout, ~(<uint64_t> 0)
    start(frame, state, rows, n)
    memset(&visited, 0, sizeof(visited))
    visited.words = frame.tables.record_words
    cdef int cyclic = has_cycle(&visited) if complete(frame, state, &visited) else -1
    if cyclic < 0:
        frame.count = 0
        only(frame, state, OUTGROWN | TOO_LONG)
    elif cyclic:
        only(frame, state, FAULT)
    forget(&visited)


cdef inline bint ample(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil:
    """Lists the steps of one process, if there is one whose steps can stand for all."""
    cdef uint64_t once = 0, twice = 0, listening = frame.listening
    cdef int64_t pid
    cdef Row* row
    for pid in range(n):
        twice |= once & rows[pid].future
        once |= rows[pid].future
    for pid in range(n):
        row = rows[pid]
        if not row.flags & AMPLE or row.needs & (twice | once & ~row.future):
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
    cdef int64_t n = 0, pid
    cdef uint64_t flags = STUTTER
    frame.listening = 0
    while n < tables.slot_count:
        rows[n] = row_at(tables, state, n)
        if rows[n].tenant == NULL:
            break
        frame.listening |= rows[n].listens
        n += 1
    if tables.ample and ample(frame, state, rows, n):
        return
    steps(frame, state, rows, n, False)
    if frame.count == 0:
        steps(frame, state, rows, n, True)
    if frame.count == 0:
        for pid in range(n):
            if not rows[pid].flags & END:
                flags |= DEADLOCK
        only(frame, state, flags)


cdef inline void open_frame(
    Frame* frame, Tables* tables, uint64_t* room, uint64_t* out, int64_t capacity
) noexcept nogil:
    frame.tables = tables
    frame.out, frame.count, frame.capacity = out, 0, capacity
    frame.timeout = frame.within_enabled = frame.reasons = 0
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
    if tables.patience > 0:
        warm_up(tables)
    if tables.record_words > SMALL_RECORD:
        room = <uint64_t*> malloc(3 * tables.record_words * 8)
    open_frame(&frame, tables, room, out, capacity)
    if room == NULL:
        only(&frame, state, OUTGROWN | TOO_LONG)
    else:
        explore(&frame, state)
    if room != small:
        free(room)
    if reasons:
        reasons[0] = frame.reasons
    return frame.count if frame.count <= capacity else 2 * frame.count


cdef void warm_up(Tables* tables) noexcept nogil:
    # Threads may lose a count, but whichever brings it to zero rings.
    cdef int64_t patience = tables.patience - 1
    tables.patience = patience
    if patience <= 0 and swap_if(&ringing, 0, 1):
        PyThread_release_lock(alarm)


EXPAND = <size_t> expand


def wait_until_hot():
    with nogil:
        PyThread_acquire_lock(alarm, WAIT_LOCK)
        atomic_store(&ringing, 0)


def successors(Plan plan, bytes state):
    cdef int64_t size = plan.tables.record_words * 8, capacity = 0, count = 16
    cdef uint64_t reasons = 0
    cdef const uint64_t* source = <uint64_t*> <char*> state
    cdef uint64_t* out
    while count > capacity:
        capacity = count
        records = bytearray(capacity * size)
        out = <uint64_t*> <char*> records
        with nogil:
            count = expand(&plan.tables, source, out, capacity, &reasons)
    return bytes(records[: count * size]), reasons


def entering(Plan plan, bytes state):
    cdef Frame frame
    record = bytearray(plan.tables.record_words * 8)
    open_frame(&frame, &plan.tables, NULL, <uint64_t*> <char*> record, 1)
    only(&frame, <uint64_t*> <char*> state, 0)
    return bytes(record)
