"""Finds accepting cycles that lazy merging has left unmerged.

A reserve edge is looked at only when a successor dies, which in an infinite graph may be never.
So whenever the graph has doubled, its classes are fed to a fresh `PathGraph`.
"""

from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.algorithms.path cimport PathGraph
from lazymc.gid.algorithms.reserves cimport HEADER, SIZE, marks_of, next_group, group_at
from lazymc.gid.algorithms.union_find cimport Node, find
from lazymc.gid.core cimport UNKNOWN
from lazymc.native.buffer cimport Buffer, Stack, items, release

from lazymc.limits import checkpoint


cdef int sweep(Reserves graph) except -1 with gil:
    cdef PathGraph whole = PathGraph(graph.marks)
    cdef size_t start, steps = 0
    cdef int64_t x
    whole.reserve(graph.states)
    for start in range(graph.states):
        if graph.nodes[start].status != UNKNOWN:
            continue
        x = whole.root(start)
        while x >= 0:
            expand(graph, whole, x)
            x = whole.root(start)
            steps += 1
            if steps % 65536 == 0:
                checkpoint()
        if whole.accepted:
            return accept(graph, whole.accepted[0])
    return 0


cdef int expand(Reserves graph, PathGraph whole, uint32_t x) except -1 nogil:
    cdef Node* node = &graph.nodes[x]
    cdef uint32_t group = next_group(graph, node, 0)
    cdef const uint32_t* edges
    cdef size_t i
    # First, since a cycle through the class may need any edge inside it.
    if marks_of(graph, x).gathered:
        add_edge(graph, whole, x, x, marks_of(graph, x).gathered - 1)
    add_edge(graph, whole, x, node.successor, marks_of(graph, x).of_successor_edge)
    while group:
        edges = group_at(graph, group) + <size_t> HEADER
        for i in range(<size_t> group_at(graph, group)[SIZE] // 2):
            add_edge(graph, whole, x, edges[2 * i], edges[2 * i + 1])
        group = next_group(graph, node, group)
    return whole.close(x)


cdef inline int add_edge(
    Reserves graph, PathGraph whole, uint32_t x, uint32_t target, uint32_t marks
) except -1 nogil:
    cdef uint32_t y = find(graph.nodes, target)
    return whole.add_edges(x, &y, &marks, 1) if graph.nodes[y].status == UNKNOWN else 0


cdef int accept(Reserves graph, classes) except -1:
    cdef Stack members = Stack(Buffer(NULL, 0), 0)
    try:
        for x in classes:
            graph.list_members(x, &members)
        graph.note_accepted(items(&members), members.size)
    finally:
        release(&members.buffer)
    return graph.make_live(classes[0])
