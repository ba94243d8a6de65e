cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.native.platform cimport (
    atomic_load, atomic_store, mix, read_word, scan, swap_if, write_word,
)


cdef enum:
    ABSENT = 0  # never an id
    BLOCK = 256  # a thread takes this many ids at a time
    BUCKET = 8  # a search starts at a multiple of this many slots, which lie in one cache line
    TAG_OFFSET = 29  # 32 less the bits of a place in a bucket
    PARTS = 16


# Sizes of a key. A function with a fused type of these is compiled once for each.
ctypedef struct OneWord:
    char unused

ctypedef struct TwoWords:
    char unused

ctypedef struct ThreeWords:
    char unused

ctypedef struct AnyWords:
    char unused


cdef struct Table:
    Buffer buffer
    int shift  # a key's home slot is its hash shifted right by this
    # A slot holds an id in these bits. The next bit is set if it lies outside its home bucket, and
    # the others are its *tag*: the bits of the hash that follow those of the bucket.
    uint32_t id_mask
    uint32_t tag_mask


cdef struct Ids:
    # The part of a block that one thread has yet to use.
    uint32_t next
    uint32_t end
    size_t used


@cython.final
cdef class Store:
    cdef size_t words  # of a key
    cdef size_t size  # of a record, in bytes
    cdef uint64_t last_mask  # the bits of a key's last word that its record keeps
    cdef bint shared, noted
    cdef Buffer records
    cdef Buffer notes  # if `noted`, a uint32 for each id, for the owner to use
    cdef Table table, larger
    cdef uint64_t boundary  # keys that hash below this have moved to `larger`
    cdef size_t moved  # the slots of `table` below this are obsolete
    cdef uint32_t limit  # `make_room` is due before `count` may pass this
    cdef uint32_t count  # every id is below this
    cdef size_t cuts[PARTS + 1]  # the slots that are being moved, in parts
    cdef uint32_t parts_left, parts_done

    # No other thread may be using the store. Pointers into it become invalid.
    cdef int make_room(self) except -1 nogil
    # For an empty store, whose owner will fill in the records and slots of ids below `count`.
    cdef int make_room_for(self, uint32_t count) except -1 nogil
    cdef int begin_growth(self) except -1 nogil
    cdef void rehash_some(self) noexcept nogil
    # Any thread may call this at any time. During a rehash, it does a part and returns True.
    cdef bint help_rehash(self) noexcept nogil
    # For a store that only one thread writes, while no other reads.
    cdef int64_t intern(self, const uint64_t* key, Ids* ids) except -1 nogil


cdef inline uint64_t hash_word(uint64_t hashed, uint64_t word) noexcept nogil:
    return mix(hashed ^ word ^ 0x243F6A8885A308D3ULL, 0x9E3779B97F4A7C15ULL) * 0xD6E8FEB86659FD93ULL


cdef inline uint64_t hash_key(const uint64_t* key, size_t words) noexcept nogil:
    cdef uint64_t hashed = 0
    cdef size_t i
    for i in range(words):
        hashed = hash_word(hashed, key[i])
    return hashed


cdef inline char* record_of(Store store, uint32_t number) noexcept nogil:
    return store.records.data + number * store.size


cdef inline uint32_t* note_of(Store store, uint32_t number) noexcept nogil:
    return <uint32_t*> store.notes.data + number


cdef inline uint64_t last_word_of(Store store, uint32_t number) noexcept nogil:
    return read_word(record_of(store, number) + 8 * (store.words - 1)) & store.last_mask


cdef inline void read_key(Store store, uint32_t number, uint64_t* key) noexcept nogil:
    cdef const char* record = record_of(store, number)
    cdef size_t i, last = store.words - 1
    for i in range(last):
        key[i] = read_word(record + 8 * i)
    key[last] = last_word_of(store, number)


cdef inline bint has_key(
    Store store, uint32_t number, const uint64_t* key, size_t words
) noexcept nogil:
    """`words` is `store.words`, from a caller that may know it as a constant."""
    cdef const char* record = record_of(store, number)
    cdef size_t i, last = words - 1
    cdef uint64_t difference = (read_word(record + 8 * last) & store.last_mask) ^ key[last]
    for i in range(last):
        difference |= read_word(record + 8 * i) ^ key[i]
    return difference == 0


