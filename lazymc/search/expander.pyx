"""One thread's way from product states to their edges.

Most of a search is spent waiting for memory, so edges are handled in batches, in passes: hash each
target and fetch its slot; read each slot and fetch the record that it names; only then compare.
The waits of one pass overlap.
"""

cimport cython
from libc.string cimport memcpy, memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport prefetch
from lazymc.search.product cimport (
    DISCHARGED, FAIR_SETS, PRUNED_SHIFT, SKIPPED, START, STRONG, WEAK,
)
from lazymc.search.states cimport add
from lazymc.search.steps cimport BEFORE_START
from lazymc.search.store cimport (
    ABSENT, has_key, hash_word, likely_id, prefetch_home,
)
from lazymc.search.words cimport get_int, put_int


@cython.final
cdef class Expander:
    def __cinit__(self, Product product not None, *, bint leads=True):
        self.product = product
        self.states = product.states
        cdef size_t cursor_words = self.states.scratch_words()
        cdef size_t key_words = product.steps.letter_words + 1
        cdef size_t own_words = key_words + product.model_mark_words + self.states.state_words + 1
        # The tail keeps another thread's scratch off the last cache line.
        reserve(&self.scratch, 8 * (cursor_words + own_words + product.mark_words) + 64)
        self.states.open_cursor(&self.cursor, <uint64_t*> self.scratch.data)
        self.cursor.leads = leads
        self.memo_key = <uint64_t*> self.scratch.data + cursor_words
        self.enabled = self.memo_key + key_words
        self.masked = self.enabled + product.model_mark_words
        self.named_bits = self.masked + self.states.state_words + 1
        self.reserve_records(64)
        self.reserve_edges(64)

    def __dealloc__(self):
        release(&self.scratch)
        release(&self.records)
        release(&self.batch)

    def unpack(self, uint32_t state):
        """The model state and the automaton state; for the start, None and BEFORE_START."""
        if state == START:
            return None, BEFORE_START
        automaton = self.states.load(&self.cursor, state)
        return get_int(self.cursor.state, self.states.state_words), automaton

    def edges(self, uint32_t state):
        """Each edge's target, its marks, and the index of the model's successor that it follows."""
        cdef size_t i, words = self.product.mark_words
        self.count = 0
        self.generate(state)
        self.resolve()
        return [
            (self.targets[i], get_int(self.mark_bits + i * words, words), self.origins[i])
            for i in range(self.count)
        ]

    cdef int64_t generate(self, uint32_t state) except -1 nogil:
        cdef size_t state_words = self.states.state_words, stride = self.product.record_words
        cdef size_t origin, records, first = self.count
        cdef uint64_t automaton = BEFORE_START, flags = 0, ignored = self.product.ignored
        cdef int64_t row
        if state == START:
            memset(self.cursor.key, 0, 8 * self.states.store.words)
        else:
            automaton = self.states.load(&self.cursor, state)
            if self.product.prunes:
                flags = self.product.pruning.first_dead(self.cursor.state, automaton, self.masked)
                if flags:
                    return flags << PRUNED_SHIFT
        records = self.model_step(state == START)
        if self.product.fairness >= WEAK:
            self.note_enabled(records)

        cdef const uint64_t* record = <uint64_t*> self.records.data
        cdef const uint64_t* edges
        for origin in range(records):
            flags |= record[state_words]
            if not record[state_words] & ignored:
                row = automaton_row(self, automaton, record + state_words + 1)
                edges = <uint64_t*> self.product.steps.rows.data + row
                if row == 0 or not append_edges(self, record, origin, edges + 2, edges[1]):
                    self.count = first
                    return SKIPPED
                flags |= edges[0] * DISCHARGED
            record += stride
        return flags

    cdef void guess(self) noexcept nogil:
        cdef size_t i, size = self.states.store.size
        cdef const char* records = self.states.store.records.data
        cdef uint32_t number
        for i in range(self.count):
            self.targets[i] = number = likely_id(self.states.store, self.hashes[i])
            prefetch(records + number * size)
            prefetch(records + number * size + size - 1)

    cdef int confirm(self) except -1 nogil:
        cdef size_t i, key_words = self.states.store.words
        cdef const uint64_t* key
        for i in range(self.count):
            key = self.keys + i * key_words
            if self.targets[i] == ABSENT or not has_key(self.states.store, self.targets[i], key):
                self.targets[i] = add(
                    self.states, &self.cursor, self.states.store, key, self.hashes[i],
                    &self.cursor.ids,
                )
                if self.targets[i] == ABSENT:
                    return 0
        return 1

    cdef int resolve(self) except -1 nogil:
        self.guess()
        return self.confirm()

    cdef int name_marks(self) except -1 nogil:
        cdef size_t i, word, words = self.product.mark_words
        cdef uint64_t any_mark, difference
        cdef const uint64_t* bits
        for i in range(self.count):
            bits = self.mark_bits + i * words
            any_mark = difference = 0
            for word in range(words):
                any_mark |= bits[word]
                difference |= bits[word] ^ self.named_bits[word]
            if any_mark and difference:
                self.named = self.product.marks.intern(bits)
                memcpy(self.named_bits, bits, 8 * words)
            self.marks[i] = self.named if any_mark else 0
        return 0

    cdef int reserve_edges(self, size_t count) except -1 nogil:
        cdef size_t key_size = 8 * self.states.store.words, mark_size = 8 * self.product.mark_words
        cdef Buffer old = self.batch, new = Buffer(NULL, 0)
        if count <= self.capacity:
            return 0
        count = 2 * count
        reserve(&new, count * (key_size + 8 + mark_size + 12))
        cdef char* at = new.data
        self.keys = <uint64_t*> move(&at, self.keys, key_size, self.count, count)
        self.hashes = <uint64_t*> move(&at, self.hashes, 8, self.count, count)
        self.mark_bits = <uint64_t*> move(&at, self.mark_bits, mark_size, self.count, count)
        self.origins = <uint32_t*> move(&at, self.origins, 4, self.count, count)
        self.targets = <uint32_t*> move(&at, NULL, 4, 0, count)
        self.marks = <uint32_t*> move(&at, NULL, 4, 0, count)
        self.batch, self.capacity = new, count
        release(&old)
        return 0

    cdef int64_t model_step(self, bint at_start) except -1 nogil:
        """Writes the records of the loaded state's successors, and returns their number."""
        cdef int64_t count
        if at_start or self.product.native == NULL:
            with gil:
                return self.python_step(at_start)
        while True:
            count = self.product.native(
                self.cursor.state, <uint64_t*> self.records.data, self.record_capacity
            )
            if <size_t> count <= self.record_capacity:
                return count
            self.reserve_records(count)

    cdef int64_t python_step(self, bint at_start) except -1:
        cdef size_t state_words = self.states.state_words
        cdef size_t letter_words = self.product.steps.letter_words
        if at_start:
            successors = self.product.start
        else:
            successors = self.product.space.successors(get_int(self.cursor.state, state_words))
        self.reserve_records(len(successors))
        cdef uint64_t* record = <uint64_t*> self.records.data
        for state, flags, letter, marks in successors:
            put_int(record, state_words, state)
            record[state_words] = flags
            put_int(record + state_words + 1, letter_words, letter)
            put_int(record + state_words + 1 + letter_words, self.product.model_mark_words, marks)
            record += self.product.record_words
        return len(successors)

    cdef int reserve_records(self, size_t count) except -1 nogil:
        if count > self.record_capacity:
            reserve(&self.records, 2 * count * 8 * self.product.record_words)
            self.record_capacity = 2 * count
        return 0

    cdef void note_enabled(self, size_t records) noexcept nogil:
        """A process is enabled where it takes part in some step."""
        cdef size_t i, origin, words = self.product.model_mark_words
        cdef const uint64_t* moved = <uint64_t*> self.records.data - words
        memset(self.enabled, 0, 8 * words)
        for origin in range(records):
            for i in range(words):
                self.enabled[i] |= moved[(origin + 1) * self.product.record_words + i]

    cdef void add_model_marks(self, const uint64_t* moved, uint64_t* out) noexcept nogil:
        cdef size_t i, words = self.product.model_mark_words
        for i in range(words):
            if self.product.fairness == FAIR_SETS:
                out[i] = moved[i]
            elif self.product.fairness == STRONG:
                out[i], out[words + i] = moved[i], self.enabled[i]
            else:
                # Weak fairness has nothing against a process that moves or cannot.
                out[i] = moved[i] | ~self.enabled[i]


