"""Computes the outgoing edges of product states: it pairs each step of the model with each edge
of the automaton on the letter of its target. Each thread has its own `Expander`."""

cimport cython
from libc.string cimport memcpy, memset

from lazymc.gid.marks cimport bits_of
from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport lowest_bit, read_word, write_word
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.automaton_table cimport BEFORE_START
from lazymc.search.product.successors cimport ENOUGH_STEPS, record_at
from lazymc.search.product.tables cimport (
    DISCHARGED, FAIR_SETS, PRUNED_SHIFT, SKIPPED, START, STRONG, WEAK, Product,
)
from lazymc.search.storage.batches cimport guess_ids
from lazymc.search.storage.states cimport add
from lazymc.search.storage.store cimport (
    ABSENT, OneWord, Store, ThreeWords, TwoWords, has_key, hash_key, probe,
)

cdef enum:
    SHORT_LETTER = 39  # atoms
    LETTER_SHIFT = 24

cdef uint64_t NO_KEY = ~(<uint64_t> 0)


# The work for each edge is compiled once for each size of key, for a product in which a letter is
# short, states are not compressed, and fairness adds no marks.
ctypedef fused Shape:
    OneWord
    TwoWords
    ThreeWords


@cython.final
cdef class Expander(Successors):
    def __cinit__(self, Product product not None, *, bint is_main=True):
        self.states = product.states
        cdef size_t cursor_words = self.states.scratch_words()
        cdef size_t key_words = product.steps.letter_words + 1
        cdef size_t own_words = key_words + product.model_mark_words + self.states.state_words + 1
        # The tail keeps another thread's scratch off the last cache line.
        own_words += product.marks.words + MOST_STATES * self.states.store.words
        reserve(&self.scratch, 8 * (cursor_words + own_words) + 64)
        self.states.open_cursor(&self.cursor, <uint64_t*> self.scratch.data)
        self.cursor.is_main = is_main
        self.memo_key = <uint64_t*> self.scratch.data + cursor_words
        self.enabled = self.memo_key + key_words
        self.masked = self.enabled + product.model_mark_words
        self.all_marks = self.masked + self.states.state_words + 1
        self.source_keys = self.all_marks + product.marks.words
        memset(self.recent, 255, sizeof(self.recent))
        simple = not (product.fair_words or self.states.chunk_count) and self.states.store.words < 4
        if simple and len(product.automaton.atoms) <= SHORT_LETTER:
            self.fixed_words = self.states.store.words
        self.reserve_edges(64)

    def __dealloc__(self):
        release(&self.scratch)
        release(&self.owners)
        release(&self.arrays)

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
        cdef size_t i, words = self.states.store.words
        cdef uint32_t automaton, flags
        self.targets.count = 0
        if self.fixed_words == 1:
            return generate_fixed(<OneWord*> NULL, self, sources)
        if self.fixed_words == 2:
            return generate_fixed(<TwoWords*> NULL, self, sources)
        if self.fixed_words == 3:
            return generate_fixed(<ThreeWords*> NULL, self, sources)
        for i in range(sources.count):
            automaton = self.load(self.source_keys + i * words)
            automaton = BEFORE_START if sources.starts >> i & 1 else automaton
            flags = 0 if sources.unprunable >> i & 1 else pruned(self, self.cursor.state, automaton)
            if not flags:
                flags = append_edges(self, automaton)
            if flags == SKIPPED:
                return 0
            sources.flags[i], sources.ends[i] = flags, self.targets.count
            if self.targets.count >= ENOUGH_STEPS:
                sources.count = i + 1
                break
        return 1

    cdef uint32_t load(self, const uint64_t* key) noexcept nogil:
        cdef size_t i
        for i in range(self.states.store.words):
            self.cursor.key[i] = key[i]
        return self.states.decode(&self.cursor)

    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil:
        cdef Sources one
        one.flags[0] = pruned(self, self.cursor.state, automaton)
        if one.flags[0]:
            return one.flags[0]
        if self.fixed_words == 0:
            return append_edges(self, automaton)
        cdef uint64_t automaton_state = automaton
        cdef int64_t records = list_loaded(self, automaton)
        note_owners(self, &records, 1)
        cdef int whole
        if self.fixed_words == 1:
            whole = pair(<OneWord*> NULL, self, &one, &automaton_state, records)
        elif self.fixed_words == 2:
            whole = pair(<TwoWords*> NULL, self, &one, &automaton_state, records)
        else:
            whole = pair(<ThreeWords*> NULL, self, &one, &automaton_state, records)
        return one.flags[0] if whole else SKIPPED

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

    cdef int add_fairness(self) except -1 nogil:
        cdef size_t i, word, own = self.product.own_mark_words, words = self.product.fair_words
        for i in range(self.targets.count if words else 0):
            for word in range(own):
                self.all_marks[word] = bits_of(self.product.marks, self.marks[i])[word]
            for word in range(words):
                self.all_marks[own + word] = self.fair_bits[i * words + word]
            self.marks[i] = self.product.marks.intern(self.all_marks)
        return 0

    cdef int reserve_edges(self, size_t count) except -1 nogil:
        cdef size_t key_size = 8 * self.states.store.words, fair_size = 8 * self.product.fair_words
        cdef size_t kept = self.targets.count
        cdef Buffer old = self.arrays, new = Buffer(NULL, 0)
        if count <= self.capacity:
            return 0
        count = 2 * count
        reserve(&new, count * (key_size + 16 + fair_size + 16))
        cdef char* at = new.data
        self.targets.keys = <uint64_t*> move(&at, self.targets.keys, key_size, kept, count)
        self.targets.hashes = <uint64_t*> move(&at, NULL, 8, 0, count)
        self.targets.slots = <uint32_t**> move(&at, NULL, 8, 0, count)
        self.fair_bits = <uint64_t*> move(&at, self.fair_bits, fair_size, kept, count)
        self.origins = <uint32_t*> move(&at, self.origins, 4, kept, count)
        self.marks = <uint32_t*> move(&at, self.marks, 4, kept, count)
        self.targets.ids = <uint32_t*> move(&at, NULL, 4, 0, count)
        self.spare = <uint32_t*> move(&at, NULL, 4, 0, count)
        self.arrays, self.capacity = new, count
        release(&old)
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


