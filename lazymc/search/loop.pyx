"""The search loop: takes the next open product state, adds its edges to the GID, and closes it.

The property is violated if the start becomes live, and holds if it becomes dead."""

cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport DEAD, LIVE, OPEN, Graph
from lazymc.native.buffer cimport Stack, items
from lazymc.search.frontier cimport Frontier
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport PRUNED_SHIFT, START, Product
from lazymc.search.threads.lookahead cimport Lookahead

from lazymc.frontends.model import DEADLOCK, FAULT, OUTGROWN, STUTTER

cdef size_t SMALL = 300
SMALL_PRODUCT = SMALL
"""Up to this many states, the loop remembers which were pruned."""

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN
cdef uint32_t IS_STUTTER = STUTTER, IS_DEADLOCK = DEADLOCK


@cython.final
cdef class Loop:
    cdef Product product
    cdef Graph graph
    cdef readonly Frontier frontier
    cdef readonly Lookahead lookahead
    cdef Expander expander  # the lookahead's
    cdef readonly size_t expanded, pruned, transitions, stutters, deadlocks, faults
    cdef readonly list first_pruned
    cdef public bint credits_guides  # whether a pruned state counts in its guide's statistics
    cdef public bint consistent  # false while the graph has only part of a state
    cdef readonly long faulty  # the first state with a step that faults, or -1
    cdef readonly long outgrown  # a state with a successor that does not fit, or -1

    def __cinit__(self, Product product not None, Graph graph not None, order, seed):
        self.product = product
        self.graph = graph
        self.lookahead = Lookahead(product, graph)
        self.frontier = Frontier(graph, order, seed)
        self.expander = self.lookahead.expander
        if self.frontier.exhaustive:
            graph.recording = True
        self.first_pruned = []
        self.credits_guides = self.consistent = True
        self.faulty = self.outgrown = -1

    @property
    def live(self):
        return self.graph.status(START) == LIVE

    @property
    def dead(self):
        return self.graph.status(START) == DEAD

    @property
    def stored(self):
        """How many states there are, to within a block of ids for each worker."""
        if self.product.states.store.shared:
            return self.product.states.store.count * 255 // 256
        return self.expander.cursor.ids.used

    def status(self, uint32_t state):
        self.graph.reserve(max(self.product.states.store.count, 1))
        return self.graph.status(state)

    def current_states(self):
        """A few states near the search, as (model state, automaton state): the next one in the
        guided order, and the successors of the state that was closed last."""
        states = [self.expander.targets[i] for i in range(min(self.expander.count, <size_t> 16))]
        root = self.graph.root(START)
        return [self.expander.unpack(state) for state in [root, *states] if state > START]

    def sample(self, size_t most):
        """The model states of the closed ones among `most` states, spread evenly over the store."""
        cdef size_t count = self.product.states.store.count
        spread = range(1, count, count // most + 1)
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

    def restore(self, stored, expanded, pruned, transitions, stutters, deadlocks, faults, faulty):
        """Sets the counts, after the store and the graph have been filled from a snapshot."""
        self.expander.cursor.ids.used = stored
        self.expanded, self.pruned, self.transitions = expanded, pruned, transitions
        self.stutters, self.deadlocks = stutters, deadlocks
        self.faults, self.faulty = faults, faulty

    def advance(self, size_t states):
        """Closes this many more states. Stops early at a verdict, or at an OUTGROWN step."""
        with nogil:
            self.product.barrier.open()
            try:
                self.search(states)
            finally:
                self.product.barrier.close()

    cdef int search(self, size_t states) except -1 nogil:
        cdef int64_t state
        cdef uint32_t flags
        while states and self.outgrown < 0:
            state = self.frontier.next_open()
            if state < 0:
                break
            flags = self.lookahead.edges_from(state)
            self.consistent = False
            self.frontier.offer(self.expander)
            self.graph.add_edges(
                state, self.expander.targets, self.expander.marks, self.expander.count
            )
            if flags & self.product.watched:
                self.graph.mark_terminal(state)
            self.graph.close(state)
            self.count(state, flags)
            self.consistent = True
            states -= 1
            if states % 256 == 0:
                self.expander.poll_limits()
        return 0

    cdef inline int count(self, uint32_t state, uint32_t flags) except -1 nogil:
        if flags >> PRUNED_SHIFT:
            self.pruned += 1
            if self.credits_guides:
                self.product.pruning.count_pruned(flags >> PRUNED_SHIFT)
            if self.pruned <= SMALL:
                with gil:
                    self.first_pruned.append(state)
        elif state != START:
            self.expanded += 1
            self.transitions += self.expander.count
            self.stutters += (flags & IS_STUTTER) != 0
            self.faults += (flags & IS_FAULT) != 0
            self.deadlocks += (flags & IS_DEADLOCK) != 0
        if flags & IS_OUTGROWN:
            self.outgrown = state
        elif flags & IS_FAULT and self.faulty < 0:
            self.faulty = state
        return 0
