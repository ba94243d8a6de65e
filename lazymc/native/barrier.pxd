cimport cython
from libc.stdint cimport uint32_t

from lazymc.native.platform cimport atomic_load, atomic_store, swap_if


@cython.final
cdef class Barrier:
    cdef char before[64]  # the counters get a cache line of their own
    cdef uint32_t closures  # open when 0
    cdef uint32_t inside  # the number of workers between `enter` and `leave`
    cdef uint32_t finished
    cdef char after[64]

    # For the main thread. Closures nest; `close` returns once no worker is inside, and must be
    # called without the GIL, which a worker needs to raise an exception.
    cdef void close(self) noexcept nogil
    cdef void open(self) noexcept nogil
    # For a worker. `enter` returns False if the barrier is closed.
    cdef bint enter(self) noexcept nogil
    cdef void leave(self) noexcept nogil


cdef void back_off(uint32_t waits) noexcept nogil


cdef inline void lock(uint32_t* word) noexcept nogil:
    """A spin lock, for sections of a few nanoseconds. It yields in case the holder has no core."""
    cdef uint32_t spins = 0
    while atomic_load(word) or not swap_if(word, 0, 1):
        spins += 1
        if spins % 1024 == 0:
            back_off(spins // 1024)


cdef inline void unlock(uint32_t* word) noexcept nogil:
    atomic_store(word, 0)
