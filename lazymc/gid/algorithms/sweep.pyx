"""Finds accepting cycles that lazy merging has left unmerged.

A reserve edge is looked at only when a successor dies, which in an infinite graph may be never.
So whenever the graph has doubled, its classes are fed to a fresh `PathGraph`, along the back edges:
reversing every edge preserves the cycles.
"""

from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.algorithms.digraph cimport Node, find, next_back
from lazymc.gid.algorithms.path cimport PathGraph
from lazymc.gid.core cimport UNKNOWN
from lazymc.native.buffer cimport Buffer, Stack, items, release

from lazymc.limits import checkpoint


cdef int sweep(Digraph graph) except -1 with gil:
    cdef PathGraph reverse = PathGraph(graph.marks)
    cdef size_t start, steps = 0
    cdef int64_t x
    reverse.reserve(graph.states)
    for start in range(graph.states):
        if graph.nodes[start].status != UNKNOWN:
            continue
        x = reverse.root(start)
        while x >= 0:
            expand(graph, reverse, x)
            x = reverse.root(start)
            steps += 1
            if steps % 65536 == 0:
                checkpoint()
        if reverse.accepted:
            return accept(graph, reverse.accepted[0])
    return 0


cdef int expand(Digraph graph, PathGraph reverse, uint32_t x) except -1 nogil:
    cdef Node* node = &graph.nodes[x]
    cdef uint32_t y, marks = node.gathered - 1, edge = next_back(node, graph.edges, 0)
    # First, since a cycle through the class may need any edge inside it.
    if node.gathered:
        reverse.add_edges(x, &x, &marks, 1)
    while edge:
        y = find(graph.nodes, graph.edges[edge].source)
        if graph.nodes[y].status == UNKNOWN:
            reverse.add_edges(x, &y, &graph.edges[edge].marks, 1)
        edge = next_back(node, graph.edges, edge)
    return reverse.close(x)


cdef int accept(Digraph graph, classes) except -1:
    cdef Stack members = Stack(Buffer(NULL, 0), 0)
    try:
        for x in classes:
            graph.list_members(x, &members)
        graph.note_accepted(items(&members), members.size)
    finally:
        release(&members.buffer)
    return graph.make_live(classes[0])
