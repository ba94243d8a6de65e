from libc.stdint cimport uint32_t

from lazymc.search.product.tables cimport PRUNED_SHIFT, START


cdef class Counts:
    cdef public size_t expanded, pruned, transitions, stutters, deadlocks, faults
    cdef public long faulty  # -1 until a step has faulted; then its state, if this loop has met it
    cdef public long outgrown  # a state with a successor that does not fit, or -1

    cdef void count_flags(self, uint32_t state, uint32_t flags) noexcept nogil


cdef inline void count(Counts counts, uint32_t state, uint32_t flags, size_t edges) noexcept nogil:
    """Counts a state, given the flags of its expansion."""
    if flags >> PRUNED_SHIFT:
        counts.pruned += 1
    elif state != START:
        counts.expanded += 1
        counts.transitions += edges
    if flags:
        counts.count_flags(state, flags)
