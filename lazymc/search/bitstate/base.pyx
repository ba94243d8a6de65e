"""What the bitstate searches share: a Bloom filter in place of the store (Holzmann, 1988 and 1998),
and a stack of whole states. The bottom of a deep stack waits in a file, as under SPIN's -DSC.

The GID needs a number for every state that may lie on a cycle, so it cannot work in fixed memory.
What these searches find is real. They may miss anything.
"""

from libc.string cimport memmove

from lazymc.native.buffer cimport release, reserve
from lazymc.native.words cimport get_int
from lazymc.search.counts cimport count
from lazymc.search.product.tables cimport PRUNED_SHIFT, START

from tempfile import TemporaryFile

from lazymc.errors import LimitReached
from lazymc.frontends.model import FAULT, OUTGROWN

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN


cdef class BitstateLoop(Counts):
    """It stands in for a `Loop`."""

    def __cinit__(self, Product product not None, size_t size, size_t stack_size, *_more):
        """`size` and `stack_size` are in bytes. The product must not compress its states."""
        self.product = product
        self.expander, self.storing = Expander(product), Expander(product)
        self.filter = Filter(size)
        self.words = product.states.store.words
        self.stride = sizeof(Entry) + 8 * self.words
        self.half = stack_size // self.stride // 2 + 1

    def __dealloc__(self):
        if self.file is not None:
            self.file.close()
        release(&self.stack)

    @property
    def dead(self):
        """Whether it has nothing left to try, which proves nothing."""
        return self.begun and not self.size and not self.live

    @property
    def stored(self):
        return self.expanded + self.pruned + self.size

    def current_states(self):
        first = max(self.base + 4, self.size) - 4
        return [unpacked(self, at) for at in range(first, self.size)]

    def sample(self, size_t most):
        spread = range(self.base, self.size, (self.size - self.base) // most + 1)
        return [unpacked(self, at)[0] for at in spread]

    def advance(self, size_t states):
        with nogil:
            if not self.begun:
                self.begun = True
                self.expander.targets.count = 0
                self.live = self.expander.generate(START) & self.product.watched != 0
                self.begin()
            while states and self.size and not self.live and self.outgrown < 0:
                if self.size == self.base:
                    self.read_back()
                elif self.size - self.base > 2 * self.half:
                    spill(self)
                states -= self.step(states)

    cdef int begin(self) except -1 nogil:
        raise NotImplementedError

    cdef int step(self, size_t most) except -1 nogil:
        raise NotImplementedError

    cdef int count_expansion(self, size_t at, uint32_t flags, size_t edges) except -1 nogil:
        cdef uint32_t state = START + 1  # only a fault or an outgrown step needs the real id
        if flags & IS_OUTGROWN or (flags & IS_FAULT and self.faulty < 0):
            with gil:
                state = self.stored_as(at)
        count(self, state, flags, edges)
        if flags >> PRUNED_SHIFT:
            self.product.pruning.count_pruned(flags >> PRUNED_SHIFT)
        self.live |= flags & self.product.watched != 0
        return 0

    cdef int read_back(self) except -1 nogil:
        cdef size_t length = self.half * self.stride, kept = (self.size - self.base) * self.stride
        with gil:
            self.file.seek((self.base - self.half) * self.stride)
            data = self.file.read(length)
            reserve(&self.stack, length + kept)
            memmove(self.stack.data + length, self.stack.data, kept)
            memmove(self.stack.data, <char*> data, len(data))
        self.base -= self.half
        return 0

    cdef uint32_t stored_as(self, size_t at) except 0:
        """Adds an entry's state to the store. It leaves the expander's batch as it is."""
        return self.storing.pack(*unpacked(self, at))


cdef int spill(BitstateLoop self) except -1 with gil:
    cdef size_t length = self.half * self.stride
    if self.size >> 31:
        raise LimitReached("the stack of the bitstate search is full")
    try:
        if self.file is None:
            self.file = TemporaryFile()
        self.file.seek(self.base * self.stride)
        self.file.write(self.stack.data[:length])
    except OSError as error:
        raise LimitReached(f"the stack could not be kept in a temporary file: {error}") from None
    self.base += self.half
    memmove(self.stack.data, self.stack.data + length, (self.size - self.base) * self.stride)
    return 0


cdef unpacked(BitstateLoop self, size_t at):
    automaton = self.expander.load(key_of(entry(self, at)))
    return get_int(self.expander.cursor.state, self.product.states.state_words), automaton
