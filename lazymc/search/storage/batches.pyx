"""Looks up many keys of a store at once.

One look-up would spend most of its time waiting for memory. So a batch is handled in passes: hash
each key and fetch its slot; read each slot and fetch the record that it names; only then compare.
The waits of one pass overlap. Each pass is a short loop, which lets the processor run far ahead.
"""

from lazymc.native.platform cimport (
    atomic_load, prefetch, prefetch_to_write, read_word, scan, swap_if, write_word,
)
from lazymc.search.storage.store cimport (
    ABSENT, BUCKET, Table, entry_for, has_key, hash_key, home, probe_from, record_of, table_for,
    tag_of,
)

cdef enum:
    MOST_GUESSED_AGAIN = 512


cdef void hash_keys(Batch* batch, size_t words) noexcept nogil:
    if words == 1:
        hash_each(batch[0], 1)
    elif words == 2:
        hash_each(batch[0], 2)
    else:
        hash_each(batch[0], words)


cdef void guess_ids(Store store, Batch* batch) noexcept nogil:
    if store.boundary:
        guess_each(store, batch[0], store.words, store.table, store.larger, store.boundary)
    elif store.words == 1:
        guess_each(store, batch[0], 1, store.table, store.table, 0)
    elif store.words == 2:
        guess_each(store, batch[0], 2, store.table, store.table, 0)
    else:
        guess_each(store, batch[0], store.words, store.table, store.table, 0)


cdef size_t list_unknown(Store store, const Batch* batch, uint32_t* unknown) noexcept nogil:
    if store.words == 1:
        return compare_each(store, batch[0], 1, unknown)
    if store.words == 2:
        return compare_each(store, batch[0], 2, unknown)
    return compare_each(store, batch[0], store.words, unknown)


cdef void add_listed(
    Store store, const Batch* batch, uint32_t* listed, size_t count, Ids* ids
) noexcept nogil:
    cdef size_t i
    for i in range(count if store.shared else 0):
        prefetch_to_write(batch.slots[listed[i]])
    if store.words == 1:
        add_each(store, batch[0], 1, listed, count, ids)
    elif store.words == 2:
        add_each(store, batch[0], 2, listed, count, ids)
    else:
        add_each(store, batch[0], store.words, listed, count, ids)


# These take copies of the structs, which the compiler can keep in registers.

cdef inline void hash_each(Batch batch, size_t words) noexcept nogil:
    cdef size_t i
    for i in range(batch.count):
        batch.hashes[i] = hash_key(batch.keys + i * words, words)


cdef inline void guess_each(
    Store store, Batch batch, size_t words, Table table, Table larger, uint64_t boundary
) noexcept nogil:
    cdef size_t i, size = store.size
    cdef const char* records = store.records.data
    cdef uint32_t* slot
    cdef uint32_t number
    cdef Table own
    for i in range(batch.count):
        batch.hashes[i] = hash_key(batch.keys + i * words, words)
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
    guess_again(store, batch, words, unknown, min(count, <size_t> MOST_GUESSED_AGAIN))
    return count


cdef inline void guess_again(
    Store store, Batch batch, size_t words, const uint32_t* edges, size_t count
) noexcept nogil:
    """Takes the keys whose tag has matched another key's on to their own slot, or to an empty one.
    A large table has few bits left for tags, so there are many, and each means another wait."""
    cdef uint32_t[MOST_GUESSED_AGAIN] mistaken
    cdef size_t i, edge, left = 0
    cdef Table* table
    for i in range(count):
        mistaken[left] = edges[i]
        left += batch.ids[edges[i]] != ABSENT
    while left:
        count, left = left, 0
        for i in range(count):
            edge = mistaken[i]
            table = table_for(store, batch.hashes[edge])
            batch.slots[edge] = scan(
                batch.slots[edge] + 1, tag_of(table, batch.hashes[edge]), table.tag_mask
            )
            batch.ids[edge] = atomic_load(batch.slots[edge]) & table.id_mask
            prefetch(record_of(store, batch.ids[edge]))
        for i in range(count):
            mistaken[left] = edge = mistaken[i]
            left += (batch.ids[edge] != ABSENT) & (
                not has_key(store, batch.ids[edge], batch.keys + edge * words, words)
            )


cdef inline void add_each(
    Store store, Batch batch, size_t words, uint32_t* listed, size_t count, Ids* ids
) noexcept nogil:
    """A key gets its slot if that is still empty. A batch often has a new key twice, so this takes
    no branch on that. The other keys get a full probe afterwards, which mostly finds them."""
    cdef size_t i, word, edge, left = 0, size = store.size
    cdef char* records = store.records.data
    cdef uint32_t old, entry, is_added, number = ids.next
    cdef bint shared = store.shared
    cdef uint32_t* slot
    for i in range(count):
        edge = listed[i]
        slot = batch.slots[edge]
        # The record is whole before the slot shows it.
        for word in range(words):
            write_word(records + number * size + 8 * word, batch.keys[edge * words + word])
        entry = entry_for(table_for(store, batch.hashes[edge]), batch.hashes[edge], slot, number)
        if shared:
            is_added = swap_if(slot, 0, entry)
        else:
            old = slot[0]
            is_added = old == 0
            slot[0] = old | entry & -is_added
        batch.ids[edge], listed[left] = number, edge
        number += is_added
        left += 1 - is_added
    ids.used += number - ids.next
    ids.next = number
    for i in range(left):
        edge = listed[i]
        batch.ids[edge] = probe_from(
            store, batch.slots[edge], batch.keys + edge * words, words, batch.hashes[edge], ids
        )
