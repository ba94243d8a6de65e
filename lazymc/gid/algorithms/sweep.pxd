from lazymc.gid.algorithms.digraph cimport Digraph


# Looks for an accepting cycle among all edges, in linear time, and makes it terminal.
cdef int sweep(Digraph graph) except -1 with gil
