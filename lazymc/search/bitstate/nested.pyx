"""Nested depth-first search, with a Bloom filter in place of the store (Holzmann, 1988 and 1998).

The GID needs a number for every state that may lie on a cycle, so it cannot work in fixed memory.
This search keeps only its stack. It counts the required marks off in order, as a state's *level*,
and a state at the last level is accepting. A cycle is closed by an edge back to the stack: over an
accepting state, or in the red search that starts when one is finished (Schwoon and Esparza, 2005).

States on the stack are compared exactly, so what it finds is real. It may miss anything.
The bottom of a deep stack waits in a file, as under SPIN's -DSC.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memmove

from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.platform cimport high_product, prefetch
from lazymc.native.words cimport get_int
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport PRUNED_SHIFT, START, Product
from lazymc.search.storage.store cimport hash_key, hash_word

from tempfile import TemporaryFile

from lazymc.errors import LimitReached
from lazymc.frontends.model import FAULT, OUTGROWN

cdef uint32_t IS_FAULT = FAULT, IS_OUTGROWN = OUTGROWN

cdef enum:
    RECENT_BITS = 18
    ON_PATH = 1
    RED = 2  # it was reached in a red search
    SEED = 4  # its red search has begun


# The stack holds the path and the successors that wait. Each entry is followed by its key.
cdef struct Entry:
    uint32_t marks  # of the edge that led to it
    uint32_t accepting  # 1 + the position of the last accepting entry on the path to it, or 0
    uint32_t level
    uint32_t flags


@cython.final
cdef class NestedSearch:
    """It stands in for a `Loop`."""

    cdef Product product
    cdef Expander expander
    cdef Buffer bits, stack
    cdef Buffer recent  # by hash, the position of an entry that was put on the path
    cdef Buffer seed  # the key of the entry whose red search is running, which may be in `file`
    cdef size_t seed_at
    cdef Stack required  # of each mark, its number
    cdef size_t words, stride, size, bit_count, set_bits
    cdef size_t base, half  # the entries below `base` are in `file`, `half` of the memory at a time
    cdef object file
    cdef int hashes
    cdef bint begun
    cdef long closing  # the position of the entry that the top one equals, or -1
    cdef readonly size_t expanded, pruned, transitions
    cdef readonly double omitted  # the expected number of new states that were taken for old
    cdef readonly long faulty, outgrown
    cdef readonly bint live

    def __cinit__(self, Product product not None, size_t size, size_t stack_size, required):
        """`size` and `stack_size` are in bytes. The product must not compress its states."""
        self.product = product
        self.expander = Expander(product)
        self.words = product.states.store.words
        self.stride = sizeof(Entry) + 8 * self.words
        self.half = stack_size // self.stride // 2 + 1
        self.bit_count, self.hashes = 8 * size, 3
        self.faulty = self.outgrown = self.closing = -1
        reserve(&self.bits, size)
        reserve(&self.seed, 8 * self.words)
        reserve(&self.recent, 4 << RECENT_BITS)
        for mark in required:
            push(&self.required, mark)

    def __dealloc__(self):
        if self.file is not None:
            self.file.close()
        release(&self.bits)
        release(&self.stack)
        release(&self.recent)
        release(&self.seed)
        release(&self.required.buffer)

    @property
    def dead(self):
        """Whether it has nothing left to try, which proves nothing."""
        return self.begun and not self.size and not self.live

    @property
    def stored(self):
        return self.expanded + self.pruned + self.size

    def current_states(self):
        first = max(self.base + 4, self.size) - 4
        return [unpacked(self, at) for at in range(first, self.size)]

    def sample(self, size_t most):
        spread = range(self.base, self.size, (self.size - self.base) // most + 1)
        return [unpacked(self, at)[0] for at in spread]

    def path(self):
        """Each state from the start on, by its id in the store, with the marks that lead to it;
        and the index of the state that the last one repeats, or None if it has a watched flag."""
        cdef size_t at
        while self.base:
            read_back(self)
        found, loop = [(START, 0)], None
        for at in range(self.size):
            if entry(self, at).flags & ON_PATH:
                loop = len(found) if <long> at == self.closing else loop
                found.append((self.expander.pack(*unpacked(self, at)), entry(self, at).marks))
        return found, loop

    def advance(self, size_t states):
        with nogil:
            if not self.begun:
                self.begun = True
                self.expander.count = 0
                self.live = self.expander.generate(START) & self.product.watched != 0
                push_successors(self, Entry(0, 0, 0, 0))
            while states and self.size and not self.live and self.outgrown < 0:
                if self.size == self.base:
                    read_back(self)
                elif self.size - self.base > 2 * self.half:
                    spill(self)
                states -= step(self)


cdef inline Entry* entry(NestedSearch self, size_t at) noexcept nogil:
    return <Entry*> (self.stack.data + (at - self.base) * self.stride)


cdef int spill(NestedSearch self) except -1 with gil:
    cdef size_t length = self.half * self.stride
    if self.size >> 31:
        raise LimitReached("the stack of the bitstate search is full")
    try:
        if self.file is None:
            self.file = TemporaryFile()
        self.file.seek(self.base * self.stride)
        self.file.write(self.stack.data[:length])
    except OSError as error:
        raise LimitReached(f"the stack could not be kept in a temporary file: {error}") from None
    self.base += self.half
    memmove(self.stack.data, self.stack.data + length, (self.size - self.base) * self.stride)
    return 0


cdef int read_back(NestedSearch self) except -1 with gil:
    cdef size_t length = self.half * self.stride, kept = (self.size - self.base) * self.stride
    self.file.seek((self.base - self.half) * self.stride)
    cdef bytes data = self.file.read(length)
    reserve(&self.stack, length + kept)
    memmove(self.stack.data + length, self.stack.data, kept)
    memmove(self.stack.data, <char*> data, len(data))
    self.base -= self.half
    return 0


cdef inline uint64_t* key_of(Entry* each) noexcept nogil:
    return <uint64_t*> (each + 1)


cdef unpacked(NestedSearch self, size_t at):
    automaton = self.expander.load(key_of(entry(self, at)))
    return get_int(self.expander.cursor.state, self.product.states.state_words), automaton


cdef inline uint64_t salted(uint64_t hashed, uint64_t level, bint red) noexcept nogil:
    return hash_word(hashed, 2 * level + red) if level or red else hashed


cdef inline size_t bit_of(NestedSearch self, uint64_t hashed, int k) noexcept nogil:
    """Enhanced double hashing (Dillinger and Manolios, 2004)."""
    cdef uint64_t stride = hashed << 32 | hashed >> 32
    return high_product(hashed + k * stride + k * k * 0x9E3779B97F4A7C15ULL, self.bit_count)


cdef inline bint is_known(NestedSearch self, uint64_t hashed) noexcept nogil:
    cdef const uint8_t* bits = <uint8_t*> self.bits.data
    cdef size_t bit, known = 1
    cdef int k
    for k in range(self.hashes):
        bit = bit_of(self, hashed, k)
        known &= bits[bit // 8] >> bit % 8
    return known


cdef inline bint add_if_new(NestedSearch self, uint64_t hashed) noexcept nogil:
    """Once the filter is nearly full, fewer bits to a state let more states in."""
    cdef uint8_t* bits = <uint8_t*> self.bits.data
    cdef size_t bit, before = self.set_bits
    cdef double full = <double> before / self.bit_count, mistaken = 1
    cdef int k
    for k in range(self.hashes):
        bit = bit_of(self, hashed, k)
        self.set_bits += 1 ^ bits[bit // 8] >> bit % 8 & 1
        bits[bit // 8] |= 1 << bit % 8
        mistaken *= full
    if self.set_bits == before:
        return False
    self.omitted += mistaken / (1 - mistaken)
    self.hashes = 3 if full < 0.75 else 2 if full < 0.85 else 1
    return True


cdef inline int step(NestedSearch self) except -1 nogil:
    """Works on the top entry. Returns whether it has expanded a state."""
    cdef size_t at = self.size - 1
    cdef Entry* top = entry(self, at)
    cdef bint accepting = top.level == self.required.size, red = top.flags & RED != 0
    if top.flags & ON_PATH and (top.flags & (RED | SEED) or not accepting):
        self.size -= 1
        return 0
    cdef uint64_t hashed = salted(hash_key(key_of(top), self.words), top.level, red)
    if top.flags & ON_PATH:
        top.flags |= SEED
        self.seed_at = at
        memmove(self.seed.data, key_of(top), 8 * self.words)
    elif add_if_new(self, hashed):
        top.flags |= ON_PATH
        top.accepting = at + 1 if accepting else top.accepting
    else:
        self.size -= 1
        return 0
    if not red:
        (<uint32_t*> self.recent.data)[hashed >> 64 - RECENT_BITS] = at

    self.expander.count = 0
    cdef uint32_t flags = self.expander.generate_loaded(self.expander.load(key_of(top)))
    if not top.flags & (RED | SEED):
        self.pruned += flags >> PRUNED_SHIFT != 0
        self.expanded += flags >> PRUNED_SHIFT == 0
        self.transitions += self.expander.count
    if flags & self.product.watched:
        self.live = True
    elif flags & IS_OUTGROWN or (flags & IS_FAULT and self.faulty < 0):
        note(self, at, flags)
    if not self.live:
        push_successors(self, top[0])
    return 1


cdef int note(NestedSearch self, size_t at, uint32_t flags) except -1 with gil:
    """Stores a state whose step faults or does not fit, and leaves its edges in the expander."""
    state = self.expander.pack(*unpacked(self, at))
    if flags & IS_OUTGROWN:
        self.outgrown = state
    else:
        self.faulty = state
    self.expander.count = 0
    return self.expander.generate(state)


cdef int push_successors(NestedSearch self, Entry source) except -1 nogil:
    """Those in the expander that seem new, so that the first is on top."""
    cdef size_t i, count = self.expander.count, words = self.words, last = self.required.size
    cdef bint red = source.flags & (RED | SEED) != 0
    cdef uint32_t* levels = self.expander.targets
    cdef const uint64_t* marks
    cdef uint32_t level, mark
    cdef uint64_t hashed
    cdef Entry* new
    cdef int k
    self.expander.add_fairness()
    for i in range(count):
        level = source.level * (source.level < last)
        marks = self.product.marks.bits(self.expander.marks[i])
        while level < last:
            mark = items(&self.required)[level]
            if not marks[mark // 64] >> mark % 64 & 1:
                break
            level += 1
        levels[i], hashed = level, salted(self.expander.hashes[i], level, red)
        for k in range(self.hashes):
            prefetch(self.bits.data + bit_of(self, hashed, k) // 8)
    reserve(&self.stack, (self.size - self.base + count) * self.stride)
    while count:
        count -= 1
        new, level = entry(self, self.size), levels[count]
        new[0] = Entry(self.expander.marks[count], source.accepting, level, RED * red)
        for i in range(words):
            key_of(new)[i] = self.expander.keys[count * words + i]
        if source.accepting and closes_cycle(self, new, self.expander.hashes[count]):
            return 0
        if not is_known(self, salted(self.expander.hashes[count], level, red)):
            self.size += 1
    return 0


cdef inline bint closes_cycle(NestedSearch self, Entry* new, uint64_t hashed) noexcept nogil:
    """Whether it equals the seed, or an entry of the blue path that an accepting one follows."""
    cdef size_t slot = salted(hashed, new.level, False) >> 64 - RECENT_BITS
    cdef size_t at = (<uint32_t*> self.recent.data)[slot], length = 8 * self.words
    cdef bint may_be_seed = new.flags & RED and new.level == self.required.size
    cdef Entry* old
    if may_be_seed and not memcmp(self.seed.data, key_of(new), length):
        at = self.seed_at
    elif self.base <= at < new.accepting:
        old = entry(self, at)
        if old.flags & (ON_PATH | RED) != ON_PATH or old.level != new.level:
            return False
        if memcmp(key_of(old), key_of(new), length):
            return False
    else:
        return False
    new.flags |= ON_PATH
    self.size += 1
    self.closing, self.live = at, True
    return True
