# What the driver shares with the helpers that compiled code calls.

from libc.stdint cimport int64_t, uint64_t

from lazymc.promela.runtime.tables cimport (
    ASSERTION, SLOW_ARRIVAL, Frame, Queue, Row, Tables, clear, get, put,
)


# Appends a copy of `origin`, with `flags` added. Past `capacity`, the record is only counted.
cdef uint64_t* begin(Frame* frame, int64_t cover, uint64_t flags) noexcept nogil

# Marks a record, or a new one if it is NULL, as FAULT or OUTGROWN.
cdef void fail(Frame* frame, uint64_t* record, uint64_t flags) noexcept nogil

# NULL if no channel has the number.
cdef Queue* find_queue(Frame* frame, const uint64_t* state, int64_t number) noexcept nogil

# Whether the process may move. On a fault it appends a record that says so, and gives false.
cdef bint may_move(Frame* frame, const uint64_t* state, Row* row) noexcept nogil


# Makes the records that begin from now on those of the process in `row`.
cdef inline void assign(Frame* frame, Row* row) noexcept nogil:
    frame.record_flags = frame.record_flags & ASSERTION | row.record_flags
    if frame.tables.mark_words:
        frame.marks[row.pid >> 6] |= <uint64_t> 1 << (row.pid & 63)


cdef inline void forget_dead(uint64_t* state, Row* row) noexcept nogil:
    cdef int64_t* run = row.resets
    while run and run[0]:
        clear(state, row.values[1] + run[1], run[0])
        run += 2


# Moves a process to `row`, once its statement has run. A word must follow the state.
cdef inline void arrive(Tables* tables, uint64_t* state, Row* row) noexcept nogil:
    cdef uint64_t* window = state + row.word
    window[0] = window[0] & row.keep[0] | row.bits[0]
    window[1] = window[1] & row.keep[1] | row.bits[1]
    if row.flags & SLOW_ARRIVAL:
        put(state, tables.last_offset, tables.last_width, row.pid)
        forget_dead(state, row)


# Runs one of the functions of a row on `origin`, if its process may move.
cdef inline void call(Frame* frame, Row* row, int64_t function) noexcept nogil:
    if (not frame.tables.restricted or may_move(frame, frame.origin, row)) and function:
        frame.tables.functions[function](frame, frame.origin, row)


# Whether the channels in `row.checks` are as its reduction needs them.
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
