"""The search loop: takes the next open product state, adds its edges to the GID, and closes it.

The property is violated if the start becomes live, and holds if it becomes dead."""

cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport DEAD, LIVE, OPEN, Graph
from lazymc.native.buffer cimport Stack, items
from lazymc.search.counts cimport Counts, count
from lazymc.search.frontier cimport Frontier
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport PRUNED_SHIFT, START, Product

cdef size_t SMALL = 300
SMALL_PRODUCT = SMALL
"""Up to this many states, the loop remembers which were pruned."""


@cython.final
cdef class Loop(Counts):
    cdef Product product
    cdef Graph graph
    cdef readonly Frontier frontier
    cdef Expander expander
    cdef size_t reserved  # the ids below this are valid in the graph
    cdef readonly list first_pruned
    cdef public bint credits_guides  # whether a pruned state counts in its guide's statistics

    def __cinit__(self, Product product not None, Graph graph not None, order, seed):
        self.product = product
        self.graph = graph
        self.expander = Expander(product)
        self.reserved = 1
        graph.reserve(self.reserved)
        self.frontier = Frontier(graph, order, seed)
        if self.frontier.exhaustive:
            graph.recording = True
        self.first_pruned = []
        self.credits_guides = True

    @property
    def live(self):
        return self.graph.status(START) == LIVE

    @property
    def dead(self):
        return self.graph.status(START) == DEAD

    @property
    def stored(self):
        return self.expander.cursor.ids.used

    def status(self, uint32_t state):
        self.graph.reserve(max(self.product.states.store.count, 1))
        return self.graph.status(state)

    def current_states(self):
        """A few states near the search, as (model state, automaton state): the next one in the
        guided order, and the successors of the state that was closed last."""
        cdef size_t i, few = min(self.expander.targets.count, <size_t> 16)
        states = [self.expander.targets.ids[i] for i in range(few)]
        root = self.graph.root(START)
        return [self.expander.unpack(state) for state in [root, *states] if state > START]

    def sample(self, size_t most):
        """The model states of the closed ones among `most` states, spread evenly over the store."""
        cdef size_t stored = self.product.states.store.count
        spread = range(1, stored, stored // most + 1)
        return [self.expander.unpack(state)[0] for state in spread if self.status(state) != OPEN]

    def add_state(self, model_state, automaton_state):
        """Adds a state that no edge need lead to. The exhaustive order will expand it."""
        cdef uint32_t state = self.expander.pack(model_state, automaton_state)
        self.graph.reserve(self.product.states.store.count)
        self.frontier.enqueue(state)

    def newly_dead(self):
        """The states that have died since the last call, as in `current_states`. Needs the
        exhaustive order."""
        cdef Stack* dead = &self.graph.became_dead
        states = [items(dead)[i] for i in range(dead.size)]
        dead.size = self.graph.became_live.size = 0
        return [self.expander.unpack(state) for state in states if state != START]

    def advance(self, size_t states):
        """Closes this many more states. Stops early at a verdict, or at an OUTGROWN step."""
        with nogil:
            self.search(states)

    cdef int search(self, size_t states) except -1 nogil:
        cdef int64_t state
        cdef uint32_t flags
        while states and self.outgrown < 0:
            state = self.frontier.next_open()
            if state < 0:
                break
            flags = self.expand(state)
            self.frontier.offer(self.expander)
            self.graph.add_edges(
                state, self.expander.targets.ids, self.expander.marks, self.expander.targets.count
            )
            if flags & self.product.watched:
                self.graph.mark_terminal(state)
            self.graph.close(state)
            count(self, state, flags, self.expander.targets.count)
            if flags >> PRUNED_SHIFT:
                self.note_pruned(state, flags >> PRUNED_SHIFT)
            states -= 1
            if states % 256 == 0:
                self.expander.poll_limits()
        return 0

    cdef inline int64_t expand(self, uint32_t state) except -1 nogil:
        """Puts the state's edges into the expander, and returns its flags."""
        self.expander.targets.count = 0
        cdef uint32_t flags = self.expander.generate(state)
        self.expander.guess()
        self.graph.prefetch(self.expander.targets.ids, self.expander.targets.count)
        self.expander.confirm()
        if self.product.fair_words:
            self.expander.add_fairness()
        if self.product.states.store.count > self.reserved:
            self.reserved = self.product.states.store.count
            self.graph.reserve(self.reserved)
        return flags

    cdef int note_pruned(self, uint32_t state, int guide) except -1 nogil:
        if self.credits_guides:
            self.product.pruning.count_pruned(guide)
        if self.pruned <= SMALL:
            with gil:
                self.first_pruned.append(state)
        return 0
