from lazymc.gid.algorithms.reserves cimport Reserves


# Looks for an accepting cycle among all edges, in linear time, and makes it terminal.
cdef int sweep(Reserves graph) except -1 with gil
