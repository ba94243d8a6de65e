"""An exact set of fixed-width keys, each numbered with a small id.

Keys lie in one array of records, in as many bytes as their bits need. A linearly probed table of
32-bit slots finds them: a slot holds an id, and in the bits that ids do not need yet, some of the
hash, so a record is rarely read in vain. Threads add keys with one compare-and-swap.

The home slot is the top of the hash, so a larger table keeps the order of the smaller. The table
therefore grows incrementally: keys that hash below a boundary are in the larger table, and the
smaller one's memory is freed up to there. So there is no long pause and no doubled peak.
"""

cimport cython

from lazymc.native.barrier cimport back_off
from lazymc.native.buffer cimport Buffer, grow, release, reserve
from lazymc.native.platform cimport atomic_add, drop_prefix, touch

from lazymc.errors import LimitReached

cdef enum:
    FIRST_BITS = 10
    SMALL_BITS = 20  # below this a table costs little memory, and grows fourfold
    MOST_BITS = 31
    PIECE = 1 << 20  # slots moved at a time
    AT_ONCE = 256  # slots that are sorted out together


cdef inline size_t most_keys(Table* table) noexcept nogil:
    return slots_of(table) * 4 // 5


cdef int allocate(Table* table, int bits) except -1 nogil:
    # Probes run off the end instead of wrapping. They cannot run further than there are keys,
    # and the room that they do not reach is never touched.
    grow(&table.buffer, (<size_t> 2 << bits) * sizeof(uint32_t))
    table.shift = 64 - bits
    table.id_mask = (<uint32_t> 1 << bits) - 1
    table.tag_mask = ~(2 * table.id_mask + 1)
    return 0


@cython.final
cdef class Store:
    def __cinit__(self, size_t bits, *, bint shared=False, bint noted=False):
        self.words = max(<size_t> 1, (bits + 63) // 64)
        self.size = max(<size_t> 4, (bits + 7) // 8)
        self.last_mask = ~(<uint64_t> 0) >> 8 * (8 * self.words - self.size)
        self.shared = shared
        self.noted = noted
        allocate(&self.table, FIRST_BITS)
        self.make_room()

    def __dealloc__(self):
        release(&self.records)
        release(&self.notes)
        release(&self.table.buffer)
        release(&self.larger.buffer)

    cdef int make_room(self) except -1 nogil:
        cdef size_t limit
        if self.larger.buffer.data == NULL and self.count + BLOCK > most_keys(&self.table):
            self.begin_growth()
        if self.larger.buffer.data != NULL:
            self.rehash_some()
        if self.larger.buffer.data != NULL:
            limit = self.count + PIECE // 32
        else:
            limit = max(most_keys(&self.table), self.count + <size_t> BLOCK)
        reserve(&self.records, (limit + 1) * self.size)
        if self.noted:
            reserve(&self.notes, limit * sizeof(uint32_t))
        self.limit = limit
        return 0

    cdef int make_room_for(self, uint32_t count) except -1 nogil:
        self.count = count
        self.make_room()
        while self.larger.buffer.data != NULL or count + BLOCK > most_keys(&self.table):
            self.make_room()
        return 0

    cdef int begin_growth(self) except -1 nogil:
        cdef int bits = 64 - self.table.shift
        if bits == MOST_BITS:
            with gil:
                raise LimitReached(f"the state store is full at {self.count} states")
        return allocate(&self.larger, bits + (2 if bits < SMALL_BITS else 1))

    cdef void rehash_some(self) noexcept nogil:
        cdef const uint32_t* slots = <uint32_t*> self.table.buffer.data
        cdef size_t part, at = self.moved, size = min(<size_t> PIECE, slots_of(&self.table))
        cdef uint32_t waits = 0
        self.cuts[0] = at
        for part in range(1, <size_t> PARTS + 1):
            at = max(at, min(self.moved + size * part // PARTS, slots_of(&self.table)))
            # Cutting after a bucket that is not full leaves no key on the far side from its home.
            while slots[at - 1]:
                at += BUCKET
            self.cuts[part] = at
        self.parts_done = 0
        atomic_store(&self.parts_left, PARTS)
        while atomic_load(&self.parts_done) < PARTS:
            if not self.help_rehash():
                waits += 1
                back_off(waits)
        if at < slots_of(&self.table):
            self.moved = at
            self.boundary = <uint64_t> at << self.table.shift
            drop_prefix(self.table.buffer.data, at * sizeof(uint32_t), self.table.buffer.capacity)
        else:
            release(&self.table.buffer)
            self.table = self.larger
            self.larger.buffer = Buffer(NULL, 0)
            self.moved = self.boundary = 0

    cdef bint help_rehash(self) noexcept nogil:
        cdef uint32_t left = atomic_load(&self.parts_left)
        if not left or not swap_if(&self.parts_left, left, left - 1):
            return False
        move_slots(self, self.cuts[PARTS - left], self.cuts[PARTS - left + 1])
        atomic_add(&self.parts_done, 1)
        return True

    cdef int64_t intern(self, const uint64_t* key, Ids* ids) except -1 nogil:
        cdef uint64_t hashed = hash_key(key, self.words)
        cdef uint32_t number = probe(self, key, hashed, ids)
        if number == ABSENT:
            self.make_room()
            number = probe(self, key, hashed, ids)
        return number


cdef inline void move_slots(Store store, size_t first, size_t end) noexcept nogil:
    """Enters their keys in the larger table. A key in its home bucket needs no look at its record,
    as the bucket and the tag are all of the hash that is used. The others' records are fetched."""
    cdef Table old = store.table
    cdef const uint32_t* slots = <uint32_t*> old.buffer.data
    cdef uint64_t[AT_ONCE] hashes
    cdef uint32_t[AT_ONCE] at_home, displaced
    cdef uint32_t entry
    cdef size_t i, home_count, displaced_count
    cdef bint is_displaced
    cdef size_t growth = old.shift - store.larger.shift
    cdef size_t size = min(end, slots_of(&old)) - min(first, slots_of(&old))
    touch(<uint32_t*> store.larger.buffer.data + (first << growth), 4 * size << growth)
    while first < end:
        home_count = displaced_count = 0
        for i in range(first, min(end, first + AT_ONCE)):
            entry, is_displaced = slots[i], slots[i] & old.id_mask + 1 != 0
            at_home[home_count] = displaced[displaced_count] = entry & old.id_mask
            hashes[home_count] = (i & ~<size_t> (BUCKET - 1)) << TAG_OFFSET | entry & old.tag_mask
            home_count += (entry != 0) & (not is_displaced)
            displaced_count += is_displaced
        first += AT_ONCE
        for i in range(displaced_count):
            prefetch(record_of(store, displaced[i]))
        for i in range(home_count):
            enter(store, &store.larger, hashes[i] << old.shift - TAG_OFFSET, at_home[i])
        for i in range(displaced_count):
            enter(store, &store.larger, hash_record(store, displaced[i]), displaced[i])


cdef inline uint64_t hash_record(Store store, uint32_t number) noexcept nogil:
    cdef const char* record = record_of(store, number)
    cdef uint64_t hashed = 0
    cdef size_t i, last = store.words - 1
    for i in range(last):
        hashed = hash_word(hashed, read_word(record + 8 * i))
    return hash_word(hashed, read_word(record + 8 * last) & store.last_mask)
