from libc.stdint cimport uint32_t, uint64_t

from lazymc.search.storage.store cimport Ids, Store


cdef struct Batch:
    # Each array has an entry for each key.
    size_t count
    uint64_t* keys
    uint64_t* hashes
    uint32_t** slots  # where the probe for the key goes on; valid until the store makes room
    uint32_t* ids


# Fills in the hashes.
cdef void hash_keys(Batch* batch, size_t words) noexcept nogil
# Fills in all but the keys. The id of a stored key is nearly always right, and a new key nearly
# always gets ABSENT.
cdef void guess_ids(Store store, Batch* batch) noexcept nogil
# After `guess_ids`, lists the keys that may not have their id, by index. Returns how many.
cdef size_t list_unknown(Store store, const Batch* batch, uint32_t* unknown) noexcept nogil
# Fills in the ids of listed keys, and adds those that are new. `ids` must have `count` left. The
# list is spoilt.
cdef void add_listed(
    Store store, const Batch* batch, uint32_t* listed, size_t count, Ids* ids
) noexcept nogil
