cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.gid.marks cimport MarkTable
from lazymc.native.barrier cimport Barrier
from lazymc.native.stepper cimport Request, Stepper
from lazymc.search.product.automaton_table cimport AutomatonTable
from lazymc.search.product.dead_set cimport DeadSet
from lazymc.search.storage.states cimport States

ctypedef int64_t (*Expand)(const Request*) noexcept nogil


cdef enum:
    START = 0  # the id of a state before all others, with an edge to each initial one

    # The flags of an expansion: those of the model's steps, in the low byte, and these.
    DISCHARGED = 1 << 8  # an edge leaves the automaton with no obligation
    PRUNED_SHIFT = 10  # above this: 1 + the index of the guide that pruned it


cdef enum Fairness:
    NO_FAIRNESS
    FAIR_SETS
    WEAK
    STRONG


@cython.final
cdef class Product:
    cdef readonly object space, automaton
    cdef readonly object start  # the successors of START
    cdef readonly MarkTable marks
    cdef readonly Barrier barrier
    cdef States states
    cdef AutomatonTable steps
    cdef Expand native  # or NULL
    cdef Stepper stepper  # or None
    cdef size_t model_mark_bits, model_mark_words, record_words
    # An edge's marks are the automaton's words, then the model's as `fairness` makes them.
    cdef size_t own_mark_bits, own_mark_words, fair_words
    cdef Fairness fairness
    cdef uint64_t ignored  # flags of a step that gives no edge
    cdef readonly uint32_t watched  # flags that make a state terminal
    cdef public DeadSet pruning  # the first guide's dead states, or None
