"""Which open state is expanded next: the only thing in which the search orders differ."""

cimport cython
from libc.string cimport memmove

from lazymc.gid.core cimport DEAD, LIVE
from lazymc.native.buffer cimport items, push, release, reserve
from lazymc.native.platform cimport mix
from lazymc.search.product.tables cimport START


@cython.final
cdef class Frontier:
    def __cinit__(self, Graph graph not None, order, seed):
        self.graph = graph
        self.guided = order == "guided"
        self.random = order == "random"
        self.shuffles = seed is not None and not self.random
        self.seed = (seed or 0) % 2**64
        self.enqueue(START)

    def __dealloc__(self):
        release(&self.queue.buffer)
        release(&self.queued)

    cdef int64_t next_open(self) except -2 nogil:
        if self.guided:
            return self.graph.root(START)
        cdef int status = self.graph.status(START)
        if status == LIVE or status == DEAD or self.head == self.queue.size:
            return -1
        cdef uint32_t* queue = items(&self.queue)
        cdef size_t waiting = self.queue.size - self.head
        if self.head > waiting:
            memmove(queue, queue + self.head, waiting * sizeof(uint32_t))
            self.head, self.queue.size = 0, waiting
        cdef size_t chosen = self.head + (self.random_below(waiting) if self.random else 0)
        cdef uint32_t state = queue[chosen]
        queue[chosen] = queue[self.head]
        self.head += 1
        return state

    cdef int offer(self, uint32_t* targets, uint32_t* marks, size_t count) except -1 nogil:
        cdef size_t i, j
        if self.shuffles:
            for i in range(1, count):
                j = self.random_below(i + 1)
                targets[i], targets[j] = targets[j], targets[i]
                marks[i], marks[j] = marks[j], marks[i]
        if not self.guided:
            for i in range(count):
                self.enqueue(targets[i])
        return 0

    cdef int enqueue(self, uint32_t state) except -1 nogil:
        reserve(&self.queued, state // 8 + 1)
        if not self.queued.data[state // 8] & (1 << state % 8):
            self.queued.data[state // 8] |= 1 << state % 8
            push(&self.queue, state)
        return 0

    cdef size_t random_below(self, size_t bound) noexcept nogil:
        self.seed += 0x9E3779B97F4A7C15ULL
        return mix(self.seed, self.seed ^ 0xD6E8FEB86659FD93ULL) % bound
