cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.native.platform cimport high_product, prefetch


cdef enum:
    # As in SPIN. A fourth covers a little more where there is room, and much less elsewhere.
    HASHES = 3


@cython.final
cdef class Filter:
    cdef Buffer bits
    cdef size_t size  # in bits
    cdef size_t added

    # Sets the bits of each hash in turn. A hash is new if one of its bits was not set before.
    cdef void add_all(self, const uint64_t* hashes, size_t count, uint32_t* is_new) noexcept nogil


cdef inline size_t bit_of(size_t size, uint64_t hashed, size_t k) noexcept nogil:
    """Double hashing (Dillinger and Manolios, 2004)."""
    return high_product(hashed + k * (hashed << 32 | hashed >> 32), size)


cdef inline void fetch(Filter self, uint64_t hashed) noexcept nogil:
    cdef size_t k
    for k in range(<size_t> HASHES):
        prefetch(self.bits.data + bit_of(self.size, hashed, k) // 8)


cdef inline bint is_known(Filter self, uint64_t hashed) noexcept nogil:
    cdef const uint64_t* words = <uint64_t*> self.bits.data
    cdef size_t k, bit, known = 1
    for k in range(<size_t> HASHES):
        bit = bit_of(self.size, hashed, k)
        known &= words[bit // 64] >> bit % 64
    return known


cdef inline bint add_if_new(Filter self, uint64_t hashed) noexcept nogil:
    cdef uint32_t is_new
    self.add_all(&hashed, 1, &is_new)
    return is_new
