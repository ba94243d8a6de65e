"""Writes the rows of a `StateGraph` as the records that the search reads.

Under fairness the marks are three runs of words. The first has a bit for each weakly fair name,
set where it is taken or not enabled. The second and third have one for each strongly fair name,
set where it is taken and where it is enabled.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lazymc.frontends.python.graph cimport FAILED, StateGraph
from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.stepper cimport Stepper
from lazymc.native.words cimport put_int

from lazymc.frontends.model import DEADLOCK, FAULT, OUTGROWN, STUTTER

cdef uint64_t IS_FAULT = FAULT, IS_END = STUTTER | DEADLOCK, IS_OUTGROWN = OUTGROWN

cdef enum:
    UNFAIR = 0x7FFFFFFF
    NO_ROOM = 0x7FFFFFFE

NO_MARK, NO_ROOM_FOR_MARK = UNFAIR, NO_ROOM

# Cython cannot tell that the GIL is held, and asking for it again costs a twentieth of a search.
ctypedef int64_t (*WithGil)(Records, uint32_t, uint64_t*, size_t) except -1 nogil


@cython.final
cdef class Records(Stepper):
    cdef StateGraph graph
    cdef object letter_of, mark_of
    cdef public object watch  # None, or called with each state before its records are made
    cdef size_t weak_words, strong_words, letter_count
    cdef Buffer letters  # for each of the graph's truths
    cdef Stack marks  # for each name
    cdef Buffer common  # the marks that all the steps of a state have

    def __cinit__(self, StateGraph graph, atom_count, letter_of, mark_of, weak_words, strong_words):
        """`letter_of` takes a truth. `mark_of` takes the number of a name, and gives the bit that
        is set where it is taken, or NO_MARK, or NO_ROOM_FOR_MARK."""
        self.graph = graph
        self.letter_of = letter_of if atom_count else None
        self.mark_of = mark_of
        self.weak_words, self.strong_words = weak_words, strong_words
        self.state_words = 1
        self.letter_words = max(1, (atom_count + 63) // 64)
        self.mark_words = weak_words + 2 * strong_words
        reserve(&self.common, 8 * self.mark_words)

    def __dealloc__(self):
        release(&self.letters)
        release(&self.marks.buffer)
        release(&self.common)

    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil:
        if self.has_gil:
            return (<WithGil> <void*> write_records)(self, state[0], out, capacity)
        with gil:
            return write_records(self, state[0], out, capacity)


cdef int64_t write_records(Records self, uint32_t state, uint64_t* out, size_t capacity) except -1:
    if self.watch is not None:
        self.watch(state)
    cdef const uint32_t* row = self.graph.row_of(state)
    cdef size_t i, count = row[0], stride = 2 + self.letter_words + self.mark_words
    if count == FAILED or count == 0:
        if capacity:
            write_record(self, state, IS_FAULT if count else IS_END, out)
            write_marks(self, row, 0, out)
        return 1
    if count > capacity:
        return count
    for i in range(count):
        write_record(self, row[1 + (i << self.graph.named)], 0, out + i * stride)
    if self.mark_words:
        write_marks(self, row, count, out)
    return count


cdef inline int write_record(Records self, uint32_t target, int flags, uint64_t* out) except -1:
    cdef size_t word, truth, words = self.letter_words
    out[0], out[1], out[2] = target, flags, 0
    if self.letter_of is None:
        return 0
    truth = self.graph.truth_of(target)
    while self.letter_count <= truth:
        reserve(&self.letters, 8 * words * (self.letter_count + 1))
        letter = self.letter_of(self.graph.truths[self.letter_count])
        put_int(<uint64_t*> self.letters.data + words * self.letter_count, words, letter)
        self.letter_count += 1
    for word in range(words):
        out[2 + word] = (<uint64_t*> self.letters.data)[words * truth + word]
    return 0


cdef int write_marks(Records self, const uint32_t* row, size_t count, uint64_t* out) except -1:
    """With no steps, it writes those of the one record that repeats the state."""
    cdef size_t i, first = 2 + self.letter_words, stride = first + self.mark_words
    cdef uint64_t* common = <uint64_t*> self.common.data
    cdef uint64_t flags = 0  # a name without a mark makes the marks of every step wrong
    cdef uint32_t mark
    if not self.mark_words:
        return 0
    memset(common, 255, 8 * self.weak_words)
    memset(common + self.weak_words, 0, 16 * self.strong_words)
    for i in range(count):
        while self.marks.size <= row[2 + 2 * i]:
            push(&self.marks, self.mark_of(self.marks.size))
        mark = items(&self.marks)[row[2 + 2 * i]]
        if mark == NO_ROOM:
            flags = IS_OUTGROWN
        elif mark < 64 * self.weak_words:
            common[mark // 64] &= ~(<uint64_t> 1 << mark % 64)
        elif mark != UNFAIR:
            common[mark // 64 + self.strong_words] |= <uint64_t> 1 << mark % 64
    for i in range(max(count, <size_t> 1)):
        out[i * stride + 1] |= flags
        memcpy(out + i * stride + first, common, 8 * self.mark_words)
        mark = items(&self.marks)[row[2 + 2 * i]] if count else UNFAIR
        if mark < NO_ROOM:
            out[i * stride + first + mark // 64] |= <uint64_t> 1 << mark % 64
    return 0
