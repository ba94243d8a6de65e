"""Lists the successors of states: picks the processes that move, and gets their steps.

Those come from `step_cache`, or else from the compiled code and `completion`. The records and their
order are the same either way. All working memory belongs to the call or to its thread, so threads
can share the tables.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

from lazymc.native.stepper cimport Request
from lazymc.promela.runtime.completion cimport append_self_loop, finish_from, start
from lazymc.promela.runtime.fair_steps cimport mark_disabled_processes
from lazymc.promela.runtime.helpers cimport channels_allow
from lazymc.promela.runtime.step_cache cimport (
    MOST_STEPS, Cache, cache_for, entry_for, recall, remember, steps_in,
)
from lazymc.promela.runtime.symmetry cimport count_turns, exit_is_postponed
from lazymc.promela.runtime.tables cimport (
    AMPLE, DEADLOCK, END, FAILED, MAX_CACHED_WORDS, MAX_SLOTS, OUTGROWN, STUTTER, TOO_LONG, Frame,
    Row, Slot, StepTables, Tables, code_in, row_at,
)

cdef enum:
    SMALL_RECORD = 256


cdef int64_t expand(Tables* tables, const Request* request) noexcept nogil:
    cdef Frame frame
    return expand_in(&frame, tables, request)


cdef inline int64_t expand_in(Frame* frame, Tables* tables, const Request* request) noexcept nogil:
    cdef uint64_t small[3 * SMALL_RECORD]
    cdef uint64_t* room = small
    cdef int64_t done = -1
    if request.capacity < 1:
        return 0
    if tables.record_words > SMALL_RECORD:
        room = <uint64_t*> malloc(3 * tables.record_words * 8)
    open_frame(frame, tables, room, request.out, request.capacity)
    if room == NULL:
        append_self_loop(frame, request.states, OUTGROWN | TOO_LONG)
        request.ends[0] = 1
        return 1
    cdef Cache* cache = cache_for(tables, request.count) if tables.cache_number else NULL
    if cache:
        done = expand_cached(frame, cache, request)
    if done < 0:
        done = expand_each(frame, NULL, request[0], 0)
    if room != small:
        free(room)
    return done


cdef int64_t expand_cached(Frame* frame, Cache* cache, const Request* request) noexcept nogil:
    """An entry has no letters, so all are written at the end. Returns -1 if an atom faults, which
    changes the record, and perhaps which processes move."""
    cdef Tables* tables = frame.tables
    cdef int64_t _index, done, words = tables.words
    cdef uint64_t* record = request.out
    frame.writes_letters = False
    if words == 1:
        done = expand_each(frame, cache, request[0], 1)
    elif words == 2:
        done = expand_each(frame, cache, request[0], 2)
    elif words == 3:
        done = expand_each(frame, cache, request[0], 3)
    else:
        done = expand_each(frame, cache, request[0], MAX_CACHED_WORDS)
    frame.writes_letters = True
    for _index in range(request.ends[done - 1] if done and tables.has_atoms else 0):
        if not record[words] & FAILED and tables.letter(frame, record, record + words + 1):
            return -1
        record += words + 2
    return done


cdef inline int64_t expand_each(
    Frame* frame, Cache* cache, Request request, int64_t cached_words
) noexcept nogil:
    """`cached_words` is 0 without a cache. Otherwise it is `tables.words`, as a constant, so that
    the loops over a state unroll."""
    cdef Tables* tables = frame.tables
    cdef const uint64_t* state
    cdef int64_t index, end = 0
    for index in range(request.count):
        state = request.states + index * request.stride
        frame.out, frame.capacity = request.out + end * tables.record_words, request.capacity - end
        if cached_words and not tables.ample:
            cached_steps(frame, cache, state, 0, tables.slot_count, cached_words)
        else:
            choose_steps(frame, cache, state)
        if frame.count == 0:
            when_blocked(frame, state)
        if frame.count > frame.capacity:
            return index
        if 0 < frame.exit_index < frame.count:
            put_first(frame, frame.exit_index)
        if tables.turns >= 0:
            count_turns(tables, frame.out, frame.count, frame.snapshot)
        elif tables.choices:
            mark_disabled_processes(frame)
        end += frame.count
        request.ends[index] = end
        if end >= request.enough:
            return index + 1
    return request.count


cdef void put_first(Frame* frame, int64_t index) noexcept nogil:
    """Makes the end of a process the successor that the search tries first. Otherwise finished
    processes pile up along its path, and may pass the limit before a violation is found."""
    cdef uint64_t* record = frame.out + index * frame.tables.record_words
    cdef int64_t k
    for k in range(frame.tables.record_words):
        record[k], frame.out[k] = frame.out[k], record[k]


cdef inline int64_t list_processes(Frame* frame, const uint64_t* state, Row** rows) noexcept nogil:
    """Finds the rows of those that may move, and returns their number."""
    cdef Tables* tables = frame.tables
    cdef int64_t n = 0
    while n < tables.slot_count:
        rows[n] = row_at(tables, state, n)
        if rows[n].instance == NULL:
            break
        n += 1
    return n - 1 if tables.member_count and n and exit_is_postponed(tables, state, n) else n


cdef void choose_steps(Frame* frame, Cache* cache, const uint64_t* state) noexcept nogil:
    """Lists the steps of one process if they are an ample set, and otherwise those of all."""
    cdef Row* rows[MAX_SLOTS]
    cdef int64_t pid, n = list_processes(frame, state, rows)
    cdef uint64_t once = 0, twice = 0
    cdef Row* row
    for pid in range(n if frame.tables.ample else 0):
        twice |= once & rows[pid].future_uses
        once |= rows[pid].future_uses
    for pid in range(n if frame.tables.ample else 0):
        row = rows[pid]
        if not row.flags & AMPLE or row.conflicts & (twice | once & ~row.future_uses):
            continue
        if channels_allow(frame, state, row):
            steps(frame, cache, state, rows, pid, pid + 1)
            # A step that fails has no target from which the others could still be taken.
            if frame.count > frame.capacity or (frame.count and not frame.reasons):
                return
    steps(frame, cache, state, rows, 0, n)


cdef void when_blocked(Frame* frame, const uint64_t* state) noexcept nogil:
    cdef Row* rows[MAX_SLOTS]
    cdef int64_t pid, n = list_processes(frame, state, rows)
    cdef uint64_t flags = STUTTER
    computed_steps(frame, state, rows, n, True)
    if frame.count == 0:
        for pid in range(n):
            if not rows[pid].flags & END:
                flags |= DEADLOCK
        append_self_loop(frame, state, flags)


cdef inline void steps(
    Frame* frame, Cache* cache, const uint64_t* state, Row** rows, int64_t first, int64_t end
) noexcept nogil:
    """Lists the steps that these pids start."""
    if cache == NULL:
        computed_steps(frame, state, rows + first, end - first, False)
    elif frame.tables.words == 1:
        cached_steps(frame, cache, state, first, end, 1)
    elif frame.tables.words == 2:
        cached_steps(frame, cache, state, first, end, 2)
    elif frame.tables.words == 3:
        cached_steps(frame, cache, state, first, end, 3)
    else:
        cached_steps(frame, cache, state, first, end, MAX_CACHED_WORDS)


cdef inline void computed_steps(
    Frame* frame, const uint64_t* state, Row** rows, int64_t n, bint timeout
) noexcept nogil:
    cdef int64_t k
    frame.count, frame.reasons, frame.exit_index = 0, 0, -1
    if frame.tables.plain:
        for k in range(n):
            append_steps(frame, state, rows[k], timeout)
        return
    # The marks of one process's steps may depend on the steps of the others.
    frame.timeout = timeout
    start(frame, state, rows, n)
    if frame.count <= frame.capacity:
        finish_from(frame, state, rows, n, 0, timeout)


cdef inline void append_steps(
    Frame* frame, const uint64_t* state, Row* row, bint timeout
) noexcept nogil:
    """Those of one process, where the tables are `plain`."""
    cdef int64_t first = frame.count
    if row.step:
        frame.origin, frame.record_flags, frame.timeout = state, row.record_flags, timeout
        frame.tables.functions[row.step](frame, state, row)
        frame.timeout = False
        if first < frame.count <= frame.capacity:
            finish_from(frame, state, &row, 1, first, timeout)


cdef inline void cached_steps(
    Frame* frame, Cache* cache, const uint64_t* state, int64_t first, int64_t end, int64_t words
) noexcept nogil:
    cdef int64_t pid, k, count = 0, most_before = frame.capacity - MOST_STEPS
    cdef uint64_t code, found
    cdef uint64_t copied[MAX_CACHED_WORDS]  # the state, in registers
    cdef uint64_t key[MAX_CACHED_WORDS]
    cdef uint64_t* entry
    cdef uint64_t* out = frame.out
    cdef Slot* slot = frame.tables.slots + first - 1
    frame.reasons, frame.exit_index = 0, -1
    for k in range(words):
        copied[k] = state[k]
    for pid in range(first, end):
        slot += 1
        code, entry = code_in(slot, state), NULL
        if not cache.bypassed[pid] and count <= most_before:
            for k in range(words):
                key[k] = copied[k] & slot.dependencies[code * words + k]
            entry = entry_for(cache, pid, key, words)
            found = steps_in(entry, pid, key, words)
            if found <= MOST_STEPS:
                recall(entry, found, copied, words, out + count * (words + 2))
                count += found
                continue
        frame.count = count
        append_steps(frame, state, slot.rows + code, False)
        if entry:
            cache.misses[pid] += 1
            found = frame.count - count
            if found <= MOST_STEPS and frame.exit_index < count:
                remember(entry, pid, key, copied, words, out + count * (words + 2), found)
        count = frame.count
    frame.count = count


cdef inline void open_frame(
    Frame* frame, Tables* tables, uint64_t* room, uint64_t* out, int64_t capacity
) noexcept nogil:
    frame.tables = tables
    frame.out, frame.count, frame.capacity = out, 0, capacity
    frame.timeout = frame.asking = frame.reasons = 0
    frame.writes_letters = True
    frame.spare = room
    frame.handover = room + tables.record_words
    frame.snapshot = room + 2 * tables.record_words


EXPAND = <size_t> expand


def successors(StepTables step_tables, bytes state):
    cdef Frame frame
    cdef int64_t size = step_tables.tables.record_words * 8, count = 0, done = 0
    cdef Request request = Request(<uint64_t*> <char*> state, 1, 0, NULL, 8, 1, &count)
    while not done:
        request.capacity = 2 * max(request.capacity, frame.count if request.out else 0)
        records = bytearray(request.capacity * size)
        request.out = <uint64_t*> <char*> records
        with nogil:
            done = expand_in(&frame, &step_tables.tables, &request)
    return bytes(records[: count * size]), frame.reasons


def initial_record(StepTables step_tables, bytes state):
    cdef Frame frame
    record = bytearray(step_tables.tables.record_words * 8)
    cdef bytearray room = record * 3
    open_frame(
        &frame, &step_tables.tables, <uint64_t*> <char*> room, <uint64_t*> <char*> record, 1
    )
    append_self_loop(&frame, <uint64_t*> <char*> state, 0)
    return bytes(record)
