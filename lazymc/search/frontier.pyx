"""Which open state is expanded next: the only thing in which the search orders differ."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memmove

from lazymc.gid.core cimport DEAD, LIVE
from lazymc.gid.marks cimport bits_of
from lazymc.native.buffer cimport items, push, release, reserve
from lazymc.native.platform cimport mix
from lazymc.search.product.tables cimport START
from lazymc.search.storage.store cimport hash_word


cdef struct RankedEdge:
    int64_t rank
    uint32_t index
    uint32_t target
    uint32_t marks


@cython.final
cdef class Frontier:
    def __cinit__(self, Graph graph not None, order, seed):
        self.graph = graph
        self.guided = order == "guided"
        self.random = order == "random"
        self.exhaustive = order == "exhaustive"
        self.shuffles = seed is not None and not self.random
        self.seed = (seed or 0) % 2**64
        self.enqueue(START)

    def __dealloc__(self):
        release(&self.queue.buffer)
        release(&self.queued)
        release(&self.ranked)

    def sort_by(self, successors, accepting, uint64_t seed):
        """Sets the order in which a state's edges are tried.

        The model's steps are as "listed"; "reversed", as in SPIN; "shuffled" anew in each state;
        "rotated", to start at the same random fraction of every list; or "prioritised", by a
        random priority for the highest bit that a step changes, which keeps a few processes moving.
        Before that, edges with more of the automaton's marks come "first" or "last", unless
        `accepting` is None. Before all else, targets with smaller `distances` come first.
        """
        self.successors = {
            "reversed": REVERSED, "shuffled": SHUFFLED, "rotated": ROTATED,
            "prioritised": PRIORITISED, "listed": AS_LISTED,
        }[successors]
        self.mark_weight = {"first": -1, None: 0, "last": 1}[accepting]
        self.seed = hash_word(0, seed)

    cdef int64_t next_open(self) except -2 nogil:
        if self.guided:
            return self.graph.root(START)
        if self.exhaustive:
            return first_root(self)
        cdef int status = self.graph.status(START)
        if status == LIVE or status == DEAD or self.head == self.queue.size:
            return -1
        cdef uint32_t* queue = items(&self.queue)
        cdef size_t waiting = self.queue.size - self.head
        if self.head > waiting:
            memmove(queue, queue + self.head, waiting * sizeof(uint32_t))
            self.head, self.queue.size = 0, waiting
        cdef size_t chosen = self.head + (self.random_below(waiting) if self.random else 0)
        cdef uint32_t state = queue[chosen]
        queue[chosen] = queue[self.head]
        self.head += 1
        return state

    cdef int offer(self, Expander edges) except -1 nogil:
        cdef size_t i, j, count = edges.targets.count
        cdef uint32_t* targets = edges.targets.ids
        cdef uint32_t* marks = edges.marks
        if (self.successors != AS_LISTED or self.mark_weight) and count > 1:
            self.sort(edges)
        if self.shuffles:
            for i in range(1, count):
                j = self.random_below(i + 1)
                targets[i], targets[j] = targets[j], targets[i]
                marks[i], marks[j] = marks[j], marks[i]
        if not self.guided:
            for i in range(count):
                self.enqueue(targets[i])
        return 0

    cdef int sort(self, Expander edges) except -1 nogil:
        cdef size_t i
        cdef int64_t weight
        reserve(&self.ranked, edges.targets.count * sizeof(RankedEdge))
        cdef RankedEdge* ranked = <RankedEdge*> self.ranked.data
        for i in range(edges.targets.count):
            weight = self.mark_weight * automaton_marks(edges, i)
            if self.distances is not None:
                weight += <int64_t> distance_of_target(self.distances, edges, i) << 8
            weight *= <int64_t> 1 << 32
            ranked[i] = RankedEdge(
                weight + self.rank_of_step(edges, i), i, edges.targets.ids[i], edges.marks[i]
            )
        qsort(ranked, edges.targets.count, sizeof(RankedEdge), compare)
        for i in range(edges.targets.count):
            edges.targets.ids[i], edges.marks[i] = ranked[i].target, ranked[i].marks
        return 0

    cdef uint32_t rank_of_step(self, Expander edges, size_t edge) noexcept nogil:
        cdef uint64_t step = edges.origins[edge], steps = edges.origins[edges.targets.count - 1] + 1
        if self.successors == AS_LISTED:
            return step
        if self.successors == REVERSED:
            return steps - step
        if self.successors == ROTATED:
            return (step + (steps * (self.seed >> 32) >> 32)) % steps
        if self.successors == PRIORITISED:
            return hash_word(self.seed, highest_changed_bit(edges, step)) >> 32
        return self.random_below(<size_t> 1 << 32)

    cdef int enqueue(self, uint32_t state) except -1 nogil:
        reserve(&self.queued, state // 8 + 1)
        if not self.queued.data[state // 8] & (1 << state % 8):
            self.queued.data[state // 8] |= 1 << state % 8
            push(&self.queue, state)
        return 0

    cdef size_t random_below(self, size_t bound) noexcept nogil:
        self.seed += 0x9E3779B97F4A7C15ULL
        return mix(self.seed, self.seed ^ 0xD6E8FEB86659FD93ULL) % bound


cdef int64_t first_root(Frontier self) except -2 nogil:
    """Follows the guided order from the oldest state that is neither live nor dead."""
    cdef int64_t root
    while self.head < self.queue.size:
        root = self.graph.root(items(&self.queue)[self.head])
        if root >= 0:
            return root
        self.head += 1
    return -1


cdef int compare(const void* first, const void* second) noexcept nogil:
    """Ties go by the index, so that the result does not depend on the C library's `qsort`."""
    cdef const RankedEdge* a = <const RankedEdge*> first
    cdef const RankedEdge* b = <const RankedEdge*> second
    if a.rank != b.rank:
        return -1 if a.rank < b.rank else 1
    return (a.index > b.index) - (a.index < b.index)


cdef inline int automaton_marks(Expander edges, size_t edge) noexcept nogil:
    """How many marks the automaton gives the edge. Those of fairness are left out."""
    cdef size_t word
    cdef uint64_t bits
    cdef int count = 0
    for word in range(edges.product.own_mark_words):
        bits = bits_of(edges.product.marks, edges.marks[edge])[word]
        while bits:
            bits &= bits - 1
            count += 1
    return count


cdef inline uint32_t distance_of_target(
    Distances distances, Expander edges, size_t edge
) noexcept nogil:
    cdef size_t words = edges.states.store.words, step = edges.origins[edge]
    cdef uint64_t last_word = edges.targets.keys[(edge + 1) * words - 1]
    cdef uint32_t automaton = last_word >> edges.states.automaton_shift
    return distances.of(
        <uint64_t*> edges.records.data + step * edges.product.record_words, automaton
    )


cdef inline size_t highest_changed_bit(Expander edges, size_t step) noexcept nogil:
    """Counted from 1; 0 if the step changes nothing."""
    cdef const uint64_t* target = <uint64_t*> edges.records.data + step * edges.product.record_words
    cdef size_t bit, word = edges.states.state_words
    cdef uint64_t changed = 0
    while word and not changed:
        word -= 1
        changed = target[word] ^ edges.cursor.state[word]
    bit = 64 * word
    while changed:
        changed >>= 1
        bit += 1
    return bit
