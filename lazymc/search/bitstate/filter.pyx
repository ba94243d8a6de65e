"""A Bloom filter over the hashes of states."""

cimport cython
from libc.math cimport exp

from lazymc.native.buffer cimport release, reserve

cdef enum:
    STEPS = 1000  # of the sum in `omitted`
    AT_ONCE = 256


@cython.final
cdef class Filter:
    def __cinit__(self, size_t size):
        """`size` is in bytes."""
        reserve(&self.bits, (size + 7) // 8 * 8)
        self.size = 8 * size

    def __dealloc__(self):
        release(&self.bits)

    cdef void add_all(self, const uint64_t* hashes, size_t count, uint32_t* is_new) noexcept nogil:
        """The bits of later hashes are fetched meanwhile, so that the waits for memory overlap."""
        cdef uint64_t* words = <uint64_t*> self.bits.data
        cdef size_t i, k, bit, size = self.size, added = 0, done = 0, part
        cdef size_t[AT_ONCE * HASHES] bits
        cdef uint64_t known, word
        while done < count:
            part = min(count - done, <size_t> AT_ONCE)
            for i in range(part):
                for k in range(<size_t> HASHES):
                    bits[i * HASHES + k] = bit = bit_of(size, hashes[done + i], k)
                    prefetch(words + bit // 64)
            for i in range(part):
                known = 1
                for k in range(<size_t> HASHES):
                    bit = bits[i * HASHES + k]
                    word = words[bit // 64]
                    known &= word >> bit % 64
                    words[bit // 64] = word | <uint64_t> 1 << bit % 64
                is_new[done + i] = known ^ 1
                added += known ^ 1
            done += part
        self.added += added

    @property
    def omitted(self):
        """The expected number of new states that were taken for old."""
        cdef double mistaken, offered = 0, total = 0, share = <double> self.added / STEPS
        for _ in range(STEPS):
            mistaken = min((1 - exp(-HASHES * offered / self.size)) ** HASHES, 0.999)
            total += share * mistaken / (1 - mistaken)
            offered += share / (1 - mistaken)
        return total
