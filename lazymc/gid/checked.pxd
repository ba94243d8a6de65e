from lazymc.gid.core cimport Graph, Refiner
from lazymc.gid.marks cimport MarkTable
from lazymc.native.buffer cimport Buffer, Stack


cdef class CallbackRefiner(Refiner):
    cdef object _rescues


cdef class CheckedGraph:
    cdef readonly dict ids
    cdef readonly list states  # by id
    cdef readonly MarkTable marks
    cdef public Refiner refiner
    cdef readonly size_t failures  # batches that were taken back after the graph had seen them

    cdef str _algorithm
    cdef Graph _graph  # None while it has to be built again from the log
    cdef Stack _log
    cdef Buffer _closed  # a byte for each id
    cdef object _known_marks
    cdef bint _updating
