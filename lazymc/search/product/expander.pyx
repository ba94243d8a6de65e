"""Computes the outgoing edges of product states. Each thread has its own `Expander`.

Most of a search is spent waiting for memory, so edges are handled in batches, in passes: hash each
target and fetch its slot; read each slot and fetch the record that it names; only then compare.
The waits of one pass overlap.
"""

cimport cython
from libc.string cimport memcpy, memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport coarse_clock, prefetch
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.automaton_table cimport BEFORE_START
from lazymc.search.product.tables cimport (
    DISCHARGED, FAIR_SETS, PRUNED_SHIFT, SKIPPED, START, STRONG, WEAK,
)
from lazymc.search.storage.states cimport add
from lazymc.search.storage.store cimport (
    ABSENT, has_key, hash_key, hash_word, likely_id, prefetch_home, probe,
)

from lazymc.limits import checkpoint


# The work for each edge is compiled once for each of these shapes. In all but AnyShape the key has
# a fixed size, a letter is one word, states are not compressed, and fairness adds no marks.
ctypedef struct OneWord:
    char unused

ctypedef struct TwoWords:
    char unused

ctypedef struct ThreeWords:
    char unused

ctypedef struct AnyShape:
    char unused

ctypedef fused Shape:
    OneWord
    TwoWords
    ThreeWords
    AnyShape


