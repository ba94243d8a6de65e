"""Computes the outgoing edges of product states. Each thread has its own `Expander`.

Most of a search is spent waiting for memory, so edges are handled in batches, in passes: hash each
target and fetch its slot; read each slot and fetch the record that it names; only then compare.
The waits of one pass overlap.
"""

cimport cython
from libc.string cimport memcpy, memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport coarse_clock, prefetch, read_word
from lazymc.native.words cimport get_int, put_int
from lazymc.search.product.automaton_table cimport BEFORE_START
from lazymc.search.product.tables cimport (
    DISCHARGED, FAIR_SETS, PRUNED_SHIFT, SKIPPED, START, STRONG, WEAK,
)
from lazymc.search.storage.states cimport add
from lazymc.search.storage.store cimport (
    ABSENT, OneWord, Store, Table, ThreeWords, TwoWords, has_key, hash_key, hash_word, likely_id,
    prefetch_home, probe, record_of, table_for,
)

from lazymc.limits import checkpoint

cdef enum:
    LONGEST_POLL_INTERVAL = 15
    SHORT_LETTER = 39  # atoms
    LETTER_SHIFT = 24


# The work for each edge is compiled once for each size of key, for a product in which a letter is
# short, states are not compressed, and fairness adds no marks.
ctypedef fused Shape:
    OneWord
    TwoWords
    ThreeWords


cdef struct Steps:
    # The records of one state, which begin where those of the one before it end.
    size_t end
    uint32_t automaton
    uint32_t source  # its index among the `Sources`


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
        self.memo_key = <uint64_t*> self.scratch.data + cursor_words
        self.enabled = self.memo_key + key_words
        self.masked = self.enabled + product.model_mark_words
        self.all_marks = self.masked + self.states.state_words + 1
        memset(self.recent, 255, sizeof(self.recent))
        simple = not (product.fair_words or self.states.chunk_count) and self.states.store.words < 4
        if simple and len(product.automaton.atoms) <= SHORT_LETTER:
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
        return self.generate_loaded(load_stored(self, state))

    cdef int generate_all(self, Sources* sources) except -1 nogil:
        cdef size_t i
        cdef uint32_t automaton
        self.count = 0
        if self.fixed_words == 1:
            return generate_fixed(<OneWord*> NULL, self, self.states.store, sources)
        if self.fixed_words == 2:
            return generate_fixed(<TwoWords*> NULL, self, self.states.store, sources)
        if self.fixed_words == 3:
            return generate_fixed(<ThreeWords*> NULL, self, self.states.store, sources)
        for i in range(sources.count):
            automaton = load_stored(self, sources.states[i])
            sources.flags[i] = 0 if sources.unprunable >> i & 1 else pruned(self, automaton)
            if not sources.flags[i]:
                sources.flags[i] = append_edges(self, automaton, add_records(self, automaton, 0))
            sources.ends[i] = self.count
            if sources.flags[i] == SKIPPED:
                return 0
            if self.count >= ENOUGH_STEPS:
                sources.count = i + 1
                break
        return 1

    cdef uint32_t load(self, const uint64_t* key) noexcept nogil:
        cdef size_t i
        for i in range(self.states.store.words):
            self.cursor.key[i] = key[i]
        return self.states.decode(&self.cursor)

    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil:
        cdef uint32_t flags = pruned(self, automaton)
        if flags:
            return flags
        cdef Steps steps = Steps(add_records(self, automaton, 0), automaton, 0)
        cdef size_t end
        cdef int whole
        if self.fixed_words == 0:
            return append_edges(self, automaton, steps.end)
        if self.fixed_words == 1:
            whole = pair(<OneWord*> NULL, self, self.states.store, &steps, steps.end, &flags, &end)
        elif self.fixed_words == 2:
            whole = pair(<TwoWords*> NULL, self, self.states.store, &steps, steps.end, &flags, &end)
        else:
            whole = pair(
                <ThreeWords*> NULL, self, self.states.store, &steps, steps.end, &flags, &end
            )
        return flags if whole else SKIPPED

    cdef void guess(self) noexcept nogil:
        guess_ids(self.states.store, self.hashes, self.targets, self.count)

    cdef int confirm(self) except -1 nogil:
        return store_targets(self, self.states.store)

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
        self.poll_interval = min(self.poll_interval + 1, <size_t> LONGEST_POLL_INTERVAL)
        self.until_poll = self.poll_interval if now == self.last_poll else 0
        if now != self.last_poll:
            self.last_poll, self.poll_interval = now, 0
            with gil:
                checkpoint()
        return 0

    cdef int64_t model_step(self, size_t first) except -1 nogil:
        """Writes the records of the loaded state's successors from index `first` on, and returns
        where they end."""
        cdef size_t count, room
        cdef uint64_t* out
        if self.product.native == NULL and self.product.stepper is None:
            with gil:
                state = get_int(self.cursor.state, self.states.state_words)
                return self.python_step(first, self.product.space.successors(state))
        while True:
            out = <uint64_t*> self.records.data + first * self.product.record_words
            room = self.record_capacity - first
            if self.product.native != NULL:
                count = self.product.native(self.cursor.state, out, room)
            else:
                count = self.product.stepper.expand(self.cursor.state, out, room)
            if count <= room:
                return first + count
            self.reserve_records(first + count)

    cdef int64_t python_step(self, size_t first, successors) except -1:
        cdef size_t state_words = self.states.state_words
        cdef size_t letter_words = self.product.steps.letter_words
        self.reserve_records(first + len(successors))
        cdef uint64_t* record = <uint64_t*> self.records.data + first * self.product.record_words
        for state, flags, letter, marks in successors:
            put_int(record, state_words, state)
            record[state_words] = flags
            put_int(record + state_words + 1, letter_words, letter)
            put_int(record + state_words + 1 + letter_words, self.product.model_mark_words, marks)
            record += self.product.record_words
        return first + len(successors)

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


