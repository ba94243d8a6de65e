"""The helpers that compiled code calls: writing successors, channels, rendezvous, and starting
and scheduling processes.

They are written once here, so that LLVM has only a call to compile for each use.
"""

from libc.string cimport memcmp, memcpy

from lazymc.promela.runtime.tables cimport (
    FAULT, FAULTED, MAX_CHANNELS, MAX_MARK_WORDS, MAX_SLOTS, NO_INSTANCE, NO_SLOT, OUT_OF_RANGE,
    OUTGROWN, ROW_SHIFT, TOO_LONG, Field, Instance, Queue, Slot, copy, row_at,
)

from lazymc.promela import ir

cdef int64_t MAX_ASKING = ir.MAX_ASKING

cdef enum:
    # A `d_step` is watched for a repeated state only after this many rounds of its loops.
    UNCHECKED_ROUNDS = 64
    # The limit on rounds. It is lower for wide states, which take longer to compare.
    MAX_ROUNDS = 1 << 23


cdef uint64_t* begin(Frame* frame, int64_t cover, uint64_t flags) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef int64_t count = frame.count, words = tables.words
    cdef uint64_t* record = frame.out + count * tables.record_words
    if count >= frame.capacity:
        record = frame.spare
    reach(frame, cover)
    frame.count, frame.rounds = count + 1, 0
    record[words] = frame.record_flags + flags
    if words > 2 or tables.mark_words:
        return fill_wide(frame, record, cover)
    record[0], record[words - 1] = frame.origin[0], frame.origin[words - 1]
    return record


cdef uint64_t* fill_wide(Frame* frame, uint64_t* record, int64_t cover) noexcept nogil:
    if frame.tables.mark_words:
        copy(record + frame.tables.marks_at, frame.marks, frame.tables.mark_words)
        mark_option(frame, record + frame.tables.marks_at, cover)
    return <uint64_t*> memcpy(record, frame.origin, frame.tables.words * 8)


cdef inline void mark_option(Frame* frame, uint64_t* marks, int64_t cover) noexcept nogil:
    """Adds the marks of the option that the running process takes, and of its choice."""
    if frame.tables.choices == NULL or cover == 0:
        return
    cdef int64_t* pair = frame.tables.rows[frame.record_flags >> ROW_SHIFT].instance.options
    if pair[2 * cover]:
        put(marks, pair[2 * cover], 1, 1)
        put(marks, pair[2 * cover + 1], 1, 1)


cdef inline void reach(Frame* frame, int64_t cover) noexcept nogil:
    # Threads share these bytes, and a store would take the cache line from the others.
    if not frame.tables.covered[cover]:
        frame.tables.covered[cover] = 1


cdef void fail(Frame* frame, uint64_t* record, uint64_t flags) noexcept nogil:
    if record == NULL:
        record = begin(frame, 0, 0)
    record[frame.tables.words] = record[frame.tables.words] & ASSERTION | flags


