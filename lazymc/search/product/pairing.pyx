"""Makes the edges of the product: pairs each step of the model with each edge of the automaton on
the letter of its target, and works out the marks that fairness adds."""

from libc.string cimport memcpy, memset

from lazymc.gid.marks cimport bits_of
from lazymc.native.buffer cimport release, reserve
from lazymc.search.product.successors cimport record_at
from lazymc.search.product.tables cimport DISCHARGED, FAIR_SETS, STRONG, WEAK, Product
from lazymc.search.storage.store cimport AnyWords, OneWord, ThreeWords, TwoWords

cdef enum:
    SHORT_LETTER = 39  # atoms
    LETTER_SHIFT = 24

cdef uint64_t NO_KEY = ~(<uint64_t> 0)

ctypedef fused Shape:
    OneWord
    TwoWords
    ThreeWords
    AnyWords


cdef class Pairing(Successors):
    def __cinit__(self, Product product not None, *, bint is_main=True):
        self.states = product.states
        cdef size_t key_words = product.steps.letter_words + 1
        # The tail keeps another thread's words off the last cache line.
        reserve(&self.words, 8 * (key_words + product.model_mark_words + product.marks.words) + 64)
        self.memo_key = <uint64_t*> self.words.data
        self.enabled = self.memo_key + key_words
        self.all_marks = self.enabled + product.model_mark_words
        memset(self.recent, 255, sizeof(self.recent))
        self.has_short_letters = len(product.automaton.atoms) <= SHORT_LETTER
        reserve_edges(self, 64)

    def __dealloc__(self):
        release(&self.words)
        release(&self.owners)
        release(&self.arrays)

    cdef int pair(self, Sources* sources) except -1 nogil:
        cdef size_t i, first = self.targets.count, origin = 0, words = self.states.store.words
        cdef size_t records = sources.record_ends[sources.count - 1]
        reserve_edges(self, first + 2 * records + 1)
        while origin < records:
            if not self.has_short_letters:
                pass
            elif words == 1:
                origin = pair_simple(<OneWord*> NULL, self, sources, origin, records)
            elif words == 2:
                origin = pair_simple(<TwoWords*> NULL, self, sources, origin, records)
            elif words == 3:
                origin = pair_simple(<ThreeWords*> NULL, self, sources, origin, records)
            else:
                origin = pair_simple(<AnyWords*> NULL, self, sources, origin, records)
            if origin < records and not pair_record(self, sources, origin, records - origin):
                return 0
            origin += 1
        cdef size_t end = first
        for i in range(sources.count):
            sources.ends[i] = end = max(sources.ends[i], end)
        if self.product.fair_words:
            write_fair_bits(self, sources, first)
        return 1

    cdef int add_fairness(self) except -1 nogil:
        cdef size_t i, word, own = self.product.own_mark_words, words = self.product.fair_words
        for i in range(self.targets.count if words else 0):
            for word in range(own):
                self.all_marks[word] = bits_of(self.product.marks, self.marks[i])[word]
            for word in range(words):
                self.all_marks[own + word] = self.fair_bits[i * words + word]
            self.marks[i] = self.product.marks.intern(self.all_marks)
        return 0


cdef inline size_t pair_simple(
    Shape* _shape, Pairing self, Sources* sources, size_t origin, size_t records
) noexcept nogil:
    """Pairs records up to the first that has flags or whose row is not simple and at hand, and
    returns its index. It makes no call, so its variables stay in registers."""
    cdef size_t words = self.states.store.words
    if Shape is not AnyWords:
        words = 1 if Shape is OneWord else 2 if Shape is TwoWords else 3
    cdef size_t source, at = self.targets.count
    cdef size_t stride = self.product.record_words, head_stride = self.head_stride
    cdef const uint64_t* flags = record_at(self, origin) + self.states.state_words
    cdef const uint64_t* head = self.heads + origin * head_stride
    cdef const unsigned char* owners = <unsigned char*> self.owners.data
    cdef uint64_t* keys = self.targets.keys
    cdef uint32_t* marks = self.marks
    cdef uint32_t* origins = self.origins
    cdef const Recent* recent
    cdef uint64_t wanted
    while origin < records:
        source = owners[origin]
        wanted = flags[1] << LETTER_SHIFT | sources.automata[source]
        recent = recent_for(self, wanted)
        if (recent.simple_key ^ wanted) | flags[0]:
            break
        # If the automaton state has a word to itself, a head may end in the flags, which are 0.
        write_key(keys + at * words, head, words, head[words - 1] | recent.targets[0])
        marks[at], origins[at] = recent.marks[0], origin
        if recent.count > 1:
            write_key(keys + (at + 1) * words, head, words, head[words - 1] | recent.targets[1])
            marks[at + 1], origins[at + 1] = recent.marks[1], origin
        at += recent.count
        sources.ends[source] = at
        flags += stride
        head += head_stride
        origin += 1
    self.targets.count = at
    return origin