cdef inline uint32_t load_stored(Expander self, uint32_t state) noexcept nogil:
    if state != START:
        return self.states.load(&self.cursor, state)
    memset(self.cursor.key, 0, 8 * self.states.store.words)
    return BEFORE_START


cdef inline int64_t pruned(Expander self, uint32_t automaton) except -1 nogil:
    """The flags of the loaded state if a guide knows that it is dead, or else 0."""
    if self.product.pruning is None or automaton == BEFORE_START:
        return 0
    cdef int64_t guide = self.product.pruning.first_dead(self.cursor.state, automaton, self.masked)
    return guide << PRUNED_SHIFT


cdef inline int64_t add_records(Expander self, uint32_t automaton, size_t first) except -1 nogil:
    """As `model_step`, with the usual case inline."""
    cdef size_t count, room = self.record_capacity - first
    cdef uint64_t* out = <uint64_t*> self.records.data + first * self.product.record_words
    if automaton == BEFORE_START:
        with gil:
            return self.python_step(first, self.product.start)
    if self.until_poll:
        self.until_poll -= 1
    elif self.cursor.is_main:
        self.poll_limits()
    if self.product.native != NULL:
        count = self.product.native(self.cursor.state, out, room)
        if count <= room:
            return first + count
    return self.model_step(first)


cdef inline int generate_fixed(
    Shape* shape, Expander self, Store store, Sources* sources
) except -1 nogil:
    """Lists the steps of all the states first, so that one loop can pair them all."""
    cdef size_t last = 0 if Shape is OneWord else 1 if Shape is TwoWords else 2
    cdef size_t i, word, records = 0, listed = 0
    cdef uint64_t* state = self.cursor.state
    cdef uint64_t automaton, tail
    cdef Steps[MOST_STATES] steps
    cdef const char* record
    for i in range(sources.count):
        record = record_of(store, sources.states[i])
        for word in range(last):
            state[word] = read_word(record + 8 * word)
        tail = read_word(record + 8 * last) & store.last_mask
        automaton = tail >> self.states.automaton_shift
        state[last] = tail ^ automaton << self.states.automaton_shift
        automaton = BEFORE_START if sources.states[i] == START else automaton
        sources.flags[i] = 0 if sources.unprunable >> i & 1 else pruned(self, automaton)
        sources.ends[i] = 0
        if sources.flags[i]:
            continue
        steps[listed] = Steps(add_records(self, automaton, records), automaton, i)
        listed += steps[listed].end > records
        records = steps[listed - 1].end if listed else 0
        if records >= ENOUGH_STEPS:
            sources.count = i + 1
            break
    if not pair(shape, self, store, steps, records, sources.flags, sources.ends):
        return 0
    for i in range(1, sources.count if listed < sources.count else 0):
        sources.ends[i] = max(sources.ends[i], sources.ends[i - 1])
    return 1


