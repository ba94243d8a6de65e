"""Finds accepting cycles that lazy merging has left unmerged.

A reserve edge is looked at only when a successor dies, which in an infinite graph may be never.
So whenever the graph has doubled, its classes are fed to a fresh `PathGraph`, along the back edges:
turning every edge round leaves the cycles as they are.
"""

from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport UNKNOWN
from lazymc.gid.algorithms.digraph cimport Node, find, next_back
from lazymc.gid.algorithms.path cimport PathGraph
from lazymc.native.buffer cimport Stack, items, release

from lazymc.limits import checkpoint


cdef int sweep(Digraph graph) except -1 nogil:
    with gil:
        found = accepting_classes(graph)
        if found is not None:
            accept(graph, found)
    return 0


cdef object accepting_classes(Digraph graph):
    cdef PathGraph turned = PathGraph(graph.marks)
    cdef size_t start, steps = 0
    cdef int64_t x
    turned.reserve(graph.states)
    for start in range(graph.states):
        if graph.nodes[start].status != UNKNOWN:
            continue
        x = turned.root(start)
        while x >= 0:
            expand(graph, turned, x)
            x = turned.root(start)
            steps += 1
            if steps % 65536 == 0:
                checkpoint()
        if turned.accepted:
            break
    return turned.accepting_class()


cdef int expand(Digraph graph, PathGraph turned, uint32_t x) except -1 nogil:
    cdef Node* node = &graph.nodes[x]
    cdef uint32_t y, marks = node.gathered - 1, edge = next_back(node, graph.edges, 0)
    # First, since a cycle through the class may need any edge inside it.
    if node.gathered:
        turned.add_edges(x, &x, &marks, 1)
    while edge:
        y = find(graph.nodes, graph.edges[edge].source)
        if graph.nodes[y].status == UNKNOWN:
            turned.add_edges(x, &y, &graph.edges[edge].marks, 1)
        edge = next_back(node, graph.edges, edge)
    return turned.close(x)


cdef int accept(Digraph graph, classes) except -1:
    cdef Stack members
    members.buffer.data, members.buffer.capacity, members.size = NULL, 0, 0
    try:
        for x in classes:
            graph.list_members(x, &members)
        graph.note_accepted(items(&members), members.size)
    finally:
        release(&members.buffer)
    return graph.make_live(classes[0])