cdef inline int pair_record(
    Pairing self, Sources* sources, size_t origin, size_t later
) except -1 nogil:
    """Appends the edges of one step, and leaves room for two of each of the `later` ones."""
    cdef size_t i, at = self.targets.count, words = self.states.store.words
    cdef size_t source = self.owners.data[origin]
    cdef const uint64_t* flags = record_at(self, origin) + self.states.state_words
    cdef const uint64_t* head = self.heads + origin * self.head_stride
    sources.flags[source] |= flags[0]
    if flags[0] & self.product.ignored:
        return 1
    cdef size_t offset = automaton_row(self, sources.automata[source], flags + 1)
    if offset == 0:
        return 0
    cdef const uint32_t* row = <uint32_t*> self.product.steps.rows.data + offset
    cdef uint64_t target, tail = head[words - 1] if self.states.automaton_shift else 0
    reserve_edges(self, at + row[1] + 2 * later + 1)
    for i in range(1, <size_t> row[1] + 1):
        target = <uint64_t> row[2 * i] << self.states.automaton_shift
        write_key(self.targets.keys + at * words, head, words, tail | target)
        self.marks[at], self.origins[at] = row[2 * i + 1], origin
        at += 1
    self.targets.count = sources.ends[source] = at
    sources.flags[source] |= row[0] * DISCHARGED
    return 1


cdef inline void write_key(
    uint64_t* key, const uint64_t* head, size_t words, uint64_t last_word
) noexcept nogil:
    cdef size_t i
    for i in range(words - 1):
        key[i] = head[i]
    key[words - 1] = last_word


cdef void write_fair_bits(Pairing self, Sources* sources, size_t first) noexcept nogil:
    """For the edges from `first` on. A process is enabled where it takes part in some step."""
    cdef size_t i, source, edge, words = self.product.model_mark_words
    cdef int64_t origin
    cdef const uint64_t* moved
    cdef uint64_t* out
    for source in range(sources.count):
        for i in range(words if self.product.fairness >= WEAK else 0):
            self.enabled[i] = 0
            for origin in range(
                sources.record_ends[source - 1] if source else 0, sources.record_ends[source]
            ):
                self.enabled[i] |= (record_at(self, origin + 1) - words)[i]
        for edge in range(sources.ends[source - 1] if source else first, sources.ends[source]):
            moved = record_at(self, self.origins[edge] + 1) - words
            out = self.fair_bits + edge * self.product.fair_words
            for i in range(words):
                if self.product.fairness == FAIR_SETS:
                    out[i] = moved[i]
                elif self.product.fairness == STRONG:
                    out[i], out[words + i] = moved[i], self.enabled[i]
                else:
                    # A step is weakly fair to a process that moves or is disabled.
                    out[i] = moved[i] | ~self.enabled[i]


cdef inline Recent* recent_for(Pairing self, uint64_t key) noexcept nogil:
    return &self.recent[key * 0x9E3779B97F4A7C15ULL >> 64 - RECENT_BITS]


cdef inline int64_t automaton_row(
    Pairing self, uint64_t automaton, const uint64_t* letter
) except -1 nogil:
    """Finds a row of `AutomatonTable`. Short letters go through a thread-local cache."""
    cdef uint64_t key = letter[0] << LETTER_SHIFT | automaton
    if is_short(self, letter) and recent_for(self, key).key == key:
        return recent_for(self, key).row
    return look_up_row(self, automaton, letter)


cdef inline bint is_short(Pairing self, const uint64_t* letter) noexcept nogil:
    return self.product.steps.letter_words == 1 and not letter[0] >> SHORT_LETTER


cdef int64_t look_up_row(Pairing self, uint64_t automaton, const uint64_t* letter) except -1 nogil:
    cdef size_t words = self.product.steps.letter_words
    memcpy(self.memo_key, letter, 8 * words)
    self.memo_key[words] = automaton
    cdef int64_t offset = self.product.steps.row_of(self.memo_key, self.is_main)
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


cdef inline int reserve_edges(Pairing self, size_t count) except -1 nogil:
    return grow_edges(self, 2 * count) if count > self.capacity else 0


cdef int grow_edges(Pairing self, size_t count) except -1 nogil:
    cdef size_t key_size = 8 * self.states.store.words, fair_size = 8 * self.product.fair_words
    cdef size_t kept = self.targets.count
    cdef Buffer old = self.arrays, new = Buffer(NULL, 0)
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


cdef inline void* move(
    char** at, const void* old, size_t size, size_t kept, size_t capacity
) noexcept nogil:
    """Cuts an array off the front of `at`, and copies the entries in use into it."""
    cdef char* new = at[0]
    if kept:
        memcpy(new, old, kept * size)
    at[0] += capacity * size
    return new
