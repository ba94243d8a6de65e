cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Stack
from lazymc.search.counts cimport Counts
from lazymc.search.parallel.classes cimport PATHS, Classes
from lazymc.search.parallel.path cimport Path
from lazymc.search.parallel.team cimport Team
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.pairing cimport MOST_STATES, Sources
from lazymc.search.storage.store cimport Ids


@cython.final
cdef class Worker(Counts):
    cdef Team team
    cdef Classes classes
    cdef Expander expander
    cdef readonly size_t repeated  # expansions of a state that had been counted
    cdef readonly double seconds  # that it has worked, unless it is the main thread's
    cdef Ids ids[2]  # for transient states, and for cyclic ones
    cdef Stack waiting  # the open transient states, the next on top
    cdef Stack found  # those that the present batch has added to the store
    cdef Path paths[PATHS]
    cdef size_t turn  # counts the batches, so that each path comes first in turn
    cdef size_t budget  # its share of the team's
    cdef size_t credit  # new states that it has expanded, which repeats use up
    cdef uint64_t seed
    cdef bint busy, shuffles
    cdef bint gives_way  # it has only repeats, and leaves them to a busy worker for a moment

    cdef Sources batch
    cdef uint32_t states[MOST_STATES]  # of the batch; those of paths come first
    cdef size_t path_count
    cdef Path* owners[PATHS]
    cdef char after[64]
