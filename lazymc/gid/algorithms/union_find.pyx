"""The classes of every algorithm that takes updates in any order: a union-find (Tarjan 1975).

Live states are found here, as in `OnTerminal` of Algorithm 1. A subclass keeps the edges, and finds
the dead states in `close`.
"""

from lazymc.gid.core cimport DEAD, LIVE, UNKNOWN
from lazymc.native.buffer cimport pop, push, release, reserve as make_room
from lazymc.native.platform cimport touch


cdef class UnionFind(Graph):
    def __dealloc__(self):
        release(&self._nodes)
        release(&self._work.buffer)
        release(&self.pending.buffer)

    cdef int reserve(self, size_t states) except -1 nogil:
        if states > self.states:
            make_room(&self._nodes, states * sizeof(Node))
            self.nodes = <Node*> self._nodes.data
            touch(self.nodes + self.states, (states - self.states) * sizeof(Node))
            self.states = states
        return 0

    cdef int mark_terminal(self, uint32_t state) except -1 nogil:
        return self.make_live(find(self.nodes, state))

    cdef int status(self, uint32_t state) noexcept nogil:
        cdef int status = self.nodes[find(self.nodes, state)].status
        return UNKNOWN if status == PENDING else status

    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil:
        cdef size_t i
        for i in range(count):
            prefetch_node(self.nodes + states[i])

    cdef int make_live(self, uint32_t x) except -1 nogil:
        push(&self._work, x)
        while self._work.size:
            x = find(self.nodes, pop(&self._work))
            if self.nodes[x].status != LIVE:
                self.list_sources(x, &self._work)
                self.nodes[x].status = LIVE
                if self.recording:
                    self.list_members(x, &self.became_live)
        return 0

    cdef int list_sources(self, uint32_t x, Stack* sources) except -1 nogil:
        raise NotImplementedError

    cdef int list_members(self, uint32_t x, Stack* members) except -1 nogil:
        cdef uint32_t member = x
        while True:
            push(members, member)
            member ^= self.nodes[member].ring
            if member == x:
                return 0

    cdef int make_dead(self, uint32_t x) except -1 nogil:
        cdef uint32_t member = x
        self.nodes[x].status = DEAD
        self.dead_classes += 1
        while True:
            count_dead(self, member)
            member ^= self.nodes[member].ring
            if member == x:
                return 0
