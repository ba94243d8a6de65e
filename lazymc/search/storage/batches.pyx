"""Looks up many keys of a store at once.

One look-up would spend most of its time waiting for memory. So a batch is handled in passes: hash
each key and fetch its slot; read each slot and fetch the record that it names; only then compare.
The waits of one pass overlap. Each pass is a short loop, which lets the processor run far ahead.
"""

from lazymc.native.platform cimport atomic_load, prefetch, read_word, scan
from lazymc.search.storage.store cimport ABSENT, BUCKET, Table, hash_key, home, tag_of


cdef void hash_keys(Batch* batch, size_t words) noexcept nogil:
    if words == 1:
        hash_each(batch[0], 1)
    elif words == 2:
        hash_each(batch[0], 2)
    else:
        hash_each(batch[0], words)


cdef void guess_ids(Store store, Batch* batch) noexcept nogil:
    hash_keys(batch, store.words)
    if store.boundary:
        guess_each(store, batch[0], store.table, store.larger, store.boundary)
    else:
        guess_each(store, batch[0], store.table, store.table, 0)


cdef size_t list_unknown(Store store, const Batch* batch, uint32_t* unknown) noexcept nogil:
    if store.words == 1:
        return compare_each(store, batch[0], 1, unknown)
    if store.words == 2:
        return compare_each(store, batch[0], 2, unknown)
    return compare_each(store, batch[0], store.words, unknown)


# These take copies of the structs, which the compiler can keep in registers.

cdef inline void hash_each(Batch batch, size_t words) noexcept nogil:
    cdef size_t i
    for i in range(batch.count):
        batch.hashes[i] = hash_key(batch.keys + i * words, words)


cdef inline void guess_each(
    Store store, Batch batch, Table table, Table larger, uint64_t boundary
) noexcept nogil:
    cdef size_t i, size = store.size
    cdef const char* records = store.records.data
    cdef uint32_t* slot
    cdef uint32_t number
    cdef Table own
    for i in range(batch.count):
        own = larger if batch.hashes[i] < boundary else table
        batch.slots[i] = slot = home(&own, batch.hashes[i])
        prefetch(slot)
        # Many probes end in the next bucket, which is in the same cache line half the time.
        prefetch(slot + <size_t> BUCKET)
    for i in range(batch.count):
        own = larger if batch.hashes[i] < boundary else table
        batch.slots[i] = slot = scan(batch.slots[i], tag_of(&own, batch.hashes[i]), own.tag_mask)
        batch.ids[i] = number = atomic_load(slot) & own.id_mask
        prefetch(records + number * size)
        prefetch(records + number * size + size - 1)


cdef inline size_t compare_each(
    Store store, Batch batch, size_t words, uint32_t* unknown
) noexcept nogil:
    """Whether a key is new cannot be predicted, so this takes no branch on that."""
    cdef size_t i, word, count = 0, size = store.size, last = words - 1
    cdef uint64_t difference, last_mask = store.last_mask
    cdef const char* records = store.records.data
    cdef const char* record
    cdef const uint64_t* key
    for i in range(batch.count):
        record, key = records + batch.ids[i] * size, batch.keys + i * words
        difference = (read_word(record + 8 * last) & last_mask) ^ key[last]
        for word in range(last):
            difference |= read_word(record + 8 * word) ^ key[word]
        unknown[count] = i
        count += (difference | (batch.ids[i] == ABSENT)) != 0
    return count
