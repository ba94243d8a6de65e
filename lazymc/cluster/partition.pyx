"""The product states that one worker owns, and its part in each phase of the search.

A state's key has a *level* beside its automaton state: how many of the required marks it has seen,
in order. The last level is accepting. A message is the key of an edge's target; it goes to the
worker that the key's hash names. No edge is stored, and no state's parent: a way to a state is
found by a phase of its own, whose messages also have the id of their source.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memmove

from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.platform cimport high_product, prefetch
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport SKIPPED, START, Product
from lazymc.search.storage.store cimport (
    ABSENT, BLOCK, Ids, Store, hash_key, hash_word, likely_id, prefetch_home, probe, record_of,
    table_for,
)

from lazymc.frontends.model import FAULT, OUTGROWN

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN

cdef enum:
    LEVEL_SHIFT = 16
    LOOPING = 1 << 15  # in a message: the edge follows an accepting self-loop of the automaton
    STATE_MASK = LOOPING - 1
    BATCH = 32
    BATCH_STATES = 64
    ROUND_WORDS = 1 << 19  # of messages

cdef enum Phase:
    REACH  # it also counts the LOOPING edges into each state
    COUNT
    ELIMINATE
    LINK_CANDIDATES  # gives each its parent in a search from the accepting ones
    LINK_ALL  # gives each state its parent in a search from the start

cdef enum Status:
    CANDIDATE  # it may still lie on an accepting cycle, or behind one
    COUNTED
    ELIMINATED
    LINKED

MOST_AUTOMATON_STATES, MOST_LEVELS = STATE_MASK, 254


cdef packed struct Record:
    # A page of these takes no memory until it is written to.
    uint32_t count  # of its predecessors among the candidates; once LINKED, the id of one
    uint8_t worker  # which owns that one
    uint8_t status


@cython.final
cdef class Partition:
    cdef Product product
    cdef Store store
    cdef Expander expander  # it gives up on a step of the automaton that it has not been taught
    cdef Ids ids
    cdef Phase phase
    cdef size_t index, workers, words, stride, head, outgoing
    cdef Buffer records, outboxes, scratch
    cdef Stack queue, stalled, required
    cdef Stack components  # for each automaton state; 0 unless its component may accept
    cdef readonly size_t expanded, transitions
    cdef readonly long flagged, faulty, outgrown

    def __cinit__(self, Product product not None, size_t index, size_t workers, required):
        """The product must not compress its states."""
        self.product, self.index, self.workers = product, index, workers
        self.store = product.states.store
        self.expander = Expander(product, is_main=False)
        self.stride = self.words = self.store.words
        self.flagged = self.faulty = self.outgrown = -1
        reserve(&self.outboxes, workers * sizeof(Stack))
        reserve(&self.scratch, 8 * (self.words + product.steps.letter_words + 1))
        for mark in required:
            push(&self.required, mark)
        if index == 0:
            push(&self.queue, START)

    def __dealloc__(self):
        cdef size_t worker
        for worker in range(self.workers if self.outboxes.data else 0):
            release(&outbox(self, worker).buffer)
        release(&self.outboxes)
        release(&self.records)
        release(&self.scratch)
        release(&self.queue.buffer)
        release(&self.stalled.buffer)
        release(&self.required.buffer)
        release(&self.components.buffer)

    @property
    def waiting(self):
        return self.queue.size - self.head + self.stalled.size

    @property
    def has_work(self):
        return self.queue.size > self.head and self.flagged < 0 and self.outgrown < 0

    def stalled_states(self, size_t most):
        """Some of those that wait for a step of the automaton, as in `unpack`."""
        return [self.unpack(items(&self.stalled)[i]) for i in range(min(most, self.stalled.size))]

    def teach(self, steps):
        """Asks the product's automaton for these pairs of a state and a letter."""
        cdef uint64_t* key = <uint64_t*> self.scratch.data
        cdef size_t i, words = self.product.steps.letter_words
        for state, letter in steps:
            put_int(key, words, letter)
            key[words] = state
            self.product.steps.row_of(key, True)
        for i in range(self.stalled.size):
            push(&self.queue, items(&self.stalled)[i])
        self.stalled.size = 0

    def unpack(self, uint32_t state):
        """Its model state, its automaton state and its level; None for the start."""
        if state == START:
            return None
        cdef uint32_t automaton = self.product.states.load(&self.expander.cursor, state)
        model_state = get_int(self.expander.cursor.state, self.product.states.state_words)
        return model_state, automaton & STATE_MASK, automaton >> LEVEL_SHIFT

    def before(self, uint32_t state):
        """The worker and the id of the state that it is linked to, or None."""
        cdef Record* own = record(self, state)
        return (own.worker, own.count) if own.status == LINKED else None

    def begin_count(self, components, bint is_done):
        """Starts from each accepting candidate. If the count `is_done`, it is that of REACH."""
        cdef uint32_t state, automaton
        cdef Record* own
        self.phase, self.components.size = COUNT, 0
        for component in components:
            push(&self.components, component)
        for state in range(1, self.ids.next):
            own = record(self, state)
            if is_used(state) and own.status != ELIMINATED:
                automaton = self.product.states.load(&self.expander.cursor, state)
                own.count, own.status = own.count * is_done, CANDIDATE
                if not component_of(self, automaton):
                    continue
                if is_done:
                    own.status = COUNTED
                elif is_accepting(self, automaton):
                    own.status = COUNTED
                    push(&self.queue, state)

    def begin_elimination(self):
        """Returns how many candidates have no predecessor, and one that has, or None."""
        cdef uint32_t state, kept = 0
        cdef Record* own
        self.phase = ELIMINATE
        for state in range(1, self.ids.next):
            own = record(self, state)
            if own.status == COUNTED and own.count:
                kept = state
            else:
                if own.status == COUNTED:
                    push(&self.queue, state)
                own.status = ELIMINATED
        return self.waiting, kept or None

    def begin_linking(self, bint from_start):
        """It ends any phase that is under way."""
        cdef uint32_t state
        self.phase, self.stride = LINK_ALL if from_start else LINK_CANDIDATES, self.words + 1
        self.queue.size = self.stalled.size = 0
        self.flagged = self.outgrown = -1
        if from_start and self.index == 0:
            push(&self.queue, START)
        for state in range(1, self.ids.next):
            if from_start:
                record(self, state).status = CANDIDATE
            elif record(self, state).status == COUNTED:
                if is_accepting(self, self.product.states.load(&self.expander.cursor, state)):
                    push(&self.queue, state)

    def receive(self, bytes messages not None, size_t sender):
        cdef const uint64_t* words = <const uint64_t*> <char*> messages
        cdef size_t count = len(messages) // 8 // self.stride
        with nogil:
            deliver(self, words, count, sender)

    def work(self, size_t states):
        """Expands at most about this many. Returns the messages for each other worker."""
        cdef Stack* own = outbox(self, self.index)
        cdef size_t worker, done = 0
        self.outgoing = 0
        with nogil:
            while done < states and self.head < self.queue.size and self.outgoing < ROUND_WORDS:
                if self.flagged >= 0 or self.outgrown >= 0:
                    break
                while self.head < self.queue.size:
                    expand(self, items(&self.queue)[self.head])
                    self.head += 1
                    done += 1
                    if done % BATCH_STATES == 0:
                        break
                deliver(self, <uint64_t*> own.buffer.data, own.size, self.index)
                self.outgoing -= own.size * self.stride
                own.size = 0
        self.queue.size -= self.head
        memmove(items(&self.queue), items(&self.queue) + self.head, 4 * self.queue.size)
        self.head, messages = 0, []
        for worker in range(self.workers):
            own = outbox(self, worker)
            messages.append(own.buffer.data[: 8 * self.stride * own.size] if own.size else b"")
            own.size = 0
        return messages


