"""The guided order: the forest of the paper is one path, and `CheckCycle` is a status test.

When the state that is expanded is always the root of the first state's tree, every unknown state
lies on the path to that root. Three stacks then hold everything: the members of the classes, the
classes, and the reserve edges. No back edge is stored. This is the point where the paper's
algorithm meets Couvreur's (FM 1999).

Invariants:
- The unknown states and the root are exactly the members of the classes above the floor.
- An edge to an unknown state is merged when it is added. So a reserve edge leads to a state that
  was open then, which is now open, dead, or no lower on the path than the edge's source.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t

from lazymc.gid.core cimport DEAD, LIVE, OPEN, UNKNOWN
from lazymc.native.buffer cimport items, push, release, reserve as make_room, trim
from lazymc.native.platform cimport prefetch as prefetch_line

from lazymc.gid.errors import NotGuided


# A state's cell is OPEN, LIVE, DEAD or one of these.
cdef enum:
    WANTED = 1  # open, and a reserve edge may lead to it
    ON_PATH = 4  # plus its position among the members

# Memory is freed in steps of this many members, so small changes in depth cost no system calls.
cdef enum:
    TRIM_STEP = 1 << 20


@cython.final
cdef class PathGraph(Graph):
    def __cinit__(self):
        self._root = UINT32_MAX

    def __dealloc__(self):
        release(&self._cells)
        release(&self._members.buffer)
        release(&self._classes)
        release(&self._edges)

    cdef int reserve(self, size_t states) except -1 nogil:
        return make_room(&self._cells, states * sizeof(uint32_t))

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        if source != self._root and not switch_root(self, source):
            return add_edges_off_path(self, source, targets, count)
        if self._edge_count + count >= UINT32_MAX:
            raise MemoryError("more than 2**32 reserve edges")
        make_room(&self._edges, (self._edge_count + count) * sizeof(ReserveEdge))
        cdef uint32_t* cell = cells(self)
        cdef uint32_t seen, label = 0
        cdef size_t i
        for i in range(count):
            seen = cell[targets[i]]
            if seen == DEAD:
                continue
            self._root_has_edges = True
            if self.marks is not None:
                label = marks[i]
            if seen <= WANTED:
                cell[targets[i]] = WANTED
                edges(self)[self._edge_count] = ReserveEdge(targets[i], label)
                self._edge_count += 1
            elif seen == LIVE:
                return make_live(self, self._depth)
            elif merge_down_to(self, seen - ON_PATH, label):
                return accept(self)
        return 0

    cdef int mark_terminal(self, uint32_t state) except -1 nogil:
        cdef uint32_t seen = cells(self)[state]
        if seen == LIVE:
            return 0
        if state == self._root:
            return make_live(self, self._depth)
        cells(self)[state] = LIVE
        if self.recording:
            push(&self.became_live, state)
        cdef int64_t edge = last_edge_to(self, state, self._floor) if seen == WANTED else -1
        cdef size_t depth = self._depth
        if edge < 0:
            return 0
        while classes(self)[depth - 1].first_edge > edge:
            depth -= 1
        return make_live(self, depth)

    cdef int close(self, uint32_t state) except -1 nogil:
        if state != self._root:
            # Off the path an open state has no edge, and the path keeps its root.
            if cells(self)[state] <= WANTED:
                make_dead(self, &state, 1)
            return 0
        self._root = UINT32_MAX
        reverse(edges(self) + self._first_new_edge, edges(self) + self._edge_count)
        cdef ReserveEdge edge
        cdef uint32_t seen
        cdef Class* last
        while self._depth > self._floor:
            last = top(self)
            while self._edge_count > last.first_edge:
                self._edge_count -= 1
                edge = edges(self)[self._edge_count]
                seen = cells(self)[edge.target]
                if seen <= WANTED:
                    return extend(self, edge)
                if seen != DEAD and merge_down_to(self, seen - ON_PATH, edge.marks):
                    return accept(self)
            if last.gathered and self.needs_refining(last.gathered):
                if self.refiner.has_accepting_cycle(top_members(self), top_size(self)):
                    return accept(self)
            drop_top(self)
        clear(self)
        return 0

    cdef int status(self, uint32_t state) noexcept nogil:
        cdef uint32_t seen = cells(self)[state]
        if seen <= WANTED or state == self._root:
            return OPEN
        return UNKNOWN if seen >= ON_PATH else seen

    cdef int64_t root(self, uint32_t state) except -2 nogil:
        cdef uint32_t seen = cells(self)[state]
        if seen >= ON_PATH:
            return self._root
        return <int64_t> state if seen <= WANTED else -1

    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil:
        cdef size_t i
        for i in range(count):
            prefetch_line(cells(self) + states[i])


cdef inline uint32_t* cells(PathGraph graph) noexcept nogil:
    return <uint32_t*> graph._cells.data


cdef inline Class* classes(PathGraph graph) noexcept nogil:
    return <Class*> graph._classes.data


cdef inline ReserveEdge* edges(PathGraph graph) noexcept nogil:
    return <ReserveEdge*> graph._edges.data


cdef inline Class* top(PathGraph graph) noexcept nogil:
    return classes(graph) + graph._depth - 1


cdef inline uint32_t* top_members(PathGraph graph) noexcept nogil:
    return items(&graph._members) + top(graph).first_member


cdef inline size_t top_size(PathGraph graph) noexcept nogil:
    return graph._members.size - top(graph).first_member


cdef inline void reverse(ReserveEdge* first, ReserveEdge* end) noexcept nogil:
    """Reverses the new edges, so that the one added first is tried first."""
    while end - first > 1:
        end -= 1
        first[0], end[0] = end[0], first[0]
        first += 1


cdef inline int extend(PathGraph graph, ReserveEdge edge) except -1 nogil:
    """Makes the edge's target the root."""
    cdef uint32_t position = graph._members.size
    make_room(&graph._classes, (graph._depth + 1) * sizeof(Class))
    push(&graph._members, edge.target)
    classes(graph)[graph._depth] = Class(position, graph._edge_count, edge.marks, 0)
    graph._depth += 1
    cells(graph)[edge.target] = position + ON_PATH
    graph._root = edge.target
    graph._root_has_edges = False
    graph._first_new_edge = graph._edge_count
    return 0


