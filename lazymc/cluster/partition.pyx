"""The product states that one worker owns, and its part in each phase of the search.

No edge is stored, and no state's parent. Messages come in blocks, and each block says which range
of the sender's states it came from. To find a state's parent, that range is expanded again. Its
states are all older than those that the block added, so the way back ends at the start.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint32_t, uint64_t
from libc.string cimport memcmp, memmove

from lazymc.cluster.router cimport Router, automaton_of, component_of, level_of
from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.platform cimport prefetch
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.pairing cimport MOST_STATES
from lazymc.search.product.tables cimport START, Product
from lazymc.search.storage.batches cimport Batch, guess_ids, list_unknown
from lazymc.search.storage.store cimport (
    ABSENT, BLOCK, Ids, Store, last_word_of, probe_from, read_key, record_of,
)

from bisect import bisect_right

from lazymc.errors import LimitReached
from lazymc.frontends.model import FAULT, OUTGROWN

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN

cdef enum:
    BATCH = 256  # messages
    BLOCK_WORDS = 1 << 19  # of messages, for all workers together

cdef enum Phase:
    REACH
    COUNT
    ELIMINATE
    LINK  # gives each candidate its parent in a search from the accepting ones

cdef enum:
    # The low bits of a state's tally.
    CANDIDATE = 0  # it may still lie on an accepting cycle, or behind one
    COUNTED = 1
    ELIMINATED = 2
    LINKED = 3
    STATUS = 3
    # The others count its predecessors among the candidates. Once it is LINKED, they are the index
    # of the block that linked it.
    ONE = 4


@cython.final
cdef class Partition:
    cdef Product product
    cdef Store store
    cdef Router router
    cdef Ids ids
    cdef Phase phase
    cdef Buffer tallies  # a uint32 for each state; a page takes no memory until it is written to
    cdef Buffer scratch
    cdef Stack queue, stalled
    cdef size_t head  # of the queue
    cdef list origins  # of the blocks that have added or linked a state
    cdef list first_ids  # for each that has added some, the least id that it may have given
    cdef readonly size_t expanded, transitions
    cdef readonly long flagged, faulty, outgrown

    def __cinit__(self, Router router not None, bint has_start):
        self.router, self.product, self.store = router, router.product, router.store
        self.flagged = self.faulty = self.outgrown = -1
        self.origins, self.first_ids = [], []
        reserve(&self.scratch, 8 * (self.store.words + self.product.steps.letter_words + 1))
        if has_start:
            push(&self.queue, START)

    def __dealloc__(self):
        release(&self.tallies)
        release(&self.scratch)
        release(&self.queue.buffer)
        release(&self.stalled.buffer)

    @property
    def looped(self):
        return self.router.looped

    @property
    def waiting(self):
        return self.queue.size - self.head + self.stalled.size

    @property
    def has_work(self):
        return has_work(self)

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
        cdef uint64_t last = last_word_of(self.store, state)
        self.product.states.load(&self.router.expander.cursor, state)
        model_state = get_int(self.router.expander.cursor.state, self.product.states.state_words)
        return model_state, automaton_of(self.router, last), level_of(self.router, last)

    def key(self, uint32_t state):
        read_key(self.store, state, <uint64_t*> self.scratch.data)
        return self.scratch.data[: 8 * self.store.words]

    def origin(self, uint32_t state, bint of_link):
        """That of the block which added the state, or which linked it."""
        if not of_link:
            return self.origins[bisect_right(self.first_ids, state) - 1]
        assert tally(self, state)[0] & STATUS == LINKED
        return self.origins[tally(self, state)[0] // ONE]

    def source_of(self, bytes key not None, size_t first, size_t last, bint of_link):
        """A state with an edge to the key, in a range that `work` has returned."""
        cdef size_t at, edge, size = 8 * self.store.words
        cdef Batch* targets = &self.router.expander.targets
        cdef const char* wanted = key
        cdef uint32_t state
        for at in range(first, last + 1):
            state = items(&self.queue)[at] if of_link else at
            if is_used(state) and self.router.expand(&state, 1, of_link):
                for edge in range(targets.count):
                    if not memcmp(<char*> targets.keys + edge * size, wanted, size):
                        return state
        raise AssertionError("a message has no source")

    def begin_count(self, components, bint is_done):
        """Starts from each accepting candidate. If the count `is_done`, it is that of REACH."""
        cdef uint32_t state
        cdef uint32_t* own
        self.phase, self.router.components.size = COUNT, 0
        for component in components:
            push(&self.router.components, component)
        for state in range(1, self.ids.next):
            own = tally(self, state)
            if own[0] & STATUS == ELIMINATED:
                continue
            if not is_used(state) or not component_of(self.router, last_word_of(self.store, state)):
                own[0] = ELIMINATED
            elif is_done:
                own[0] |= COUNTED
            elif is_accepting(self, state):
                own[0] = COUNTED
                push(&self.queue, state)
            else:
                own[0] = CANDIDATE

    def begin_elimination(self):
        """Returns how many candidates have no predecessor, and one that has, or None."""
        cdef uint32_t state, kept = 0
        cdef uint32_t* own
        self.phase = ELIMINATE
        for state in range(1, self.ids.next):
            own = tally(self, state)
            if own[0] & STATUS == COUNTED and own[0] >= ONE:
                kept = state
            else:
                if own[0] == COUNTED:
                    push(&self.queue, state)
                own[0] = ELIMINATED
        return self.waiting, kept or None

    def begin_linking(self):
        cdef uint32_t state
        self.phase = LINK
        for state in range(1, self.ids.next):
            if tally(self, state)[0] & STATUS == COUNTED and is_accepting(self, state):
                push(&self.queue, state)

    def work(self, size_t states):
        """Expands about this many. Returns their range, and the messages for each worker.

        The range is of ids, and while linking of positions in the queue.
        """
        cdef size_t first = self.head, end = min(self.head + states, self.queue.size)
        with nogil:
            while has_work(self) and self.head < end and self.router.outgoing < BLOCK_WORDS:
                expand_next(self, end - self.head)
        if self.phase == LINK:
            return (first, self.head - 1), self.router.take_messages()
        cdef uint32_t least = UINT32_MAX, most = 0
        for first in range(first, self.head):
            least = min(least, items(&self.queue)[first])
            most = max(most, items(&self.queue)[first])
        if 2 * self.head >= self.queue.size > 0:
            self.queue.size -= self.head
            memmove(items(&self.queue), items(&self.queue) + self.head, 4 * self.queue.size)
            self.head = 0
        return (least, most), self.router.take_messages()

    def receive(self, bytes uncounted not None, bytes counted not None, origin):
        """Takes a block of messages. `origin` is kept for the states that it adds or links."""
        cdef const char* first = uncounted
        cdef const char* second = counted
        cdef size_t first_size = len(uncounted), second_size = len(counted)
        cdef size_t index = len(self.origins), known = self.ids.used, first_id = self.ids.next
        with nogil:
            deliver(self, first, first_size, 0, index)
            deliver(self, second, second_size, ONE, index)
        if self.ids.used > known:
            self.first_ids.append(first_id)
        if self.ids.used > known or self.phase == LINK:
            self.origins.append(origin)


cdef inline uint32_t* tally(Partition self, uint32_t state) noexcept nogil:
    return <uint32_t*> self.tallies.data + state


cdef inline bint is_used(uint32_t state) noexcept nogil:
    return state % BLOCK != BLOCK - 1


cdef inline bint is_accepting(Partition self, uint32_t state) noexcept nogil:
    return level_of(self.router, last_word_of(self.store, state)) == self.router.required.size


cdef inline bint has_work(Partition self) noexcept nogil:
    cdef bint has_found = self.flagged >= 0 or self.outgrown >= 0 or self.router.looped >= 0
    return self.head < self.queue.size and not has_found


cdef int expand_next(Partition self, size_t most) except -1 nogil:
    """A batch from the head of the queue. If it needs a missing step, its states go one by one."""
    cdef size_t i, count = min(most, <size_t> MOST_STATES)
    for i in range(self.head + count, min(self.head + 2 * count, self.queue.size)):
        prefetch(record_of(self.store, items(&self.queue)[i]))
    if expand(self, count):
        return 0
    for _ in range(count):
        if not expand(self, 1):
            push(&self.stalled, items(&self.queue)[self.head])
            self.head += 1
    return 0


cdef int expand(Partition self, size_t most) except -1 nogil:
    cdef const uint32_t* states = items(&self.queue) + self.head
    cdef size_t i, count = self.router.expand(states, most, self.phase != REACH)
    cdef uint32_t flags
    if not count:
        return 0
    self.head += count
    self.router.send()
    if self.phase != REACH:
        return 1
    # Nothing else is stored until the start has been expanded, so it comes alone.
    if states[0] != START:
        self.expanded += count
        self.transitions += self.router.expander.targets.count
    for i in range(count):
        flags = self.router.sources.flags[i]
        if flags:
            self.flagged = states[i] if flags & self.product.watched else self.flagged
            self.outgrown = states[i] if flags & IS_OUTGROWN else self.outgrown
            self.faulty = states[i] if flags & IS_FAULT else self.faulty
    return 1


cdef int deliver(
    Partition self, const char* keys, size_t size, uint32_t weight, size_t block
) except -1 nogil:
    """Each of the edges adds `weight` to a tally."""
    cdef uint64_t[BATCH] hashes
    cdef uint32_t* slots[BATCH]
    cdef uint32_t[BATCH] ids
    cdef Batch batch = Batch(0, <uint64_t*> keys, &hashes[0], &slots[0], &ids[0])
    cdef size_t left = size // 8 // self.store.words
    while left:
        batch.count = min(left, <size_t> BATCH)
        reserve(&self.queue.buffer, 4 * (self.queue.size + batch.count))
        while not look_up(self, &batch, weight != 0):
            self.store.make_room()
        if self.phase == ELIMINATE:
            discount(self, batch)
        elif self.phase == LINK:
            link(self, batch, block)
        elif weight:
            count(self, batch)
        batch.keys += batch.count * self.store.words
        left -= batch.count
    return 0


cdef int look_up(Partition self, Batch* batch, bint needs_tallies) except -1 nogil:
    """Fills in the ids, and in REACH adds and queues new states. 0 if the store must make room."""
    cdef uint32_t[BATCH] unknown
    cdef size_t i, edge, known, words = self.store.words
    cdef Ids* ids = &self.ids if self.phase == REACH else NULL
    reserve(&self.tallies, 4 * <size_t> self.store.limit)
    guess_ids(self.store, batch)
    for i in range(batch.count if needs_tallies else 0):
        prefetch(tally(self, batch.ids[i]))
    for i in range(list_unknown(self.store, batch, unknown)):
        edge, known = unknown[i], self.ids.used
        batch.ids[edge] = items(&self.queue)[self.queue.size] = probe_from(
            self.store, batch.slots[edge], batch.keys + edge * words, words, batch.hashes[edge], ids
        )
        self.queue.size += self.ids.used - known
        if batch.ids[edge] == ABSENT and ids == NULL:
            raise AssertionError("a later phase has met a state that the first had not")
        if batch.ids[edge] == ABSENT:
            return 0
    return 1


cdef inline int count(Partition self, Batch batch) except -1 nogil:
    """In COUNT, a candidate joins the queue at its first edge."""
    cdef size_t i
    cdef uint32_t* own
    for i in range(batch.count):
        own = tally(self, batch.ids[i])
        if own[0] >= UINT32_MAX - ONE:
            raise LimitReached("a state has more predecessors than a worker can count")
        own[0] += ONE
        if self.phase == COUNT and own[0] & STATUS == CANDIDATE:
            own[0] |= COUNTED
            push(&self.queue, batch.ids[i])
    return 0


cdef inline void discount(Partition self, Batch batch) noexcept nogil:
    """A candidate that loses its last predecessor is eliminated, and joins the queue."""
    cdef size_t i, size = self.queue.size
    cdef uint32_t* queue = items(&self.queue)
    cdef uint32_t* own
    cdef bint goes
    for i in range(batch.count):
        own = tally(self, batch.ids[i])
        goes = own[0] == (ONE | COUNTED)
        own[0] = ELIMINATED if goes else own[0] - ONE * (own[0] & STATUS == COUNTED)
        queue[size] = batch.ids[i]
        size += goes
    self.queue.size = size


cdef inline int link(Partition self, Batch batch, size_t block) except -1 nogil:
    cdef size_t i
    for i in range(batch.count):
        if tally(self, batch.ids[i])[0] & STATUS == COUNTED:
            tally(self, batch.ids[i])[0] = block * ONE | LINKED
            # The accepting ones have been in the queue from the beginning.
            if not is_accepting(self, batch.ids[i]):
                push(&self.queue, batch.ids[i])
    return 0
