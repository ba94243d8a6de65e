"""Sets of marks of any width, interned so that an edge carries one 32-bit id."""

from libc.string cimport memcmp, memcpy, memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport mix
from lazymc.native.words cimport get_int, put_int


cdef class MarkTable:
    def __cinit__(self, acceptance, width):
        self.acceptance = acceptance
        self.words = max(1, (max(width, acceptance.width) + 63) // 64)
        self._pairs = len(acceptance.pairs)
        cdef size_t size = self.words * sizeof(uint64_t)
        parts = [acceptance.inf, *[part for pair in acceptance.pairs for part in pair]]
        cdef bytes condition = b"".join([part.to_bytes(size, "little") for part in parts])
        reserve(&self._condition, len(condition))
        memcpy(self._condition.data, <char*> condition, len(condition))
        reserve(&self._scratch, size)
        self._mask = 7
        self._rehash()
        self.intern(<uint64_t*> self._scratch.data)

    def __dealloc__(self):
        release(&self._sets)
        release(&self._verdicts)
        release(&self._slots)
        release(&self._condition)
        release(&self._scratch)

    def __len__(self):
        return self._count

    def id_of(self, marks):
        """The id of a set of marks given as an int. OverflowError if it is too wide."""
        put_int(<uint64_t*> self._scratch.data, self.words, marks)
        return self.intern(<uint64_t*> self._scratch.data)

    def value(self, size_t marks):
        """The set with this id, as an int."""
        if marks >= self._count:
            raise IndexError(f"no set of marks has the id {marks}")
        return get_int(bits_of(self, marks), self.words)

    cdef int64_t intern(self, const uint64_t* bits) except -1 nogil:
        cdef size_t size = self.words * sizeof(uint64_t)
        cdef uint32_t known = self._slot(bits)[0]
        if known:
            return known - 1
        if 2 * self._count > self._mask:
            self._rehash()
        reserve(&self._sets, (self._count + 1) * size)
        reserve(&self._verdicts, self._count + 1)
        memcpy(self._sets.data + self._count * size, bits, size)
        self._verdicts.data[self._count] = self.evaluate(bits)
        self._count += 1
        self._slot(bits)[0] = self._count
        return self._count - 1

    cdef int64_t join(self, uint32_t a, uint32_t b) except -1 nogil:
        if a == b or b == 0:
            return a
        if a == 0:
            return b
        cdef Joined* cached = &self._joined[(a * 61 + b) & 1023]
        cdef uint64_t* both = <uint64_t*> self._scratch.data
        cdef size_t word
        if cached.a != a or cached.b != b:
            for word in range(self.words):
                both[word] = bits_of(self, a)[word] | bits_of(self, b)[word]
            cached.both = self.intern(both)
            cached.a = a
            cached.b = b
        return cached.both

    cdef bint accepts(self, uint32_t marks) noexcept nogil:
        return self._verdicts.data[marks] == ACCEPTS

    cdef bint covers(self, uint32_t marks) noexcept nogil:
        return self._verdicts.data[marks] != 0

    cdef uint32_t* _slot(self, const uint64_t* bits) noexcept nogil:
        """The slot that holds one more than the id of `bits`, or the empty one where it would."""
        cdef uint32_t* slots = <uint32_t*> self._slots.data
        cdef uint64_t at = 1
        cdef size_t word
        for word in range(self.words):
            at = mix(at ^ bits[word], 0x9E3779B97F4A7C15ULL)
        at &= self._mask
        while slots[at] and memcmp(bits_of(self, slots[at] - 1), bits, 8 * self.words):
            at = (at + 1) & self._mask
        return &slots[at]

    cdef int _rehash(self) except -1 nogil:
        cdef size_t marks, size = 2 * (self._mask + 1)
        reserve(&self._slots, size * sizeof(uint32_t))
        memset(self._slots.data, 0, size * sizeof(uint32_t))
        self._mask = size - 1
        for marks in range(self._count):
            self._slot(bits_of(self, marks))[0] = marks + 1
        return 0

    cdef char evaluate(self, const uint64_t* bits) noexcept nogil:
        cdef const uint64_t* part = <uint64_t*> self._condition.data
        cdef uint64_t requested, answered
        cdef size_t word, _pair
        for word in range(self.words):
            if part[word] & ~bits[word]:
                return 0
        part += self.words
        for _pair in range(self._pairs):
            requested = answered = 0
            for word in range(self.words):
                requested |= part[word] & bits[word]
                answered |= part[self.words + word] & bits[word]
            if requested and not answered:
                return COVERS
            part += 2 * self.words
        return ACCEPTS
