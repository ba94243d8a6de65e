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
    DISCHARGED, FAIR_SETS, NO_FAIRNESS, PRUNED_SHIFT, SKIPPED, START, STRONG, WEAK,
)
from lazymc.search.states cimport add
from lazymc.search.steps cimport BEFORE_START
from lazymc.search.store cimport (
    ABSENT, has_key, hash_key, likely_id, prefetch_home, record_of,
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
        cdef size_t state_words = self.states.state_words, key_words = self.states.store.words
        cdef size_t letter_words = self.product.steps.letter_words
        cdef size_t own_marks = self.product.steps.mark_words, mark_words = self.product.mark_words
        cdef size_t origin, records, edges, i, _, first = self.count
        cdef uint64_t automaton = BEFORE_START, flags = 0, stale, hashed
        cdef const uint64_t* record
        cdef const uint64_t* letter
        cdef const uint64_t* edge
        cdef uint64_t* key
        cdef uint64_t* marks

        if state == START:
            memset(self.cursor.key, 0, 8 * key_words)
        else:
            automaton = self.states.load(&self.cursor, state)
            if self.product.prunes:
                flags = self.product.pruning.first_dead(self.cursor.state, automaton, self.masked)
                if flags:
                    return flags << PRUNED_SHIFT
        records = self.model_step(state == START)
        if self.product.fairness >= WEAK:
            self.note_enabled(records)

        for origin in range(records):
            record = <uint64_t*> self.records.data + origin * self.product.record_words
            flags |= record[state_words]
            if record[state_words] & self.product.ignored:
                continue
            letter = record + state_words + 1
            stale = (self.row == 0) | (self.memo_key[letter_words] ^ automaton)
            for i in range(letter_words):
                stale |= self.memo_key[i] ^ letter[i]
                self.memo_key[i] = letter[i]
            if stale:
                self.memo_key[letter_words] = automaton
                self.row = self.product.steps.row_of(self.memo_key, self.cursor.leads)
                if self.row == 0:
                    self.count = first
                    return SKIPPED
            edge = <uint64_t*> self.product.steps.rows.data + self.row
            flags |= edge[0] * DISCHARGED
            edges, edge = edge[1], edge + 2
            if self.count + edges > self.capacity:
                self.reserve_edges(self.count + edges)

            for _ in range(edges):
                key = self.keys + self.count * key_words
                if not self.states.chunk_count:
                    for i in range(key_words):
                        key[i] = record[i] if i < state_words else 0
                elif not self.states.fold(&self.cursor, record, key):
                    self.count = first
                    return SKIPPED
                key[key_words - 1] |= edge[0] << self.states.automaton_shift
                hashed = self.hashes[self.count] = hash_key(key, key_words)
                prefetch_home(self.states.store, hashed)
                marks = self.mark_bits + self.count * mark_words
                for i in range(own_marks):
                    marks[i] = edge[1 + i]
                if self.product.fairness != NO_FAIRNESS:
                    self.add_model_marks(letter + letter_words, marks + own_marks)
                self.origins[self.count] = origin
                self.count += 1
                edge += 1 + own_marks
        return flags

    cdef void guess(self) noexcept nogil:
        cdef size_t i, last_byte = self.states.store.size - 1
        cdef const char* record
        for i in range(self.count):
            self.targets[i] = likely_id(self.states.store, self.hashes[i])
            record = record_of(self.states.store, self.targets[i])
            prefetch(record)
            prefetch(record + last_byte)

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


cdef inline void* move(
    char** at, const void* old, size_t size, size_t kept, size_t capacity
) noexcept nogil:
    """Cuts an array off the front of `at`, and copies the entries in use into it."""
    cdef char* new = at[0]
    if kept:
        memcpy(new, old, kept * size)
    at[0] += capacity * size
    return new
