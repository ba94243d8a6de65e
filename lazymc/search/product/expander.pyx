"""Computes the outgoing edges of product states, and finds their targets in the store.

A batch goes through each stage as a whole, since short loops run fastest: its states are decoded,
their steps listed, the targets compressed if they are wide, and the steps paired with the
automaton. Each thread has its own `Expander`.
"""

cimport cython
from libc.string cimport memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport lowest_bit, read_word, write_word
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.automaton_table cimport BEFORE_START
from lazymc.search.product.pairing cimport MOST_STATES
from lazymc.search.product.successors cimport record_at
from lazymc.search.product.tables cimport PRUNED_SHIFT, START, Product
from lazymc.search.storage.batches cimport Batch, guess_ids
from lazymc.search.storage.compression cimport Steps
from lazymc.search.storage.states cimport add, decompress, take_automaton
from lazymc.search.storage.store cimport ABSENT, Store, has_key, hash_key, probe


@cython.final
cdef class Expander(Pairing):
    def __cinit__(self, Product product not None, *, bint is_main=True):
        cdef size_t words = self.states.store.words, padded = self.states.padded_words
        cdef size_t sources = min(self.enough, <size_t> MOST_STATES)
        # The tail keeps another thread's scratch off the last cache line.
        reserve(&self.scratch, 8 * ((1 + MOST_STATES) * words + (2 + sources) * padded + 1) + 64)
        self.cursor.is_main = is_main
        self.cursor.key = <uint64_t*> self.scratch.data
        self.cursor.state = self.cursor.key + words
        self.masked = self.cursor.state + padded
        self.source_keys = self.masked + padded + 1
        self.source_states = self.source_keys + MOST_STATES * words
        if self.states.chunk_count:
            self.compressor = Compressor(self.states)

    def __dealloc__(self):
        release(&self.scratch)

    def unpack(self, uint32_t state):
        """The model state and the automaton state; for the start, None and BEFORE_START."""
        if state == START:
            return None, BEFORE_START
        automaton = self.states.load(&self.cursor, state)
        return get_int(self.cursor.state, self.states.state_words), automaton

    def pack(self, model_state, uint64_t automaton):
        """The inverse of `unpack`. It stores the state if that is new."""
        cdef size_t words = self.states.store.words
        cdef uint64_t* key = self.targets.keys
        cdef unsigned char owner = 0
        cdef Steps step = Steps(1, self.masked, 0, &owner, self.cursor.state, self.cursor.key)
        if self.compressor is None:
            put_int(key, words, model_state)
        else:
            memset(self.cursor.key, 0, 8 * words)
            put_int(self.masked, self.states.state_words, model_state)
            self.compressor.compress(&self.cursor, step)
            key = <uint64_t*> self.compressor.keys.data
        key[words - 1] |= automaton << self.states.automaton_shift
        cdef uint64_t hashed = hash_key(key, words)
        return add(self.states, &self.cursor, self.states.store, key, hashed, &self.cursor.ids)

    def edges(self, uint32_t state):
        """Each edge's target, its marks, and the index of the model's successor that it follows."""
        cdef size_t i
        self.targets.count = 0
        self.generate(state)
        self.resolve()
        self.add_fairness()
        return [
            (self.targets.ids[i], self.product.marks.value(self.marks[i]), self.origins[i])
            for i in range(self.targets.count)
        ]

    cdef int64_t generate(self, uint32_t state) except -1 nogil:
        if state == START:
            memset(self.cursor.key, 0, 8 * self.states.store.words)
            return self.generate_loaded(BEFORE_START)
        return self.generate_loaded(self.states.load(&self.cursor, state))

    cdef void load_sources(self, Sources* sources, const uint32_t* states) noexcept nogil:
        cdef size_t count = sources.count, words = self.states.store.words
        if words == 1:
            sources.starts = read_keys(self.states.store, states, count, 1, self.source_keys)
        else:
            sources.starts = read_keys(self.states.store, states, count, words, self.source_keys)

    cdef int generate_all(self, Sources* sources) except -1 nogil:
        cdef size_t i, words = self.states.store.words, stride = words
        cdef size_t count = min(sources.count, self.enough)
        cdef int shift = self.states.automaton_shift
        cdef uint64_t* states = self.source_keys
        self.targets.count, sources.count = 0, count
        for i in range(count):
            sources.automata[i] = take_automaton(states + i * words, words, shift)
        if sources.starts:
            sources.automata[lowest_bit(sources.starts)] = BEFORE_START
        if self.compressor is not None:
            states, stride = self.source_states, self.states.padded_words
            for i in range(count):
                decompress(self.states, self.source_keys + i * words, states + i * stride)
        list_steps(self, sources, states, stride)
        return append_edges(self, sources, states, self.source_keys)

    cdef uint32_t load(self, const uint64_t* key) noexcept nogil:
        cdef size_t i
        for i in range(self.states.store.words):
            self.cursor.key[i] = key[i]
        return self.states.decode(&self.cursor)

    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil:
        cdef Sources one
        one.count, one.unprunable, one.starts = 1, 0, automaton == BEFORE_START
        one.automata[0] = automaton
        list_steps(self, &one, self.cursor.state, 0)
        if not append_edges(self, &one, self.cursor.state, self.cursor.key):
            with gil:
                raise AssertionError("only the main thread may expand a single state")
        return one.flags[0]

    cdef void guess(self) noexcept nogil:
        guess_ids(self.states.store, &self.targets)

    cdef int confirm(self) except -1 nogil:
        return store_targets(self, self.states.store, self.targets)

    cdef int resolve(self) except -1 nogil:
        self.guess()
        return self.confirm()

    cdef void look_up(self) noexcept nogil:
        cdef size_t i, words = self.states.store.words
        cdef Batch* batch = &self.targets
        self.guess()
        for i in range(batch.count):
            batch.ids[i] = probe(self.states.store, batch.keys + i * words, batch.hashes[i], NULL)


