from lazymc.gid.algorithms.euler cimport EulerForest
from lazymc.gid.algorithms.forest cimport ForestGraph


cdef class LogGraph(ForestGraph):
    # A node's `extra` is the handle of its successor edge in the tours.
    cdef EulerForest _tours
