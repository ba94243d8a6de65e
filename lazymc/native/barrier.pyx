"""The pause barrier: stops the workers while the main thread moves or changes shared tables.

Each side first sets its own counter and then reads the other's, with a full memory fence between,
so at least one of them sees the other.
"""

cimport cython
from posix.unistd cimport usleep

from lazymc.native.platform cimport atomic_add, atomic_load, atomic_store


cdef extern from "<sched.h>" nogil:
    int sched_yield()


cdef void back_off(uint32_t waits) noexcept nogil:
    """Waits a little: most waits are over at once, and a long one must not burn a core."""
    if waits < 2000:
        sched_yield()
    else:
        usleep(200)


@cython.final
cdef class Barrier:
    """Starts out closed."""

    def __cinit__(self):
        self.closures = 1

    def resume(self):
        self.open()

    def pause(self):
        with nogil:
            self.close()

    def begin(self):
        atomic_store(&self.finished, 0)

    def finish(self):
        atomic_store(&self.finished, 1)

    cdef void close(self) noexcept nogil:
        cdef uint32_t waits = 0
        atomic_add(&self.closures, 1)
        while atomic_add(&self.inside, 0):
            waits += 1
            back_off(waits)

    cdef void open(self) noexcept nogil:
        atomic_add(&self.closures, <uint32_t> -1)

    cdef bint enter(self) noexcept nogil:
        if atomic_load(&self.closures):
            return False
        atomic_add(&self.inside, 1)
        if not atomic_add(&self.closures, 0):
            return True
        self.leave()
        return False

    cdef void leave(self) noexcept nogil:
        atomic_add(&self.inside, <uint32_t> -1)