@cython.final
cdef class Expander:
    def __cinit__(self, Product product not None, *, bint is_main=True):
        self.product = product
        self.states = product.states
        cdef size_t cursor_words = self.states.scratch_words()
        cdef size_t key_words = product.steps.letter_words + 1
        cdef size_t own_words = key_words + product.model_mark_words + self.states.state_words + 1
        # The tail keeps another thread's scratch off the last cache line.
        reserve(&self.scratch, 8 * (cursor_words + own_words + product.marks.words) + 64)
        self.states.open_cursor(&self.cursor, <uint64_t*> self.scratch.data)
        self.cursor.is_main = is_main
        self.prunes = True
        self.memo_key = <uint64_t*> self.scratch.data + cursor_words
        self.enabled = self.memo_key + key_words
        self.masked = self.enabled + product.model_mark_words
        self.all_marks = self.masked + self.states.state_words + 1
        if key_words == 2 and not (product.fair_words or self.states.chunk_count):
            self.fixed_words = self.states.store.words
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

    def pack(self, model_state, uint64_t automaton):
        """The inverse of `unpack`. It stores the state if that is new."""
        cdef size_t words = self.states.store.words
        cdef uint64_t* key = self.keys
        memset(self.cursor.key, 0, 8 * words)
        put_int(self.masked, self.states.state_words, model_state)
        if self.states.chunk_count:
            self.states.compress(&self.cursor, self.masked, key)
        else:
            put_int(key, words, model_state)
        key[words - 1] |= automaton << self.states.automaton_shift
        cdef uint64_t hashed = hash_key(key, words)
        return add(self.states, &self.cursor, self.states.store, key, hashed, &self.cursor.ids)

    def edges(self, uint32_t state):
        """Each edge's target, its marks, and the index of the model's successor that it follows."""
        cdef size_t i
        self.count = 0
        self.generate(state)
        self.resolve()
        self.add_fairness()
        return [
            (self.targets[i], self.product.marks.value(self.marks[i]), self.origins[i])
            for i in range(self.count)
        ]

    cdef int64_t generate(self, uint32_t state) except -1 nogil:
        if state != START:
            return self.generate_loaded(self.states.load(&self.cursor, state))
        memset(self.cursor.key, 0, 8 * self.states.store.words)
        return self.generate_loaded(BEFORE_START)

    cdef uint32_t load(self, const uint64_t* key) noexcept nogil:
        cdef size_t i
        for i in range(self.states.store.words):
            self.cursor.key[i] = key[i]
        return self.states.decode(&self.cursor)

    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil:
        cdef int64_t guide
        cdef uint64_t key
        if self.product.pruning is not None and self.prunes and automaton != BEFORE_START:
            guide = self.product.pruning.first_dead(self.cursor.state, automaton, self.masked)
            if guide:
                return guide << PRUNED_SHIFT
        if self.cursor.is_main:
            self.poll_limits()
        cdef size_t records = self.model_step(automaton == BEFORE_START)
        if self.fixed_words == 1:
            if self.product.stepper is not None and self.product.stepper.upcoming:
                key = <uint64_t> automaton << self.states.automaton_shift
                prefetch_home(self.states.store, hash_word(0, key | self.product.stepper.upcoming))
            return append_edges(<OneWord*> NULL, self, automaton, records)
        if self.fixed_words == 2:
            return append_edges(<TwoWords*> NULL, self, automaton, records)
        if self.fixed_words == 3:
            return append_edges(<ThreeWords*> NULL, self, automaton, records)
        if self.product.fairness >= WEAK:
            self.find_enabled(records)
        return append_edges(<AnyShape*> NULL, self, automaton, records)

    cdef void guess(self) noexcept nogil:
        cdef size_t i, size = self.states.store.size
        cdef const char* records = self.states.store.records.data
        cdef uint32_t number
        for i in range(self.count):
            self.targets[i] = number = likely_id(self.states.store, self.hashes[i])
            prefetch(records + number * size)
            prefetch(records + number * size + size - 1)

    cdef int confirm(self) except -1 nogil:
        if self.fixed_words == 1:
            return store_targets(<OneWord*> NULL, self)
        if self.fixed_words == 2:
            return store_targets(<TwoWords*> NULL, self)
        if self.fixed_words == 3:
            return store_targets(<ThreeWords*> NULL, self)
        return store_targets(<AnyShape*> NULL, self)

    cdef int resolve(self) except -1 nogil:
        self.guess()
        return self.confirm()

    cdef void look_up(self) noexcept nogil:
        cdef size_t i, words = self.states.store.words
        self.guess()
        for i in range(self.count):
            self.targets[i] = probe(self.states.store, self.keys + i * words, self.hashes[i], NULL)

    cdef int add_fairness(self) except -1 nogil:
        cdef size_t i, word, own = self.product.own_mark_words, words = self.product.fair_words
        for i in range(self.count if words else 0):
            for word in range(own):
                self.all_marks[word] = self.product.marks.bits(self.marks[i])[word]
            for word in range(words):
                self.all_marks[own + word] = self.fair_bits[i * words + word]
            self.marks[i] = self.product.marks.intern(self.all_marks)
        return 0

    cdef int reserve_edges(self, size_t count) except -1 nogil:
        cdef size_t key_size = 8 * self.states.store.words, fair_size = 8 * self.product.fair_words
        cdef Buffer old = self.batch, new = Buffer(NULL, 0)
        if count <= self.capacity:
            return 0
        count = 2 * count
        reserve(&new, count * (key_size + 8 + fair_size + 12))
        cdef char* at = new.data
        self.keys = <uint64_t*> move(&at, self.keys, key_size, self.count, count)
        self.hashes = <uint64_t*> move(&at, self.hashes, 8, self.count, count)
        self.fair_bits = <uint64_t*> move(&at, self.fair_bits, fair_size, self.count, count)
        self.origins = <uint32_t*> move(&at, self.origins, 4, self.count, count)
        self.marks = <uint32_t*> move(&at, self.marks, 4, self.count, count)
        self.targets = <uint32_t*> move(&at, NULL, 4, 0, count)
        self.batch, self.capacity = new, count
        release(&old)
        return 0

    cdef int poll_limits(self) except -1 nogil:
        # By the clock, since one step of a model can take nanoseconds or a tenth of a second.
        cdef uint64_t now = coarse_clock()
        if now != self.last_poll:
            self.last_poll = now
            with gil:
                checkpoint()
        return 0

    cdef int64_t model_step(self, bint at_start) except -1 nogil:
        """Writes the records of the loaded state's successors, and returns their number."""
        cdef int64_t count
        cdef uint64_t* out
        if at_start or (self.product.native == NULL and self.product.stepper is None):
            with gil:
                return self.python_step(at_start)
        while True:
            out = <uint64_t*> self.records.data
            if self.product.native != NULL:
                count = self.product.native(self.cursor.state, out, self.record_capacity)
            else:
                count = self.product.stepper.expand(self.cursor.state, out, self.record_capacity)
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

    cdef void find_enabled(self, size_t records) noexcept nogil:
        """A process is enabled where it takes part in some step."""
        cdef size_t i, origin, words = self.product.model_mark_words
        cdef const uint64_t* moved = <uint64_t*> self.records.data - words
        memset(self.enabled, 0, 8 * words)
        for origin in range(records):
            for i in range(words):
                self.enabled[i] |= moved[(origin + 1) * self.product.record_words + i]

    cdef void write_fair_bits(self, const uint64_t* moved, uint64_t* out) noexcept nogil:
        cdef size_t i, words = self.product.model_mark_words
        for i in range(words):
            if self.product.fairness == FAIR_SETS:
                out[i] = moved[i]
            elif self.product.fairness == STRONG:
                out[i], out[words + i] = moved[i], self.enabled[i]
            else:
                # A step is weakly fair to a process that moves or is disabled.
                out[i] = moved[i] | ~self.enabled[i]


