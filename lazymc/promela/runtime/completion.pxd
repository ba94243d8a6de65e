from libc.stdint cimport int64_t, uint64_t

from lazymc.promela.runtime.helpers cimport arrive
from lazymc.promela.runtime.tables cimport (
    ATOMIC, EXIT, FAILED, MERGE, PUBLIC, ROW_SHIFT, Frame, Row, Tables, clear_forgotten,
)


# Appends the first transitions of `n` processes, and then makes `frame.timeout` false.
cdef void start(Frame* frame, const uint64_t* state, Row** rows, int64_t n) noexcept nogil

# The rest of `finish_from`, once the records before index `finished` are whole steps.
cdef void finish_in_general(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, int64_t first, int64_t finished,
    bint timeout,
) noexcept nogil

# Appends a record of `state` itself, in which no process moves.
cdef void append_self_loop(Frame* frame, const uint64_t* state, uint64_t flags) noexcept nogil


cdef inline void finish_from(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, int64_t first, bint timeout
) noexcept nogil:
    """Turns the first transitions of `n` processes into whole steps. They begin at index `first`,
    and must all have fitted. It leaves the earlier records alone.

    This is the fast path, up to a record that fails, ends a process or needs a further transition.
    """
    cdef Tables* tables = frame.tables
    cdef int64_t index = first, count = frame.count
    cdef int64_t words = tables.words, stride = tables.record_words
    cdef uint64_t* record = frame.out + first * stride
    cdef Row* all_rows = tables.rows
    cdef Row* row
    cdef uint64_t flags
    while index < count and not tables.member_count:
        flags = record[words]
        row = all_rows + (flags >> ROW_SHIFT)
        if flags & (FAILED | EXIT | ATOMIC) or row.flags & MERGE:
            break
        arrive(tables, record, row)
        clear_forgotten(tables, record)
        # If an atom faults, the last two calls are made again, which is harmless.
        if write_letter(frame, record, words):
            break
        record[words] = flags & PUBLIC
        record += stride
        index += 1
    if index < count:
        finish_in_general(frame, state, rows, n, first, index, timeout)


cdef inline bint write_letter(Frame* frame, uint64_t* record, int64_t words) noexcept nogil:
    """Returns whether an atom has faulted."""
    if frame.writes_letters:
        return frame.tables.letter(frame, record, record + words + 1)
    record[words + 1] = 0
    return False
