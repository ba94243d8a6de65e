cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport Graph
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport Product
from lazymc.search.threads.expansion_cache cimport Batch, ExpansionCache, Span


cdef enum:
    REMEMBERED = 1 << 10


@cython.final
cdef class Lookahead:
    cdef Product product
    cdef Graph graph
    cdef Expander expander
    cdef size_t reserved
    cdef public ExpansionCache cache  # None while the search is small
    cdef Span room
    # The ids that the latest batches created: a stack that forgets its oldest entries.
    cdef Span created[REMEMBERED]
    cdef size_t top, bottom

    # Puts the state's edges into `expander`, reserves their ids in `graph`, and returns its flags.
    cdef int64_t edges_from(self, uint32_t state) except -1 nogil
