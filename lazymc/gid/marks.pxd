from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer


cdef enum:
    COVERS = 1  # see `covers`
    ACCEPTS = 2


cdef struct Joined:
    uint32_t a
    uint32_t b
    uint32_t both


cdef class MarkTable:
    # Sets of marks, each `words` 64-bit words with the lowest first. Id 0 is the empty set.
    cdef readonly object acceptance
    cdef size_t words

    cdef size_t _count
    cdef size_t _pairs
    cdef size_t _mask
    cdef Buffer _sets
    cdef Buffer _verdicts
    cdef Buffer _slots
    cdef Buffer _condition
    cdef Buffer _scratch
    cdef Joined _joined[1024]

    cdef int64_t intern(self, const uint64_t* bits) except -1 nogil
    cdef int64_t join(self, uint32_t a, uint32_t b) except -1 nogil
    cdef bint accepts(self, uint32_t marks) noexcept nogil
    # Whether it has all of `acceptance.inf`, so that a part of it might be accepting.
    cdef bint covers(self, uint32_t marks) noexcept nogil
    # ACCEPTS, COVERS or 0, for a set that need not be interned.
    cdef char evaluate(self, const uint64_t* bits) noexcept nogil

    cdef uint32_t* _slot(self, const uint64_t* bits) noexcept nogil
    cdef int _rehash(self) except -1 nogil


cdef inline const uint64_t* bits_of(MarkTable table, uint32_t marks) noexcept nogil:
    """Valid until the next set is interned."""
    return <uint64_t*> table._sets.data + marks * table.words