cdef inline Stack* outbox(Partition self, size_t worker) noexcept nogil:
    """Its size counts messages."""
    return <Stack*> self.outboxes.data + worker


cdef inline Record* record(Partition self, uint32_t state) noexcept nogil:
    return <Record*> self.records.data + state


cdef inline bint is_used(uint32_t state) noexcept nogil:
    return state % BLOCK != BLOCK - 1


cdef inline bint is_accepting(Partition self, uint32_t automaton) noexcept nogil:
    return automaton >> LEVEL_SHIFT == self.required.size


cdef inline uint32_t component_of(Partition self, uint32_t automaton) noexcept nogil:
    automaton &= STATE_MASK
    return items(&self.components)[automaton] if automaton < self.components.size else 0


cdef int expand(Partition self, uint32_t state) except -1 nogil:
    cdef uint32_t automaton = 0, flags
    cdef size_t i
    self.expander.targets.count = 0
    if state == START:
        flags = self.expander.generate(state)
    else:
        automaton = self.product.states.load(&self.expander.cursor, state)
        flags = self.expander.generate_loaded(automaton & STATE_MASK)
    if flags == SKIPPED:
        return push(&self.stalled, state)
    if self.phase == REACH:
        self.expanded += state != START
        self.transitions += self.expander.targets.count * (state != START)
        self.flagged = state if flags & self.product.watched else self.flagged
        self.outgrown = state if flags & IS_OUTGROWN else self.outgrown
        self.faulty = state if flags & IS_FAULT else self.faulty
    self.expander.add_fairness()
    for i in range(self.expander.targets.count):
        send(self, i, state, automaton)
    return 0