cdef inline int64_t automaton_row(
    Expander self, uint64_t automaton, const uint64_t* letter
) except -1 nogil:
    """The row of `Steps`, through a small cache of this thread's if a letter is one word."""
    cdef size_t i, words = self.product.steps.letter_words
    cdef uint64_t hashed = (letter[0] + (automaton << 32)) * 0x9E3779B97F4A7C15ULL
    cdef Recent* recent = &self.recent[hashed >> 64 - RECENT_BITS]
    if recent.row and recent.letter == letter[0] and recent.automaton == automaton:
        return recent.row
    for i in range(words):
        self.memo_key[i] = letter[i]
    self.memo_key[words] = automaton
    cdef int64_t row = self.product.steps.row_of(self.memo_key, self.cursor.leads)
    if words == 1:
        recent[0] = Recent(letter[0], automaton, row)
    return row


cdef inline int append_edges(
    Expander self, const uint64_t* record, uint32_t origin, const uint64_t* edge, size_t edges
) except -1 nogil:
    """One for each edge of the automaton beside this step. 0 if a scout must wait for room."""
    cdef size_t i, at, first = self.count
    if first + edges > self.capacity:
        self.reserve_edges(first + edges)
    cdef size_t last = self.states.store.words - 1, state_words = self.states.state_words
    cdef size_t own_marks = self.product.steps.mark_words, mark_words = self.product.mark_words
    cdef const uint64_t* moved = record + state_words + 1 + self.product.steps.letter_words
    cdef uint64_t* key = self.keys + first * (last + 1)
    if edges and self.states.chunk_count:
        if not self.states.fold(&self.cursor, record, key):
            return 0
        record, state_words = key, last + 1
    cdef uint64_t hashed, tail = record[last] if last < state_words else 0
    for at in range(first, first + edges):
        hashed = 0
        for i in range(last):
            key[i] = record[i]
            hashed = hash_word(hashed, record[i])
        key[last] = tail | edge[0] << self.states.automaton_shift
        self.hashes[at] = hashed = hash_word(hashed, key[last])
        prefetch_home(self.states.store, hashed)
        self.origins[at] = origin
        if mark_words == 1 == own_marks:
            self.mark_bits[at] = edge[1]
        else:
            for i in range(own_marks):
                self.mark_bits[at * mark_words + i] = edge[1 + i]
            if mark_words > own_marks:
                self.add_model_marks(moved, self.mark_bits + at * mark_words + own_marks)
        key += last + 1
        edge += 1 + own_marks
    self.count = first + edges
    return 1


cdef inline void* move(
    char** at, const void* old, size_t size, size_t kept, size_t capacity
) noexcept nogil:
    """Cuts an array off the front of `at`, and copies the entries in use into it."""
    cdef char* new = at[0]
    if kept:
        memcpy(new, old, kept * size)
    at[0] += capacity * size
    return new