cdef inline int pair(
    Shape* _shape, Expander self, Store store, const Steps* steps, size_t records, uint32_t* flags,
    size_t* ends,
) except -1 nogil:
    """As `append_edges`, for the records of several states. It sets their `flags` and `ends`.
    A step with at most one edge takes no branch that depends on the model."""
    cdef size_t last = 0 if Shape is OneWord else 1 if Shape is TwoWords else 2
    cdef size_t i, origin, at = self.count, state_words = self.states.state_words
    cdef size_t stride = self.product.record_words
    cdef const uint64_t* record = <uint64_t*> self.records.data - stride
    cdef const uint32_t* row
    cdef const Recent* recent
    cdef uint64_t wanted, tail
    if at + records >= self.capacity:
        self.reserve_edges(at + records + 1)
    for origin in range(records):
        record += stride
        steps += origin == steps.end
        if record[state_words]:
            flags[steps.source] |= record[state_words]
            ends[steps.source] = at
            if record[state_words] & self.product.ignored:
                continue
        wanted = record[state_words + 1] << LETTER_SHIFT | steps.automaton
        recent = recent_for(self, wanted)
        if recent.key != wanted:
            if not look_up_row(self, steps.automaton, record + state_words + 1):
                return 0
        tail = record[last] if last < state_words else 0
        write_edge(self, store, at, record, last, tail | recent.target, origin, recent.marks)
        at += recent.has_edge
        if recent.has_more:
            row = <uint32_t*> self.product.steps.rows.data + recent.row
            flags[steps.source] |= row[0] * DISCHARGED
            if at + row[1] + records >= self.capacity:
                self.count = at
                self.reserve_edges(at + row[1] + records + 1)
            for i in range(2, <size_t> row[1] + 1):
                wanted = tail | <uint64_t> row[2 * i] << self.states.automaton_shift
                write_edge(self, store, at, record, last, wanted, origin, row[2 * i + 1])
                at += 1
        ends[steps.source] = at
    self.count = at
    return 1


cdef int64_t append_edges(Expander self, uint32_t automaton, size_t records) except -1 nogil:
    """Pairs each of the loaded state's steps with each edge of the automaton on its letter."""
    cdef size_t i, origin, first = self.count, last = self.states.store.words - 1
    cdef size_t state_words = self.states.state_words, stride = self.product.record_words
    cdef uint64_t tail, key, flags = 0
    cdef const uint64_t* record
    cdef const uint64_t* state
    cdef const uint32_t* row
    cdef size_t offset
    cdef uint32_t marks
    if self.product.fairness >= WEAK:
        self.find_enabled(records)
    for origin in range(records):
        state = record = <uint64_t*> self.records.data + origin * stride
        flags |= record[state_words]
        if record[state_words] & self.product.ignored:
            continue
        offset = automaton_row(self, automaton, record + state_words + 1)
        if offset == 0:
            self.count = first
            return SKIPPED
        row = <uint32_t*> self.product.steps.rows.data + offset
        flags |= row[0] * DISCHARGED
        if self.count + row[1] >= self.capacity:
            self.reserve_edges(self.count + row[1] + 1)
        tail = state[last] if last < state_words else 0
        if self.states.chunk_count and row[1]:
            state = self.keys + self.count * (last + 1)
            if not self.states.compress(&self.cursor, record, <uint64_t*> state):
                self.count = first
                return SKIPPED
            tail = state[last]
        for i in range(1, <size_t> row[1] + 1):
            key = tail | <uint64_t> row[2 * i] << self.states.automaton_shift
            marks = row[2 * i + 1]
            write_edge(self, self.states.store, self.count, state, last, key, origin, marks)
            if self.product.fair_words:
                self.write_fair_bits(
                    record + stride - self.product.model_mark_words,
                    self.fair_bits + self.count * self.product.fair_words,
                )
            self.count += 1
    return flags


cdef inline void write_edge(
    Expander self, Store store, size_t at, const uint64_t* state, size_t last, uint64_t tail,
    size_t origin, uint32_t marks,
) noexcept nogil:
    """The target's key is the first `last` words of `state`, and then `tail`."""
    cdef uint64_t* key = self.keys + at * (last + 1)
    cdef uint64_t hashed = 0
    cdef size_t i
    for i in range(last):
        key[i] = state[i]
        hashed = hash_word(hashed, state[i])
    key[last] = tail
    self.hashes[at] = hashed = hash_word(hashed, tail)
    prefetch_home(store, hashed)
    self.origins[at], self.marks[at] = origin, marks


cdef inline void guess_ids(
    Store store, const uint64_t* hashes, uint32_t* targets, size_t count
) noexcept nogil:
    cdef size_t i, size = store.size
    cdef const char* records = store.records.data
    cdef uint32_t number
    cdef Table table = store.table  # a copy, which the compiler can keep in registers
    cdef bint is_growing = store.boundary != 0
    for i in range(count):
        if is_growing:
            number = likely_id(table_for(store, hashes[i]), hashes[i])
        else:
            number = likely_id(&table, hashes[i])
        targets[i] = number
        prefetch(records + number * size)
        prefetch(records + number * size + size - 1)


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
    if offset and is_short(self, letter):
        recent[0] = Recent(key, 0, 0, offset, row[1] > 0, row[1] > 1 or row[0])
        if row[1]:
            recent.target, recent.marks = <uint64_t> row[2] << self.states.automaton_shift, row[3]
    return offset


cdef inline int store_targets(Expander self, Store store) except -1 nogil:
    cdef size_t i, words = store.words
    cdef const uint64_t* key
    for i in range(self.count):
        key = self.keys + i * words
        if self.targets[i] == ABSENT or not has_key(store, self.targets[i], key, words):
            self.targets[i] = add(
                self.states, &self.cursor, store, key, self.hashes[i], &self.cursor.ids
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