cdef inline uint64_t read_keys(
    Store store, const uint32_t* states, size_t count, size_t words, uint64_t* keys
) noexcept nogil:
    """Returns a bit for START, if that is among the states."""
    cdef const char* records = store.records.data
    cdef size_t i, word, size = store.size
    cdef uint64_t last_mask = store.last_mask, starts = 0
    for i in range(count):
        for word in range(words):
            keys[i * words + word] = read_word(records + states[i] * size + 8 * word)
        keys[(i + 1) * words - 1] &= last_mask
        if states[i] == START:
            starts = <uint64_t> 1 << i
    return starts


cdef inline int list_steps(
    Expander self, Sources* sources, const uint64_t* states, size_t stride
) except -1 nogil:
    """Writes the records of as many of the sources as make a batch. A pruned one has none."""
    cdef size_t i, count = sources.count, records = 0
    cdef uint64_t unasked = sources.starts  # a bit for each state that the model is not asked about
    cdef int64_t* ends = sources.record_ends
    for i in range(count):
        sources.flags[i] = sources.ends[i] = 0
    for i in range(count if self.product.pruning is not None else 0):
        if not (sources.unprunable | sources.starts) >> i & 1:
            sources.flags[i] = self.product.pruning.first_dead(
                states + i * stride, sources.automata[i], self.masked
            ) << PRUNED_SHIFT
            unasked |= <uint64_t> (sources.flags[i] != 0) << i
    i = 0
    while i < sources.count and records < self.enough:
        if unasked >> i & 1:
            ends[i] = records if sources.flags[i] else self.add_start(records)
            i += 1
        else:
            count = sources.count - i
            count = min(count, <size_t> lowest_bit(unasked >> i)) if unasked >> i else count
            i += self.add_records(states + i * stride, count, stride, records, ends + i)
        records = ends[i - 1]
    sources.count = i
    return 0


cdef inline int append_edges(
    Expander self, Sources* sources, const uint64_t* states, const uint64_t* keys
) except -1 nogil:
    """Pairs the records. Returns 0 if a worker needs the main thread to extend a table."""
    cdef size_t records = sources.record_ends[sources.count - 1]
    note_owners(self, sources.record_ends, sources.count)
    self.heads, self.head_stride = record_at(self, 0), self.product.record_words
    if self.compressor is not None:
        owners = <unsigned char*> self.owners.data
        steps = Steps(records, self.heads, self.head_stride, owners, states, keys)
        if not self.compressor.compress(&self.cursor, steps):
            return 0
        self.heads = <uint64_t*> self.compressor.keys.data
        self.head_stride = self.states.store.words
    return self.pair(sources)


cdef inline int note_owners(Expander self, const int64_t* ends, size_t count) except -1 nogil:
    """Notes which of the `Sources` each record belongs to."""
    cdef int64_t first = 0
    cdef size_t i
    reserve(&self.owners, ends[count - 1] + 16)
    cdef char* owners = self.owners.data
    for i in range(count):
        write_word(owners + first, i * 0x0101010101010101ULL)
        write_word(owners + first + 8, i * 0x0101010101010101ULL)
        if ends[i] > first + 16:
            memset(owners + first, i, ends[i] - first)
        first = ends[i]
    return 0


cdef inline int store_targets(Expander self, Store store, Batch batch) except -1 nogil:
    cdef size_t i, words = store.words
    cdef const uint64_t* key
    for i in range(batch.count):
        key = batch.keys + i * words
        if batch.ids[i] == ABSENT or not has_key(store, batch.ids[i], key, words):
            batch.ids[i] = add(
                self.states, &self.cursor, store, key, batch.hashes[i], &self.cursor.ids
            )
    return 0