cdef int64_t check_loop(Frame* frame, uint64_t* record, int64_t location) noexcept nogil:
    """Called at each loop head of a `d_step`: fails the record if a state repeats (Brent)."""
    cdef int64_t words = frame.tables.words
    frame.rounds += 1
    if frame.rounds < UNCHECKED_ROUNDS:
        return 0
    if frame.rounds & (frame.rounds - 1) == 0:
        frame.snapshot_at = location
        copy(frame.snapshot, record, words)
    elif location == frame.snapshot_at and memcmp(frame.snapshot, record, words * 8) == 0:
        fail(frame, record, FAULT)
        return 1
    if frame.rounds * (1 + words // 32) > MAX_ROUNDS:
        fail(frame, record, OUTGROWN | TOO_LONG)
        return 1
    return 0


cdef Queue* find_queue(Frame* frame, const uint64_t* state, int64_t number) noexcept nogil:
    cdef Tables* tables = frame.tables
    cdef Instance* instance
    cdef int64_t pid
    if number <= tables.queue_count:
        return tables.queues + number - 1 if number > 0 else NULL
    number -= tables.queue_count
    for pid in range(tables.slot_count):
        instance = row_at(tables, state, pid).instance
        if instance == NULL:
            break
        if number <= instance.queue_count:
            return instance.queues + number - 1
        number -= instance.queue_count
    return NULL


cdef int64_t length(const uint64_t* state, Queue* queue) noexcept nogil:
    return get(state, queue.offset, queue.length_width)


cdef int64_t peek(const uint64_t* state, Queue* queue, int64_t position, int64_t k) noexcept nogil:
    cdef Field* field = queue.fields + k
    return get(state, field.offset + position * queue.message_bits, field.width) + field.low


cdef inline int64_t wrap(Field* field, int64_t value) noexcept nogil:
    return ((value - field.type_low) & ((<int64_t> 1 << field.type_bits) - 1)) + field.type_low


cdef void move_message(uint64_t* state, Queue* queue, int64_t source, int64_t to) noexcept nogil:
    cdef int64_t first = queue.offset + queue.length_width
    cdef int64_t size = queue.message_bits, done = 0, width
    while done < size:
        width = min(size - done, 32)
        put(state, first + to * size + done, width, get(state, first + source * size + done, width))
        done += width


cdef bint is_greater(
    const uint64_t* state, Queue* queue, int64_t position, int64_t* values
) noexcept nogil:
    cdef int64_t k
    for k in range(queue.arity):
        if peek(state, queue, position, k) != values[k]:
            return peek(state, queue, position, k) > values[k]
    return False


cdef void insert(
    Frame* frame, uint64_t* record, Queue* queue, int64_t* values, int64_t in_order
) noexcept nogil:
    cdef int64_t count = length(record, queue), position = 0 if in_order else count, k, value
    cdef Field* field
    while position < count and not is_greater(record, queue, position, values):
        position += 1
    for k in range(count, position, -1):
        move_message(record, queue, k - 1, k)
    put(record, queue.offset, queue.length_width, count + 1)
    cdef int64_t start = position * queue.message_bits
    for k in range(queue.arity):
        field = queue.fields + k
        value = wrap(field, values[k])
        if field.low <= value <= field.high:
            put(record, field.offset + start, field.width, value - field.low)
        else:
            fail(frame, record, OUTGROWN | OUT_OF_RANGE)


cdef void remove(uint64_t* state, Queue* queue, int64_t position) noexcept nogil:
    cdef int64_t count = length(state, queue) - 1, k
    for k in range(position, count):
        move_message(state, queue, k + 1, k)
    put(state, queue.offset, queue.length_width, count)
    clear(state, queue.offset + queue.length_width + count * queue.message_bits, queue.message_bits)


cdef void offer(
    Frame* frame, Row* sender, int64_t number, int64_t* values, int64_t cover, uint64_t flags
) noexcept nogil:
    """Appends a record for each partner of a rendezvous."""
    cdef uint64_t bit = <uint64_t> 1 << (number & 63)
    cdef Tables* tables = frame.tables
    cdef const uint64_t* state = frame.origin
    cdef int64_t before = frame.count, timeout = frame.timeout, pid
    cdef uint64_t own = frame.record_flags, marks
    cdef const int64_t* listeners = tables.listeners[number & 63]
    cdef uint64_t unchosen[MAX_MARK_WORDS]
    cdef Row* row
    if tables.choices:
        copy(unchosen, frame.marks, tables.mark_words)
        mark_option(frame, frame.marks, cover)
    while listeners[0] >= 0:
        pid, listeners = listeners[0], listeners + 1
        row = row_at(tables, state, pid)
        if row.listens & bit and row != sender:
            if frame.origin == state:
                hand_over(frame, number, values, tables.rows + ((own + flags) >> ROW_SHIFT))
            marks = frame.marks[pid >> 6]
            assign(frame, row)
            call(frame, row, row.accept)
            frame.marks[pid >> 6] = marks
    frame.origin, frame.record_flags, frame.timeout = state, own, timeout
    if tables.choices:
        copy(frame.marks, unchosen, tables.mark_words)
    if frame.count > before:
        reach(frame, cover)


cdef inline void hand_over(Frame* frame, int64_t number, int64_t* values, Row* to) noexcept nogil:
    """Puts the message on offer and moves the sender: receivers are tested in that state."""
    cdef Queue* queue = find_queue(frame, frame.origin, number)
    cdef int64_t k
    for k in range(queue.arity):
        values[k] = wrap(queue.fields + k, values[k])
    frame.channel, frame.arity, frame.message = number, queue.arity, values
    copy(frame.handover, frame.origin, frame.tables.words)
    arrive(frame.tables, frame.handover, to)
    frame.origin, frame.timeout = frame.handover, False


cdef Row* find_row(Frame* frame, const uint64_t* state, int64_t pid) noexcept nogil:
    cdef Tables* tables = frame.tables
    return row_at(tables, state, pid) if 0 <= pid < tables.slot_count else tables.rows


cdef int64_t count_processes(Frame* frame, const uint64_t* state) noexcept nogil:
    cdef int64_t pid = 0
    while find_row(frame, state, pid).instance:
        pid += 1
    return pid


cdef int64_t count_channels(Frame* frame, const uint64_t* state) noexcept nogil:
    cdef int64_t pid, count = frame.tables.queue_count
    for pid in range(count_processes(frame, state)):
        count += row_at(frame.tables, state, pid).instance.queue_count
    return count


cdef int64_t first_pid(Frame* frame, const uint64_t* state, int64_t proctype) noexcept nogil:
    cdef int64_t pid
    for pid in range(frame.tables.slot_count):
        if row_at(frame.tables, state, pid).proctype == proctype:
            return pid
    return -1


cdef int64_t any_labelled(Frame* frame, const uint64_t* state, int64_t flag) noexcept nogil:
    cdef int64_t pid
    for pid in range(frame.tables.slot_count):
        if row_at(frame.tables, state, pid).flags & flag:
            return 1
    return 0


cdef int64_t priority(Frame* frame, const uint64_t* state, int64_t pid) noexcept nogil:
    if find_row(frame, state, pid).instance == NULL:
        return 0
    return get(state, frame.tables.slots[pid].priority_offset, 8) if frame.tables.priorities else 1


cdef void set_priority(Frame* frame, uint64_t* record, int64_t pid, int64_t value) noexcept nogil:
    if find_row(frame, record, pid).instance == NULL:
        return
    if 1 <= value <= 255:
        put(record, frame.tables.slots[pid].priority_offset, 8, value)
    else:
        fail(frame, record, FAULT)


cdef Row* start_process(
    Frame* frame, uint64_t* record, int64_t proctype, int64_t* arguments, int64_t size
) noexcept nogil:
    """Starts the instance with these constant arguments. If there is none, fails the record."""
    cdef Tables* tables = frame.tables
    cdef int64_t pid = count_processes(frame, record), k
    cdef uint64_t flags = FAULT if pid == MAX_SLOTS else OUTGROWN | NO_SLOT
    cdef Slot* slot = tables.slots + pid
    cdef Row* row
    if pid < tables.slot_count:
        flags = OUTGROWN | NO_INSTANCE
        for k in range(slot.instance_count):
            row = tables.rows + slot.instances[k].first_row
            if row.proctype == proctype and memcmp(row.values + 2, arguments, size * 8) == 0:
                put(record, slot.code_offset, slot.code_width, row - slot.rows)
                if count_channels(frame, record) <= MAX_CHANNELS:
                    return row
                flags = FAULT
                break
    fail(frame, record, flags)
    return NULL


cdef inline int64_t provided(Frame* frame, const uint64_t* state, Row* row) noexcept nogil:
    cdef int64_t test = row.instance.provided
    return frame.tables.functions[test](frame, state, row) if test else 1


cdef int64_t enabled(Frame* frame, const uint64_t* state, int64_t pid) noexcept nogil:
    cdef Row* row = find_row(frame, state, pid)
    if frame.asking >= MAX_ASKING or not row.enabled:
        return 0
    frame.asking += 1
    cdef int64_t outcome = frame.tables.functions[row.enabled](frame, state, row)
    frame.asking -= 1
    return outcome


cdef int64_t may_be_scheduled(Frame* frame, const uint64_t* state, Row* row) noexcept nogil:
    cdef int64_t pid, outcome = provided(frame, state, row)
    if outcome != 1 or not frame.tables.priorities:
        return outcome
    cdef int64_t own = priority(frame, state, row.pid)
    for pid in range(frame.tables.slot_count):
        if priority(frame, state, pid) > own:
            outcome = provided(frame, state, row_at(frame.tables, state, pid))
            if outcome == 1:
                outcome = enabled(frame, state, pid)
            if outcome:
                return FAULTED if outcome == FAULTED else 0
    return 1


cdef bint may_move(Frame* frame, const uint64_t* state, Row* row) noexcept nogil:
    cdef int64_t outcome = may_be_scheduled(frame, state, row)
    if outcome == FAULTED:
        fail(frame, NULL, FAULT)
    return outcome == 1


HELPERS = {
    "start_process": ("ptr", <size_t> start_process),
    "any_labelled": ("i64", <size_t> any_labelled),
    "begin": ("ptr", <size_t> begin),
    "count_channels": ("i64", <size_t> count_channels),
    "count_processes": ("i64", <size_t> count_processes),
    "enabled": ("i64", <size_t> enabled),
    "fail": ("void", <size_t> fail),
    "find_queue": ("ptr", <size_t> find_queue),
    "find_row": ("ptr", <size_t> find_row),
    "first_pid": ("i64", <size_t> first_pid),
    "forget_dead": ("void", <size_t> forget_dead),
    "get": ("i64", <size_t> get),
    "insert": ("void", <size_t> insert),
    "length": ("i64", <size_t> length),
    "offer": ("void", <size_t> offer),
    "peek": ("i64", <size_t> peek),
    "priority": ("i64", <size_t> priority),
    "put": ("void", <size_t> put),
    "reach": ("void", <size_t> reach),
    "remove": ("void", <size_t> remove),
    "set_priority": ("void", <size_t> set_priority),
    "check_loop": ("i64", <size_t> check_loop),
}