cdef inline int merge_down_to(PathGraph graph, uint32_t position, uint32_t marks) except -1 nogil:
    """Takes in an edge from the top class to this member. Returns whether the class accepts."""
    cdef Class* last = top(graph)
    cdef uint32_t gathered = marks + 1
    if graph.marks is None:
        while top(graph).first_member > position:
            graph._depth -= 1
        return False
    while last.first_member > position:
        gathered = both(graph, both(graph, gathered, last.gathered), last.entry_marks + 1)
        graph._depth -= 1
        last -= 1
    gathered = both(graph, last.gathered, gathered)
    if gathered == last.gathered:
        return False
    last.gathered = gathered
    return graph.marks.accepts(gathered - 1)


cdef inline int64_t both(PathGraph graph, uint32_t gathered, uint32_t more) except -1 nogil:
    if gathered == more or more == 0 or (more == 1 and gathered != 0):
        return gathered
    return graph.gather(gathered, more)


cdef inline int make_dead(PathGraph graph, const uint32_t* members, size_t count) except -1 nogil:
    cdef size_t i
    for i in range(count):
        cells(graph)[members[i]] = DEAD
    if graph.recording:
        for i in range(count):
            push(&graph.became_dead, members[i])
    graph.dead_states += count
    graph.dead_classes += 1
    return 0


cdef inline int drop_top(PathGraph graph) except -1 nogil:
    make_dead(graph, top_members(graph), top_size(graph))
    graph._high_water = max(graph._high_water, graph._members.size)
    graph._members.size = top(graph).first_member
    graph._depth -= 1
    if graph._members.size + TRIM_STEP < graph._high_water:
        graph._high_water = graph._members.size
        trim(&graph._members.buffer, graph._members.size * sizeof(uint32_t))
        trim(&graph._classes, graph._depth * sizeof(Class))
        trim(&graph._edges, graph._edge_count * sizeof(ReserveEdge))
    return 0


cdef void clear(PathGraph graph) noexcept nogil:
    graph._depth = graph._floor = graph._edge_count = graph._members.size = 0
    graph._root = UINT32_MAX


cdef int accept(PathGraph graph) except -1 nogil:
    graph.note_accepted(top_members(graph), top_size(graph))
    return make_live(graph, graph._depth)


cdef int make_live(PathGraph graph, size_t depth) except -1 nogil:
    """The classes below `depth` become live. Those above reach none of them."""
    cdef size_t position, end = graph._members.size
    if depth < graph._depth:
        end = classes(graph)[depth].first_member
    for position in range(classes(graph)[graph._floor].first_member, end):
        cells(graph)[items(&graph._members)[position]] = LIVE
        if graph.recording:
            push(&graph.became_live, items(&graph._members)[position])
    graph._floor = depth
    if depth == graph._depth:
        clear(graph)
    return 0


cdef int64_t last_edge_to(PathGraph graph, uint32_t state, size_t depth) noexcept nogil:
    """The topmost reserve edge to `state` from the class at `depth` or above, or -1."""
    cdef size_t edge = graph._edge_count
    while depth < graph._depth and edge > classes(graph)[depth].first_edge:
        edge -= 1
        if edges(graph)[edge].target == state:
            return edge
    return -1


cdef int switch_root(PathGraph graph, uint32_t state) except -1 nogil:
    """Makes `state` the root, if some choice of successor edge would have. Returns whether so."""
    cdef ReserveEdge chosen = ReserveEdge(state, 0)
    cdef int64_t edge
    if cells(graph)[state] > WANTED or (graph._depth and graph._root_has_edges):
        return False
    if graph._depth > graph._floor + 1:
        edge = last_edge_to(graph, state, graph._depth - 2)
        if edge < 0:
            return False
        chosen = edges(graph)[edge]
        edges(graph)[edge] = ReserveEdge(graph._root, top(graph).entry_marks)
    if graph._depth:
        cells(graph)[graph._root] = WANTED
        graph._members.size -= 1
        graph._depth -= 1
    extend(graph, chosen)
    return True


cdef int add_edges_off_path(
    PathGraph graph, uint32_t source, const uint32_t* targets, size_t count
) except -1 nogil:
    """Takes edges from a state off the path, provided that none of them has to be kept."""
    cdef size_t i
    if cells(graph)[source] == LIVE:
        return 0
    for i in range(count):
        if cells(graph)[targets[i]] == LIVE:
            return graph.mark_terminal(source)
    for i in range(count):
        if cells(graph)[targets[i]] != DEAD:
            with gil:
                raise NotGuided(source)
    return 0