cdef inline int64_t pruned(
    Expander self, const uint64_t* state, uint32_t automaton
) except -1 nogil:
    """The flags of a product state if a guide knows that it is dead, or else 0."""
    if self.product.pruning is None or automaton == BEFORE_START:
        return 0
    return <int64_t> self.product.pruning.first_dead(state, automaton, self.masked) << PRUNED_SHIFT


cdef inline int64_t list_loaded(Expander self, uint32_t automaton) except -1 nogil:
    """Lists the steps of the loaded state as records, and returns their number."""
    cdef int64_t end
    if automaton == BEFORE_START:
        return self.add_start(0)
    self.add_records(self.cursor.state, 1, 0, 0, &end)
    return end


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


cdef inline int generate_fixed(Shape* shape, Expander self, Sources* sources) except -1 nogil:
    """Lists the steps of all the states first, so that one loop can pair them all."""
    cdef size_t words = 1 if Shape is OneWord else 2 if Shape is TwoWords else 3
    cdef size_t i, count = sources.count, records = 0, shift = self.states.automaton_shift
    cdef uint64_t* keys = self.source_keys
    cdef uint64_t special = sources.starts  # a bit for each state that the model is not asked about
    cdef uint64_t[MOST_STATES] automata
    cdef int64_t[MOST_STATES] ends
    for i in range(count):
        automata[i] = keys[(i + 1) * words - 1] >> shift
        keys[(i + 1) * words - 1] ^= automata[i] << shift
    memset(sources.flags, 0, sizeof(sources.flags))
    memset(sources.ends, 0, sizeof(sources.ends))
    if sources.starts:
        automata[lowest_bit(sources.starts)] = BEFORE_START
    for i in range(count if self.product.pruning is not None else 0):
        if not sources.unprunable >> i & 1:
            sources.flags[i] = pruned(self, keys + i * words, automata[i])
            special |= <uint64_t> (sources.flags[i] != 0) << i
    i = 0
    while i < sources.count and records < ENOUGH_STEPS:
        if special >> i & 1:
            ends[i] = records if sources.flags[i] else self.add_start(records)
            i += 1
        else:
            count = lowest_bit(special >> i) if special >> i else sources.count - i
            i += self.add_records(keys + i * words, count, words, records, ends + i)
        records = ends[i - 1]
    sources.count = i
    note_owners(self, ends, i)
    if not pair(shape, self, sources, automata, records):
        return 0
    for i in range(1, sources.count):
        sources.ends[i] = max(sources.ends[i], sources.ends[i - 1])
    return 1


