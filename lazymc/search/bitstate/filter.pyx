"""A Bloom filter over the hashes of states."""

cimport cython
from libc.math cimport exp

from lazymc.native.buffer cimport release, reserve

cdef enum:
    STEPS = 1000  # of the sum in `omitted`


@cython.final
cdef class Filter:
    def __cinit__(self, size_t size):
        """`size` is in bytes."""
        reserve(&self.bits, (size + 7) // 8 * 8)
        self.size = 8 * size

    def __dealloc__(self):
        release(&self.bits)

    @property
    def omitted(self):
        """The expected number of new states that were taken for old."""
        cdef double mistaken, offered = 0, total = 0, share = <double> self.added / STEPS
        for _ in range(STEPS):
            mistaken = min((1 - exp(-HASHES * offered / self.size)) ** HASHES, 0.999)
            total += share * mistaken / (1 - mistaken)
            offered += share / (1 - mistaken)
        return total