cdef inline size_t slots_of(Table* table) noexcept nogil:
    return <size_t> table.id_mask + 1


cdef inline Table* table_for(Store store, uint64_t hashed) noexcept nogil:
    return &store.larger if hashed < store.boundary else &store.table


cdef inline uint32_t* home(Table* table, uint64_t hashed) noexcept nogil:
    return <uint32_t*> table.buffer.data + (hashed >> table.shift & ~<size_t> (BUCKET - 1))


cdef inline uint32_t tag_of(Table* table, uint64_t hashed) noexcept nogil:
    return hashed >> table.shift - TAG_OFFSET & table.tag_mask


cdef inline uint32_t entry_for(
    Table* table, uint64_t hashed, const uint32_t* slot, uint32_t number
) noexcept nogil:
    cdef uint32_t displaced = slot >= home(table, hashed) + <size_t> BUCKET
    return tag_of(table, hashed) | displaced * (table.id_mask + 1) | number


cdef inline bint fill(Store store, uint32_t* slot, uint32_t entry) noexcept nogil:
    """Fills a slot that was seen empty, unless another thread has done so since."""
    if store.shared:
        return swap_if(slot, 0, entry)
    slot[0] = entry
    return True


cdef inline void enter(Table* table, uint64_t hashed, uint32_t number) noexcept nogil:
    """Gives a slot to a key that has a record, and is known to have none. It is not atomic."""
    cdef uint32_t* slot = scan(home(table, hashed), 0, UINT32_MAX)
    slot[0] = entry_for(table, hashed, slot, number)


cdef inline uint32_t probe(
    Store store, const uint64_t* key, uint64_t hashed, Ids* ids
) noexcept nogil:
    """The id of `key`, which is added if it is new and `ids` is not NULL.

    ABSENT if it is not there; with `ids` that means that `make_room` is due.
    """
    cdef Table* table = table_for(store, hashed)
    cdef uint32_t* slot = scan(home(table, hashed), tag_of(table, hashed), table.tag_mask)
    return probe_from(store, slot, key, store.words, hashed, ids)


cdef inline uint32_t probe_from(
    Store store, uint32_t* slot, const uint64_t* key, size_t words, uint64_t hashed, Ids* ids
) noexcept nogil:
    """As `probe`, from a slot at which a scan for the key has stopped. `words` is `store.words`,
    from a caller that may know it as a constant."""
    cdef Table* table = table_for(store, hashed)
    cdef uint32_t entry, number
    cdef char* record
    cdef size_t i
    while True:
        entry = atomic_load(slot)
        if entry:
            if not (entry ^ tag_of(table, hashed)) & table.tag_mask:
                if has_key(store, entry & table.id_mask, key, words):
                    return entry & table.id_mask
            slot = scan(slot + 1, tag_of(table, hashed), table.tag_mask)
            continue
        if ids == NULL or (ids.next == ids.end and not take_block(store, ids)):
            return ABSENT
        # The record is whole before the slot shows it. Its last word spills into the next
        # record, which is this thread's and not yet written.
        number = ids.next
        record = record_of(store, number)
        for i in range(words):
            write_word(record + 8 * i, key[i])
        if not fill(store, slot, entry_for(table, hashed, slot, number)):
            continue
        ids.next += 1
        ids.used += 1
        return number


cdef inline uint32_t find(Store store, const uint64_t* key) noexcept nogil:
    return probe(store, key, hash_key(key, store.words), NULL)


cdef inline bint take_block(Store store, Ids* ids) noexcept nogil:
    cdef uint32_t first = atomic_load(&store.count)
    while first + BLOCK <= store.limit:
        if swap_if(&store.count, first, first + BLOCK):
            # A block's last record stays unused, to take the spill of the one before it.
            ids.next = first if first else 1
            ids.end = first + BLOCK - 1
            return True
        first = atomic_load(&store.count)
    return False