cdef inline int pair(
    Shape* shape, Expander self, Sources* sources, const uint64_t* automata, size_t records
) except -1 nogil:
    """As `append_edges`, for the records of several states. Returns 0 if one is SKIPPED."""
    cdef size_t origin = 0, source
    cdef const uint64_t* record
    cdef int64_t flags
    self.reserve_edges(self.targets.count + 2 * records + 1)
    while True:
        origin = pair_simple(shape, self, sources, automata, origin, records)
        if origin == records:
            return 1
        record, source = record_at(self, origin), self.owners.data[origin]
        flags = pair_record(self, record, automata[source], origin, records - origin)
        if flags == SKIPPED:
            return 0
        sources.flags[source] |= flags
        sources.ends[source] = self.targets.count
        origin += 1


cdef inline size_t pair_simple(
    Shape* _shape, Expander self, Sources* sources, const uint64_t* automata, size_t origin,
    size_t records,
) noexcept nogil:
    """Pairs records up to the first that has flags or whose row is not simple and at hand, and
    returns its index. It makes no call, so its variables stay in registers."""
    cdef size_t last = 0 if Shape is OneWord else 1 if Shape is TwoWords else 2
    cdef size_t i, source, at = self.targets.count, stride = self.product.record_words
    cdef size_t state_words = self.states.state_words
    cdef const uint64_t* record = record_at(self, origin)
    cdef const unsigned char* owners = <unsigned char*> self.owners.data
    cdef uint64_t* keys = self.targets.keys
    cdef uint32_t* marks = self.marks
    cdef uint32_t* origins = self.origins
    cdef const Recent* recent
    cdef uint64_t wanted, tail
    while origin < records:
        source = owners[origin]
        wanted = record[state_words + 1] << LETTER_SHIFT | automata[source]
        recent = recent_for(self, wanted)
        if (recent.simple_key ^ wanted) | record[state_words]:
            break
        # If the automaton state has a word to itself, this reads the flags, which are 0.
        tail = record[last]
        for i in range(last):
            keys[at * (last + 1) + i] = record[i]
        keys[at * (last + 1) + last] = tail | recent.targets[0]
        marks[at], origins[at] = recent.marks[0], origin
        if recent.count > 1:
            for i in range(last):
                keys[(at + 1) * (last + 1) + i] = record[i]
            keys[(at + 1) * (last + 1) + last] = tail | recent.targets[1]
            marks[at + 1], origins[at + 1] = recent.marks[1], origin
        at += recent.count
        sources.ends[source] = at
        record += stride
        origin += 1
    self.targets.count = at
    return origin


cdef int64_t append_edges(Expander self, uint32_t automaton) except -1 nogil:
    """Pairs each of the loaded state's steps. Returns its flags."""
    cdef size_t origin, first = self.targets.count
    cdef size_t records = list_loaded(self, automaton)
    cdef int64_t own, flags = 0
    if self.product.fairness >= WEAK:
        self.find_enabled(records)
    for origin in range(records):
        own = pair_record(self, record_at(self, origin), automaton, origin, 0)
        if own == SKIPPED:
            self.targets.count = first
            return SKIPPED
        flags |= own
    return flags


