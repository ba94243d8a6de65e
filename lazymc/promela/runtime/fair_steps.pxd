# Completes the marks of codegen/choices.py. `begin` has marked each option that is taken.

from libc.stdint cimport int64_t, uint64_t

from lazymc.promela.runtime.tables cimport Choice, Frame, Row, Tables, get, put


# The records from `first` on are the transitions from one state, in which a process is at `row`.
# An option there that none of them takes is disabled, and they all get its mark.
cdef inline void mark_disabled_options(Frame* frame, Row* row, int64_t first) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef Choice* choice
    cdef int64_t k, option
    for k in range(tables.choice_count if frame.count <= frame.capacity else 0):
        choice = tables.choices + k
        if choice.pid == row.pid and choice.proctype == row.proctype and choice.node == row.node:
            for option in range(choice.first, choice.first + choice.size):
                mark_if_absent(tables, frame.out, first, frame.count, option)


cdef inline void mark_disabled_processes(Frame* frame) noexcept nogil:
    cdef int64_t pid
    for pid in range(frame.tables.slot_count):
        mark_if_absent(frame.tables, frame.out, 0, frame.count, pid)


cdef inline void mark_if_absent(
    Tables* tables, uint64_t* records, int64_t first, int64_t end, int64_t mark
) noexcept nogil:
    cdef int64_t index
    for index in range(first, end):
        if get(records + index * tables.record_words + tables.marks_at, mark, 1):
            return
    for index in range(first, end):
        put(records + index * tables.record_words + tables.marks_at, mark, 1, 1)
