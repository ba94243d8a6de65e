"""The successors of a packed marking.

Only the tries of marked places are walked, a firing changes only its own places, and only the atoms
that read those are evaluated again. It keeps scratch memory, so one thread may use it at a time.
"""

cimport cython
from libc.string cimport memcmp, memcpy

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport int128_t, lowest_bit
from lazymc.native.words cimport put_int, words_for
from lazymc.petri.steps.rows cimport Item, first, start, tokens

from lazymc.frontends.model import DEADLOCK, OUTGROWN, STUTTER
from lazymc.petri.steps.trie import tries

cdef uint64_t IS_END = STUTTER | DEADLOCK, IS_OUTGROWN = OUTGROWN

cdef enum:
    TERM = 0
    END_OF_CONSTRAINT = 1
    END_OF_CUBE = 2


def _flattened(condition):
    """Each constraint's terms, then its bound; and a mark after each cube."""
    for cube in condition:
        for terms, bound in cube:
            yield from [(place, coefficient, TERM) for place, coefficient in terms]
            yield -1, bound, END_OF_CONSTRAINT
        yield -1, 0, END_OF_CUBE


@cython.final
cdef class Firing(Stepper):
    def __cinit__(self, net, layout, atoms, touched):
        """`touched` has, for each transition, the numbers of the atoms that it may change."""
        cdef size_t place, bit, offset, width
        fields = layout.places
        self.state_words = max(<size_t> 1, words_for(layout.bits))
        self.atom_count, self.place_count = len(atoms), len(fields)
        self.letter_words = max(<size_t> 1, words_for(self.atom_count))
        self.stride = self.state_words + 1 + self.letter_words
        self.tries = Rows(tries(net), fields)
        self.effects = Rows([[a for a in arcs if fields[a[0]][1]] for arcs in net.effects], fields)
        self.atoms = Rows(map(_flattened, atoms), fields)
        self.touched = Lists(touched)
        self.horizon, self.steps_mask = layout.horizon, (1 << layout.steps.width) - 1
        self.steps_word, self.steps_shift = divmod(layout.steps.offset, 64)
        reserve(&self.found, 4 * len(net.transitions) + 4)
        reserve(&self.roots, 8 * self.state_words)
        reserve(&self.owners, 4 * 64 * self.state_words)
        for place in range(self.place_count):
            offset, width = fields[place]
            if first(self.tries, place) != first(self.tries, place + 1):
                for bit in range(offset, offset + width):
                    (<uint64_t*> self.roots.data)[bit // 64] |= <uint64_t> 1 << bit % 64
                    (<uint32_t*> self.owners.data)[bit] = place

    def __dealloc__(self):
        release(&self.found)
        release(&self.roots)
        release(&self.owners)

    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil:
        cdef int64_t i, count = self.choose(state)
        if count > capacity:
            return count
        if not count:
            self.repeat(state, out)
        for i in range(count):
            self.fire(state, (<uint32_t*> self.found.data)[i], out + i * self.stride)
        return max(count, 1)

    def transition_between(self, source, target):
        """An enabled one that leads from one packed state to the other, or None."""
        cdef Buffer memory = Buffer(NULL, 0)
        cdef size_t i, words = self.state_words
        cdef uint32_t transition
        reserve(&memory, 8 * (2 * words + self.stride))
        cdef uint64_t* state = <uint64_t*> memory.data
        try:
            put_int(state, words, source)
            put_int(state + words, words, target)
            for i in range(find_enabled(self, state)):
                transition = (<uint32_t*> self.found.data)[i]
                self.fire(state, transition, state + 2 * words)
                if not (state[3 * words] or memcmp(state + words, state + 2 * words, 8 * words)):
                    return transition
            return None
        finally:
            release(&memory)

    cdef size_t choose(self, const uint64_t* state) noexcept nogil:
        cdef size_t count = find_enabled(self, state)
        if self.stubborn is None or count < 2 or steps_taken(self, state) < self.horizon:
            return count
        return self.stubborn.reduce(state, <uint32_t*> self.found.data, count)

    cdef void fire(
        self, const uint64_t* state, uint32_t transition, uint64_t* record
    ) noexcept nogil:
        cdef const Item* arc = first(self.effects, transition)
        cdef const Item* last = first(self.effects, transition + 1)
        cdef const uint32_t* atom = start(self.touched, transition)
        cdef uint64_t flags = 0, bit
        cdef size_t word
        for word in range(self.state_words):
            record[word] = state[word]
        while arc != last:
            if <uint64_t> (tokens(state, arc) + arc.value) > arc.mask:
                flags = IS_OUTGROWN
            record[arc.word] += <uint64_t> arc.value << arc.shift
            arc += 1
        if steps_taken(self, state) < self.horizon:
            record[self.steps_word] += <uint64_t> 1 << self.steps_shift
        while atom != start(self.touched, transition + 1):
            word, bit = atom[0] // 64, <uint64_t> 1 << atom[0] % 64
            record[word] = record[word] & ~bit | bit * is_true(self, atom[0], record)
            atom += 1
        finish(self, record, flags)

    cdef void repeat(self, const uint64_t* state, uint64_t* record) noexcept nogil:
        memcpy(record, state, 8 * self.state_words)
        finish(self, record, IS_END)


cdef inline uint64_t steps_taken(Firing self, const uint64_t* state) noexcept nogil:
    return state[self.steps_word] >> self.steps_shift & self.steps_mask


cdef inline void finish(Firing self, uint64_t* record, uint64_t flags) noexcept nogil:
    """Writes the flags, and the letter that the state starts with."""
    cdef uint64_t* letter = record + self.state_words + 1
    cdef size_t word, spare = 64 * self.letter_words - self.atom_count
    record[self.state_words] = flags
    for word in range(self.letter_words):
        letter[word] = record[word]
    letter[self.letter_words - 1] &= ~(<uint64_t> 0) >> spare if spare < 64 else 0


cdef size_t find_enabled(Firing self, const uint64_t* state) noexcept nogil:
    cdef size_t word, count = walk_trie(self, state, self.place_count, 0)
    cdef uint64_t marked
    cdef uint32_t place
    cdef const Item* root
    for word in range(self.state_words):
        marked = state[word] & (<uint64_t*> self.roots.data)[word]
        while marked:
            place = (<uint32_t*> self.owners.data)[64 * word + lowest_bit(marked)]
            root = first(self.tries, place)
            marked &= ~(root.mask << root.shift)
            count = walk_trie(self, state, place, count)
    return count


cdef inline size_t walk_trie(
    Firing self, const uint64_t* state, size_t row, size_t count
) noexcept nogil:
    cdef const Item* node = first(self.tries, row)
    cdef const Item* last = first(self.tries, row + 1)
    while node != last:
        if not node.value:
            (<uint32_t*> self.found.data)[count] = node.link
            count += 1
        node += 1 if tokens(state, node) >= node.value else node.link
    return count


cdef bint is_true(Firing self, size_t atom, const uint64_t* state) noexcept nogil:
    cdef const Item* item = first(self.atoms, atom)
    cdef int128_t total = 0
    cdef bint cube_holds = True
    while item != first(self.atoms, atom + 1):
        if item.link == TERM:
            total += <int128_t> item.value * tokens(state, item)
        elif item.link == END_OF_CONSTRAINT:
            cube_holds &= total >= item.value
            total = 0
        elif cube_holds:
            return True
        else:
            cube_holds = True
        item += 1
    return False
