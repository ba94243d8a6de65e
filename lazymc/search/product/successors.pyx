"""Lists the successors of model states as records, by whichever interface the state space has.

A record is the words of the state, a word of flags, the words of its letter, and those of the
marks of the step.
"""

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport coarse_clock
from lazymc.native.stepper cimport Request
from lazymc.native.words cimport get_int, put_int

from lazymc.limits import checkpoint

cdef enum:
    LONGEST_POLL_INTERVAL = 32  # states
    # A batch ends once its records reach either of these.
    ENOUGH_STEPS = 512
    ENOUGH_WORDS = 1 << 15


cdef class Successors:
    def __cinit__(self, Product product not None, *, bint is_main=True):
        self.product, self.is_main = product, is_main
        self.enough = min(<size_t> ENOUGH_STEPS, ENOUGH_WORDS // product.record_words + 1)
        reserve_records(self, 64)

    def __dealloc__(self):
        release(&self.records)

    cdef int poll_limits(self) except -1 nogil:
        # By the clock, since one step of a model can take nanoseconds or a tenth of a second.
        cdef uint64_t now = coarse_clock()
        self.poll_interval = min(self.poll_interval + 1, <size_t> LONGEST_POLL_INTERVAL)
        self.until_poll = self.poll_interval
        if now != self.last_poll:
            self.last_poll, self.poll_interval, self.until_poll = now, 1, 1
            with gil:
                checkpoint()
        return 0

    cdef int64_t add_records(
        self, const uint64_t* states, size_t count, size_t stride, size_t first, int64_t* ends
    ) except -1 nogil:
        cdef size_t i
        cdef Request request
        if self.is_main and not self.until_poll:
            self.poll_limits()
        if self.is_main:
            count = min(count, self.until_poll)
        if self.product.native != NULL:
            request = Request(states, count, stride, NULL, 0, self.enough - first, ends)
            count = add_natively(self, request, first)
            for i in range(count):
                ends[i] += first
        else:
            count, ends[0] = 1, add_one(self, states, first)
        self.until_poll -= count if self.is_main else 0
        return count

    cdef int64_t add_start(self, size_t first) except -1 nogil:
        with gil:
            return add_tuples(self, first, self.product.start)


cdef inline int64_t add_natively(Successors self, Request request, size_t first) except -1 nogil:
    cdef int64_t done
    while True:
        request.out, request.capacity = record_at(self, first), self.record_capacity - first
        done = self.product.native(&request)
        if done:
            return done
        reserve_records(self, self.record_capacity + 1)


cdef inline int64_t add_one(Successors self, const uint64_t* state, size_t first) except -1 nogil:
    cdef size_t count, room
    if self.product.stepper is None:
        with gil:
            packed = get_int(state, self.product.states.state_words)
            return add_tuples(self, first, self.product.space.successors(packed))
    while True:
        room = self.record_capacity - first
        count = self.product.stepper.expand(state, record_at(self, first), room)
        if count <= room:
            return first + count
        reserve_records(self, first + count)


cdef int64_t add_tuples(Successors self, size_t first, successors) except -1:
    cdef size_t state_words = self.product.states.state_words
    cdef size_t letter_words = self.product.steps.letter_words
    reserve_records(self, first + len(successors))
    cdef uint64_t* record = record_at(self, first)
    for state, flags, letter, marks in successors:
        put_int(record, state_words, state)
        record[state_words] = flags
        put_int(record + state_words + 1, letter_words, letter)
        put_int(record + state_words + 1 + letter_words, self.product.model_mark_words, marks)
        record += self.product.record_words
    return first + len(successors)


cdef int reserve_records(Successors self, size_t count) except -1 nogil:
    if count > self.record_capacity:
        reserve(&self.records, 2 * count * 8 * self.product.record_words)
        self.record_capacity = 2 * count
    return 0
