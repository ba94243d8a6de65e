cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer, Stack, items
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.pairing cimport Sources
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.store cimport Store


cdef enum Kind:  # of an edge
    PLAIN
    TO_COUNT
    DROPPED


@cython.final
cdef class Router:
    cdef Product product
    cdef Store store
    cdef Expander expander  # it gives up on a step of the automaton that it has not been taught
    cdef Sources sources
    cdef Stack required
    cdef Stack components  # for each automaton state; 0 unless its component may accept
    cdef int level_shift  # in the last word of a key
    cdef uint64_t state_mask  # of an automaton state without its level
    cdef long looped  # an accepting state with an edge to itself, or -1
    cdef Buffer outboxes  # for each worker, a stack of each kind but DROPPED; a size counts words
    cdef size_t workers, outgoing

    # Expands the first of the stored states, and returns how many: 0 if one of them needs a step
    # that is missing. The `expander` then has their edges, with the kind of each as its target id.
    cdef int64_t expand(
        self, const uint32_t* states, size_t count, bint in_components
    ) except -1 nogil
    # Puts those edges in the outboxes.
    cdef int send(self) except -1 nogil
    # Empties the outboxes. For each worker, the keys of the uncounted edges and of the counted.
    cdef list take_messages(self)


cdef inline uint32_t automaton_of(Router self, uint64_t last_word) noexcept nogil:
    return last_word >> self.product.states.automaton_shift & self.state_mask


cdef inline uint32_t level_of(Router self, uint64_t last_word) noexcept nogil:
    # In two steps, since a shift by 64 is undefined.
    return last_word >> self.level_shift - 1 >> 1


cdef inline uint32_t component_of(Router self, uint64_t last_word) noexcept nogil:
    cdef uint32_t automaton = automaton_of(self, last_word)
    return items(&self.components)[automaton] if automaton < self.components.size else 0
