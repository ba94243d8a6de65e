"""What a loop, or one thread of it, has met so far."""

from lazymc.frontends.model import DEADLOCK, FAULT, OUTGROWN, STUTTER

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN
cdef uint32_t IS_STUTTER = STUTTER, IS_DEADLOCK = DEADLOCK


cdef class Counts:
    def __cinit__(self):
        self.faulty = self.outgrown = -1

    cdef void count_flags(self, uint32_t state, uint32_t flags) noexcept nogil:
        if state != START:
            self.stutters += (flags & IS_STUTTER) != 0
            self.faults += (flags & IS_FAULT) != 0
            self.deadlocks += (flags & IS_DEADLOCK) != 0
        if flags & IS_OUTGROWN:
            self.outgrown = state
        elif flags & IS_FAULT and self.faulty < 0:
            self.faulty = state