cdef inline size_t key_words_in(Shape* _shape, Expander self) noexcept nogil:
    if Shape is AnyShape:
        return self.states.store.words
    else:
        return 1 if Shape is OneWord else 2 if Shape is TwoWords else 3


cdef int64_t append_edges(
    Shape* shape, Expander self, uint32_t automaton, size_t records
) except -1 nogil:
    """Pairs each of the model's steps with each edge of the automaton on its letter."""
    cdef size_t i, origin, first = self.count, at = first, last = key_words_in(shape, self) - 1
    cdef size_t state_words = self.states.state_words, stride = self.product.record_words
    cdef uint64_t hashed, tail, flags = 0, ignored = self.product.ignored
    cdef int shift = self.states.automaton_shift
    cdef const uint64_t* record
    cdef const uint64_t* state
    cdef const uint32_t* edge
    cdef const uint32_t* end
    cdef uint64_t* key
    cdef int64_t row
    for origin in range(records):
        state = record = <uint64_t*> self.records.data + origin * stride
        flags |= record[state_words]
        if record[state_words] & ignored:
            continue
        row = automaton_row(self, automaton, record + state_words + 1)
        if row == 0:
            self.count = first
            return SKIPPED
        edge = <uint32_t*> self.product.steps.rows.data + row
        flags |= edge[0] * DISCHARGED
        if at + edge[1] >= self.capacity:
            self.count = at
            self.reserve_edges(at + edge[1] + 1)
        tail = state[last] if last < state_words else 0
        if Shape is AnyShape and self.states.chunk_count and edge[1]:
            state = key = self.keys + at * (last + 1)
            if not self.states.compress(&self.cursor, record, key):
                self.count = first
                return SKIPPED
            tail = state[last]

        end = edge + 2 * edge[1]
        while edge != end:
            edge += 2
            key, hashed = self.keys + at * (last + 1), 0
            for i in range(last):
                key[i] = state[i]
                hashed = hash_word(hashed, state[i])
            key[last] = tail | <uint64_t> edge[0] << shift
            self.hashes[at] = hashed = hash_word(hashed, key[last])
            prefetch_home(self.states.store, hashed)
            self.origins[at], self.marks[at] = origin, edge[1]
            if Shape is AnyShape and self.product.fair_words:
                self.write_fair_bits(
                    record + stride - self.product.model_mark_words,
                    self.fair_bits + at * self.product.fair_words,
                )
            at += 1
    self.count = at
    return flags


cdef inline int64_t automaton_row(
    Expander self, uint64_t automaton, const uint64_t* letter
) except -1 nogil:
    """Finds a row of `AutomatonTable`. Letters of one word go through a thread-local cache."""
    cdef uint64_t hashed = (letter[0] + (automaton << 32)) * 0x9E3779B97F4A7C15ULL
    cdef Recent* recent = &self.recent[hashed >> 64 - RECENT_BITS]
    if recent.letter == letter[0] and recent.automaton == automaton and recent.row:
        return recent.row
    return look_up_row(self, automaton, letter, recent)


cdef int64_t look_up_row(
    Expander self, uint64_t automaton, const uint64_t* letter, Recent* recent
) except -1 nogil:
    cdef size_t words = self.product.steps.letter_words
    memcpy(self.memo_key, letter, 8 * words)
    self.memo_key[words] = automaton
    cdef int64_t row = self.product.steps.row_of(self.memo_key, self.cursor.is_main)
    if words == 1:
        recent[0] = Recent(letter[0], automaton, row)
    return row


cdef int store_targets(Shape* shape, Expander self) except -1 nogil:
    cdef size_t i, words = key_words_in(shape, self)
    cdef const uint64_t* key
    for i in range(self.count):
        key = self.keys + i * words
        if self.targets[i] == ABSENT or not has_key(self.states.store, self.targets[i], key, words):
            self.targets[i] = add(
                self.states, &self.cursor, self.states.store, key, self.hashes[i], &self.cursor.ids
            )
    return 0


cdef inline void* move(
    char** at, const void* old, size_t size, size_t kept, size_t capacity
) noexcept nogil:
    """Cuts an array off the front of `at`, and copies the entries in use into it."""
    cdef char* new = at[0]
    if kept:
        memcpy(new, old, kept * size)
    at[0] += capacity * size
    return new
