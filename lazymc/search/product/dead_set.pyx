"""The dead states of the guides, in a hash set that the search looks up for each state."""

cimport cython

from lazymc.native.buffer cimport release, reserve
from lazymc.native.words cimport get_int, put_int, words_for
from lazymc.search.storage.store cimport ABSENT, find


@cython.final
cdef class DeadSet:
    """One guide's dead (abstract state, automaton state) pairs, and a link to the next guide's.

    It may change only while no search is advancing.
    """

    def __cinit__(self, size_t state_bits, abstraction):
        self.words = max(<size_t> 1, words_for(state_bits))
        self.masked = abstraction.mask is not None
        if self.masked:
            reserve(&self.mask, 8 * (2 * self.words + 1))
            put_int(<uint64_t*> self.mask.data, self.words, abstraction.mask)
            self.dead = Store(64 * self.words + 32)
        else:
            self.project = abstraction.project
            self.projected = set()

    def __dealloc__(self):
        release(&self.mask)

    def forget_counts(self):
        """Of this guide and the finer ones, for a search that starts again."""
        self.pruned = 0
        if self.finer is not None:
            self.finer.forget_counts()

    def add(self, abstract, uint32_t automaton):
        cdef uint64_t* key
        if self.masked:
            key = <uint64_t*> self.mask.data + self.words
            put_int(key, self.words, abstract)
            key[self.words] = automaton
            self.dead.intern(key, &self.ids)
        else:
            self.projected.add((abstract, automaton))
        self.size += 1

    cdef int first_dead(
        self, const uint64_t* state, uint32_t automaton, uint64_t* scratch
    ) except -1 nogil:
        cdef size_t i
        cdef int position
        if self.size and self.masked:
            for i in range(self.words):
                scratch[i] = state[i] & (<uint64_t*> self.mask.data)[i]
            scratch[self.words] = automaton
            if find(self.dead, scratch) != ABSENT:
                return 1
        elif self.size:
            with gil:
                if (self.project(get_int(state, self.words)), automaton) in self.projected:
                    return 1
        if self.finer is None:
            return 0
        position = self.finer.first_dead(state, automaton, scratch)
        return position + 1 if position else 0

    cdef void count_pruned(self, int position) noexcept nogil:
        if position == 1:
            self.pruned += 1
        else:
            self.finer.count_pruned(position - 1)
