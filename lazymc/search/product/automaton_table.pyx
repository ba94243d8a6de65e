"""The automaton's edges, memoised by (state, letter) in a table that native code reads."""

cimport cython

from lazymc.native.buffer cimport release, reserve
from lazymc.native.words cimport get_int, words_for
from lazymc.search.storage.store cimport ABSENT, find, note_of

from lazymc.errors import LimitReached

BEFORE_START_STATE = BEFORE_START


def edges_from(automaton, state, letter):
    """`automaton.step`, where BEFORE_START stands for all the initial states."""
    if state != BEFORE_START:
        return automaton.step(state, letter)
    return [edge for start in automaton.initial for edge in automaton.step(start, letter)]


@cython.final
cdef class AutomatonTable:
    def __cinit__(
        self, automaton, MarkTable marks not None, Barrier barrier not None, size_t limit
    ):
        self.marks = marks
        self.automaton = automaton
        self.barrier = barrier
        self.letter_words = max(<size_t> 1, words_for(len(automaton.atoms)))
        self.known = Store(64 * self.letter_words + 32, noted=True)
        self.used = 1
        self.letters, self.edges, self.limit = set(), {}, limit

    def __dealloc__(self):
        release(&self.rows)

    cdef int64_t row_of(self, const uint64_t* key, bint is_main) except -1 nogil:
        cdef uint32_t number = find(self.known, key)
        if number != ABSENT:
            return note_of(self.known, number)[0]
        if not is_main:
            return 0
        with gil:
            return self.add_row(key)

    cdef int64_t add_row(self, const uint64_t* key) except -1:
        cdef size_t offset = self.used
        cdef uint32_t* row
        cdef uint32_t number
        letter = get_int(key, self.letter_words)
        self.letters.add(letter)
        edges = edges_from(self.automaton, key[self.letter_words], letter)
        universal = any([self.automaton.is_universal(target) for target, _ in edges])
        relevant = (1 << self.automaton.acceptance.width) - 1
        cdef size_t end = offset + 2 + 2 * len(edges)
        if end >> 32 or any([target >= BEFORE_START for target, _ in edges]):
            raise LimitReached("the automaton has outgrown its table")
        edges = record_edges(self, key[self.letter_words], edges)

        with nogil:
            self.barrier.close()
        reserve(&self.rows, end * sizeof(uint32_t))
        row = <uint32_t*> self.rows.data + offset
        row[0], row[1] = universal, len(edges)
        for target, marks in edges:
            row += 2
            row[0], row[1] = target, self.marks.id_of(marks & relevant)
        number = self.known.intern(key, &self.ids)
        note_of(self.known, number)[0] = offset
        self.used = end
        self.barrier.open()
        return offset


cdef list record_edges(AutomatonTable table, source, edges):
    """Returns those whose targets fit in a key."""
    kept = [edge for edge in edges if edge[0] < table.limit]
    if len(kept) < len(edges):
        table.lacks_edges = True
        table.changes += 1
    for target, marks in kept if source != BEFORE_START else ():
        before = table.edges.get((source, target))
        if before is None or marks & ~before:
            table.edges[source, target] = marks | (before or 0)
            table.changes += 1
    return kept
