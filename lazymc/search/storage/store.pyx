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
from lazymc.native.platform cimport atomic_add, drop_prefix, prefetch, touch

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
        # New keys may have run over the boundary. The first part gets room for those too.
        cdef uint32_t* beyond = <uint32_t*> self.larger.buffer.data
        beyond += at << self.table.shift - self.larger.shift
        at += (scan(beyond, 0, UINT32_MAX) - beyond + BUCKET - 1) // BUCKET * BUCKET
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
    """Enters their keys in the larger table. Each bucket becomes two or four, which have room for
    all its keys. So the keys of one part stay within it, and threads need no atomics here."""
    cdef Table old = store.table, new = store.larger
    cdef size_t i, count, growth = old.shift - new.shift
    cdef size_t size = min(end, slots_of(&old)) - min(first, slots_of(&old))
    cdef uint32_t[AT_ONCE] others
    touch(<uint32_t*> new.buffer.data + (first << growth), 4 * size << growth)
    while first < end:
        count = 0
        for i in range(min(end - first, <size_t> AT_ONCE) // BUCKET):
            count += split_bucket(old, new, first + i * BUCKET, others + count)
        first += AT_ONCE
        for i in range(count):
            prefetch(record_of(store, others[i]))
        for i in range(count):
            enter(&new, hash_record(store, others[i]), others[i])


cdef inline size_t split_bucket(Table old, Table new, size_t at, uint32_t* others) noexcept nogil:
    """Moves the keys that are in their home bucket. Those need no look at their records, since the
    tag has the next bits of the hash. It lists the ids of the others, and returns how many."""
    cdef size_t i, bucket, count = 0, growth = old.shift - new.shift
    cdef const uint32_t* source = <uint32_t*> old.buffer.data + at
    cdef uint32_t* target = <uint32_t*> new.buffer.data + (at << growth)
    cdef uint32_t entry, tag, unused, moves
    cdef uint64_t filled = 0  # a byte for each new bucket
    # An entry with one of these bits goes into `others`. All do if keys have run over into the new
    # buckets, or if those lie beyond the table.
    cdef uint32_t listed = UINT32_MAX if at >= slots_of(&old) or target[0] else old.id_mask + 1
    for i in range(<size_t> BUCKET):
        entry = source[i]
        tag, others[count] = entry & old.tag_mask, entry & old.id_mask
        count += entry & listed != 0
        moves, bucket = (entry != 0) & (entry & listed == 0), tag >> 32 - growth
        (target + BUCKET * bucket + (filled >> 8 * bucket & 255) if moves else &unused)[0] = (
            tag << growth | entry & old.id_mask
        )
        filled += <uint64_t> moves << 8 * bucket
    return count


cdef inline uint64_t hash_record(Store store, uint32_t number) noexcept nogil:
    cdef const char* record = record_of(store, number)
    cdef uint64_t hashed = 0
    cdef size_t i, last = store.words - 1
    for i in range(last):
        hashed = hash_word(hashed, read_word(record + 8 * i))
    return hash_word(hashed, read_word(record + 8 * last) & store.last_mask)
