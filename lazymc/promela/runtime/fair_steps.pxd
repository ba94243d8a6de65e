# Turns the processes and options that each step takes into the marks of codegen/choices.py.

from libc.stdint cimport int64_t, uint64_t

from lazymc.promela.runtime.tables cimport (
    FAILED, MAX_MARK_WORDS, Choice, Row, Tables, get, put, row_at,
)


# An option is executable if some step without a fault takes it. A process is enabled by any step.
cdef inline void mark_fair_steps(
    Tables* tables, const uint64_t* state, uint64_t* records, int64_t count
) noexcept nogil:
    cdef uint64_t enabled[MAX_MARK_WORDS]
    cdef uint64_t executable[MAX_MARK_WORDS]
    cdef uint64_t* record
    cdef int64_t index, k
    for k in range(tables.mark_words):
        enabled[k] = executable[k] = 0
        for index in range(count):
            record = records + index * tables.record_words
            enabled[k] |= record[tables.marks_at + k]
            if not record[tables.words] & FAILED:
                executable[k] |= record[tables.marks_at + k]
    for index in range(count):
        record = records + index * tables.record_words
        for k in range(tables.slot_count):
            if not get(enabled, k, 1):
                put(record + tables.marks_at, k, 1, 1)
        for k in range(tables.choice_count):
            mark_choice(tables, state, tables.choices + k, record + tables.marks_at, executable)


cdef inline void mark_choice(
    Tables* tables, const uint64_t* state, Choice* choice, uint64_t* marks, uint64_t* executable
) noexcept nogil:
    cdef Row* row = row_at(tables, state, choice.pid)
    cdef int64_t option, end = choice.first + choice.size
    cdef uint64_t made = 0
    for option in range(choice.first, end):
        made |= get(marks, option, 1)
    put(marks, end, 1, made)
    if made or (row.instance and row.proctype == choice.proctype and row.node == choice.node):
        for option in range(choice.first, end):
            if not get(executable, option, 1):
                put(marks, option, 1, 1)