cdef inline int64_t pair_record(
    Expander self, const uint64_t* record, uint64_t automaton, size_t origin, size_t later
) except -1 nogil:
    """Appends the edges of one step, and leaves room for two of each of the `later` ones."""
    cdef size_t i, word, at = self.targets.count, last = self.states.store.words - 1
    cdef size_t state_words = self.states.state_words
    if record[state_words] & self.product.ignored:
        return record[state_words]
    cdef size_t offset = automaton_row(self, automaton, record + state_words + 1)
    if offset == 0:
        return SKIPPED
    cdef const uint32_t* row = <uint32_t*> self.product.steps.rows.data + offset
    if at + row[1] + 2 * later >= self.capacity:
        self.reserve_edges(at + row[1] + 2 * later + 1)
    cdef uint64_t* key = self.targets.keys + at * (last + 1)
    cdef const uint64_t* state = record
    cdef uint64_t tail = record[last] if last < state_words else 0
    if self.states.chunk_count and row[1]:
        if not self.states.compress(&self.cursor, record, key):
            return SKIPPED
        state, tail = key, key[last]
    for i in range(1, <size_t> row[1] + 1):
        for word in range(last):
            key[word] = state[word]
        key[last] = tail | <uint64_t> row[2 * i] << self.states.automaton_shift
        self.marks[at], self.origins[at] = row[2 * i + 1], origin
        if self.product.fair_words:
            self.write_fair_bits(
                record + self.product.record_words - self.product.model_mark_words,
                self.fair_bits + at * self.product.fair_words,
            )
        key += last + 1
        at += 1
    self.targets.count = at
    return record[state_words] | row[0] * DISCHARGED


cdef inline Recent* recent_for(Expander self, uint64_t key) noexcept nogil:
    return &self.recent[key * 0x9E3779B97F4A7C15ULL >> 64 - RECENT_BITS]


cdef inline int64_t automaton_row(
    Expander self, uint64_t automaton, const uint64_t* letter
) except -1 nogil:
    """Finds a row of `AutomatonTable`. Short letters go through a thread-local cache."""
    cdef uint64_t key = letter[0] << LETTER_SHIFT | automaton
    if is_short(self, letter) and recent_for(self, key).key == key:
        return recent_for(self, key).row
    return look_up_row(self, automaton, letter)


cdef inline bint is_short(Expander self, const uint64_t* letter) noexcept nogil:
    return self.product.steps.letter_words == 1 and not letter[0] >> SHORT_LETTER


cdef int64_t look_up_row(Expander self, uint64_t automaton, const uint64_t* letter) except -1 nogil:
    cdef size_t words = self.product.steps.letter_words
    memcpy(self.memo_key, letter, 8 * words)
    self.memo_key[words] = automaton
    cdef int64_t offset = self.product.steps.row_of(self.memo_key, self.cursor.is_main)
    cdef const uint32_t* row = <uint32_t*> self.product.steps.rows.data + offset
    cdef uint64_t key = letter[0] << LETTER_SHIFT | automaton
    cdef Recent* recent = recent_for(self, key)
    cdef size_t i
    if offset and is_short(self, letter):
        recent.key, recent.row, recent.count = key, offset, row[1]
        recent.simple_key = key if row[1] <= 2 and not row[0] else NO_KEY
        for i in range(min(<size_t> row[1], <size_t> 2)):
            recent.targets[i] = <uint64_t> row[2 * i + 2] << self.states.automaton_shift
            recent.marks[i] = row[2 * i + 3]
    return offset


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


cdef inline void* move(
    char** at, const void* old, size_t size, size_t kept, size_t capacity
) noexcept nogil:
    """Cuts an array off the front of `at`, and copies the entries in use into it."""
    cdef char* new = at[0]
    if kept:
        memcpy(new, old, kept * size)
    at[0] += capacity * size
    return new
