"""How far each state of a guide is from a goal: a failed assertion, or an accepting edge.

This is a pattern database (Qian and Nymeyer, TACAS 2004). The distance of a product state's
projection estimates its own. Distances only order successors, so no verdict depends on them.
"""

cimport cython

from lazymc.native.buffer cimport release, reserve
from lazymc.native.words cimport put_int, words_for
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport DISCHARGED, Product
from lazymc.search.storage.store cimport ABSENT, find

from lazymc.frontends.model import ASSERTION


@cython.final
cdef class Distances:
    def __cinit__(self, Product abstract not None, starts, Py_ssize_t most, size_t bits, mask):
        """Looks at the first `most` states that breadth-first search reaches from `starts`."""
        self.words = max(<size_t> 1, words_for(bits))
        reserve(&self.mask, 8 * (2 * self.words + 1))
        put_int(<uint64_t*> self.mask.data, self.words, mask)
        self.known = Store(64 * self.words + 32)
        cdef Expander expander = Expander(abstract)
        cdef dict sources = {expander.pack(state & mask, q): [] for state, q in starts}
        cdef list layer = explore(expander, sources, most)
        self.truncated = len(sources) > most
        cdef set seen = set(layer)
        while layer:
            for state in layer:
                projection, automaton = expander.unpack(state)
                self.add(projection, automaton, self.largest)
            layer = sorted({source for state in layer for source in sources[state]} - seen)
            seen.update(layer)
            self.largest += bool(layer)

    def __dealloc__(self):
        release(&self.mask)
        release(&self.values)

    cdef int add(self, abstract, uint32_t automaton, uint32_t distance) except -1:
        cdef uint64_t* key = <uint64_t*> self.mask.data + self.words
        put_int(key, self.words, abstract)
        key[self.words] = automaton
        cdef size_t number = self.known.intern(key, &self.ids)
        reserve(&self.values, 4 * (number + 1))
        (<uint32_t*> self.values.data)[number] = distance
        return 0

    cdef uint32_t of(self, const uint64_t* state, uint32_t automaton) noexcept nogil:
        cdef uint64_t* key = <uint64_t*> self.mask.data + self.words
        cdef size_t i
        for i in range(self.words):
            key[i] = state[i] & (<uint64_t*> self.mask.data)[i]
        key[self.words] = automaton
        cdef uint32_t number = find(self.known, key)
        return self.largest + 1 if number == ABSENT else (<uint32_t*> self.values.data)[number]


cdef list explore(Expander expander, dict sources, Py_ssize_t most):
    """Adds each state that it meets to `sources`, with its predecessors. Returns the goals."""
    cdef list pending = list(sources), goals = []
    cdef size_t i
    cdef Py_ssize_t done = 0
    cdef uint64_t watched = ASSERTION | DISCHARGED
    cdef bint is_goal
    while done < min(most, len(pending)):
        state = pending[done]
        done += 1
        expander.targets.count = 0
        is_goal = expander.generate(state) & watched != 0
        expander.resolve()
        for i in range(expander.targets.count):
            is_goal |= expander.product.marks.value(expander.marks[i]) != 0
            target = expander.targets.ids[i]
            if target not in sources:
                sources[target] = []
                pending.append(target)
            (<list> sources[target]).append(state)
        if is_goal:
            goals.append(state)
    return goals