cdef inline int send(
    Partition self, size_t edge, uint32_t source, uint32_t automaton
) except -1 nogil:
    cdef size_t i, words = self.words, level = automaton >> LEVEL_SHIFT
    cdef int shift = self.product.states.automaton_shift
    cdef uint64_t* key = self.expander.targets.keys + edge * words
    cdef const uint64_t* marks = self.product.marks.bits(self.expander.marks[edge])
    cdef uint32_t mark
    cdef uint32_t target = key[words - 1] >> shift
    if self.phase != REACH and self.phase != LINK_ALL:
        if component_of(self, target) != component_of(self, automaton):
            return 0
    level *= level < self.required.size
    while level < self.required.size:
        mark = items(&self.required)[level]
        if not marks[mark // 64] >> mark % 64 & 1:
            break
        level += 1
    key[words - 1] |= <uint64_t> level << shift + LEVEL_SHIFT
    if level == self.required.size and target == automaton & STATE_MASK and source != START:
        key[words - 1] |= <uint64_t> LOOPING << shift
    cdef uint64_t hashed = hash_word(hash_key(key, words), 1)
    cdef Stack* box = outbox(self, high_product(hashed, self.workers))
    reserve(&box.buffer, 8 * (self.stride * box.size + words + 1))
    cdef uint64_t* message = <uint64_t*> box.buffer.data + box.size * self.stride
    for i in range(words):
        message[i] = key[i]
    message[words] = source
    box.size += 1
    self.outgoing += self.stride
    return 0


cdef int deliver(
    Partition self, const uint64_t* messages, size_t count, size_t sender
) except -1 nogil:
    """In batches, so that the waits for memory overlap."""
    cdef uint64_t[BATCH] hashes
    cdef size_t i, size
    cdef uint32_t state
    while count:
        size = min(count, <size_t> BATCH)
        for i in range(size):
            hashes[i] = hash_key(key_in(self, messages + i * self.stride), self.words)
            prefetch_home(self.store, hashes[i])
        for i in range(size):
            state = likely_id(table_for(self.store, hashes[i]), hashes[i])
            prefetch(record_of(self.store, state))
            if self.phase != REACH or is_looping(self, messages + i * self.stride):
                prefetch(record(self, state))
        for i in range(size):
            if self.phase == REACH:
                reach(self, messages + i * self.stride, hashes[i])
            else:
                arrive(self, messages + i * self.stride, hashes[i], sender)
        messages += size * self.stride
        count -= size
    return 0


cdef inline bint is_looping(Partition self, const uint64_t* message) noexcept nogil:
    return message[self.words - 1] >> self.product.states.automaton_shift & LOOPING != 0


cdef inline const uint64_t* key_in(Partition self, const uint64_t* message) noexcept nogil:
    """A copy without LOOPING, which lasts until the next call."""
    cdef uint64_t* key = <uint64_t*> self.scratch.data
    cdef size_t i
    for i in range(self.words):
        key[i] = message[i]
    key[self.words - 1] &= ~(<uint64_t> LOOPING << self.product.states.automaton_shift)
    return key


cdef inline int reach(Partition self, const uint64_t* message, uint64_t hashed) except -1 nogil:
    cdef size_t known = self.ids.used
    cdef const uint64_t* key = key_in(self, message)
    cdef uint32_t state = probe(self.store, key, hashed, &self.ids)
    if state == ABSENT:
        state = self.store.intern(key, &self.ids)
    if self.ids.used > known:
        reserve(&self.records, (state + <size_t> 1) * sizeof(Record))
        push(&self.queue, state)
    if is_looping(self, message):
        record(self, state).count += 1
    return 0


cdef inline int arrive(
    Partition self, const uint64_t* message, uint64_t hashed, size_t sender
) except -1 nogil:
    cdef uint32_t state = probe(self.store, key_in(self, message), hashed, NULL)
    if state == ABSENT and self.phase == LINK_ALL:
        return 0  # The first phase ended before it got here.
    if state == ABSENT:
        raise AssertionError("a later phase has met a state that the first had not")
    cdef Record* own = record(self, state)
    cdef uint32_t automaton = message[self.words - 1] >> self.product.states.automaton_shift
    if own.status == ELIMINATED or own.status == LINKED:
        return 0
    if self.phase == COUNT:
        own.count += 1
        if own.status == COUNTED:
            return 0
        own.status = COUNTED
    elif self.phase == ELIMINATE:
        own.count -= 1
        if own.count:
            return 0
        own.status = ELIMINATED
    else:
        own.count, own.worker, own.status = message[self.words], sender, LINKED
        if self.phase == LINK_CANDIDATES and is_accepting(self, automaton):
            return 0  # The search started from it.
    return push(&self.queue, state)
