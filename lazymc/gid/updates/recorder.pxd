from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Stack


cdef class Recorder(Graph):
    cdef Graph _inner
    cdef Stack _log
