"""Random walks with backtracking: a successor function that keeps only the favoured firings.

Each firing gets a score: its transition's bias, plus noise that depends on the state. Of the
firings that lead to one letter, only the best few are kept, so the automaton still has a choice of
letters while the search stores hardly more than its path. Its runs are runs of the net.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lazymc.native.buffer cimport Buffer, release, reserve
from lazymc.native.platform cimport mix
from lazymc.native.stepper cimport Stepper
from lazymc.native.words cimport get_int, put_int
from lazymc.petri.steps.firing cimport Firing
from lazymc.petri.steps.rows cimport start

from lazymc.frontends.model import OUTGROWN

cdef enum:
    MOST_KEPT = 16


cdef struct Choice:
    double score
    uint64_t letter  # its first word
    uint32_t transition


@cython.final
cdef class Walker(Stepper):
    cdef Firing firing
    cdef Buffer biases, scratch
    cdef uint64_t seed
    cdef size_t width

    def __cinit__(self, Firing firing not None, biases, uint64_t seed, size_t width):
        """Low scores are best, and noise is from 0 to 1. `width` firings are kept for a letter."""
        cdef size_t transition
        self.firing, self.seed, self.width = firing, seed, width
        self.state_words, self.letter_words = firing.state_words, firing.letter_words
        reserve(&self.scratch, 8 * 3 * firing.stride)
        reserve(&self.biases, 8 * len(biases) + 8)
        for transition in range(<size_t> len(biases)):
            (<double*> self.biases.data)[transition] = biases[transition]

    def __dealloc__(self):
        release(&self.biases)
        release(&self.scratch)

    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil:
        cdef Choice[MOST_KEPT] kept
        cdef int64_t i, count = choose(self, state, self.seed, kept)
        if count > capacity:
            return count
        if not count:
            self.firing.repeat(state, out)
        for i in range(count):
            self.firing.fire(state, kept[i].transition, out + i * self.firing.stride)
        return max(count, 1)

    def walk(self, first_state, size_t steps):
        """Takes the best firing each time, with new noise. Returns each transition with the letter
        after it, the last state, and whether that has a successor that does not fit."""
        cdef Choice[MOST_KEPT] kept
        cdef size_t _step, words = self.state_words
        cdef uint64_t* state = <uint64_t*> self.scratch.data + self.firing.stride
        cdef uint64_t* record = state + self.firing.stride
        put_int(state, words, first_state)
        taken = []
        for _step in range(steps):
            self.seed += 1
            if not choose(self, state, self.seed, kept):
                break
            self.firing.fire(state, kept[0].transition, record)
            if record[words] & OUTGROWN:
                return taken, get_int(state, words), True
            taken.append((kept[0].transition, get_int(record + words + 1, self.letter_words)))
            memcpy(state, record, 8 * words)
        return taken, get_int(state, words), False


cdef size_t choose(Walker self, const uint64_t* state, uint64_t seed, Choice* kept) noexcept nogil:
    """Fills `kept`, best first."""
    cdef size_t i, count = 0, words = self.state_words, atoms = self.firing.atom_count
    cdef uint64_t* record = <uint64_t*> self.scratch.data
    cdef uint64_t own = state[0] if atoms >= 64 else state[0] & (<uint64_t> 1 << atoms) - 1
    cdef uint64_t noise
    cdef Choice choice
    cdef uint32_t transition
    for i in range(words):
        seed = mix(seed ^ state[i] ^ 0x243F6A8885A308D3ULL, 0x9E3779B97F4A7C15ULL)
    for i in range(self.firing.choose(state)):
        transition = (<uint32_t*> self.firing.found.data)[i]
        noise = mix(seed + transition * 0x9E3779B97F4A7C15ULL, 0xD6E8FEB86659FD93ULL)
        choice = Choice((<double*> self.biases.data)[transition], own, transition)
        choice.score += <uint32_t> noise / 4294967296.0
        if start(self.firing.touched, transition) != start(self.firing.touched, transition + 1):
            self.firing.fire(state, transition, record)
            choice.letter = record[words + 1]
        count = insert(kept, count, choice, self.width)
    return count


cdef inline size_t insert(Choice* kept, size_t count, Choice choice, size_t width) noexcept nogil:
    cdef size_t i, alike = 0, dropped = count
    for i in range(count):
        alike += kept[i].letter == choice.letter
        if alike == width:
            dropped = i
            break
    if dropped == MOST_KEPT:
        dropped -= 1
    if dropped < count and kept[dropped].score <= choice.score:
        return count
    i = dropped
    while i and kept[i - 1].score > choice.score:
        kept[i] = kept[i - 1]
        i -= 1
    kept[i] = choice
    return max(count, dropped + 1)
