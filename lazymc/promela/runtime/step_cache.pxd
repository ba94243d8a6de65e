from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.promela.runtime.tables cimport MAX_SLOTS, Tables


cdef enum:
    ENTRY_BITS = 12
    MOST_STEPS = 6  # of an entry
    COUNT_BITS = 3


cdef struct Cache:
    uint64_t number  # the `Tables.cache_number` that the entries are for
    int64_t until_review  # in states
    uint32_t misses[MAX_SLOTS]  # of each process, since the last review
    uint32_t bypassed[MAX_SLOTS]  # for how many more reviews the process is not looked up
    # An entry has a word with `pid + 1` above the number of steps. Then comes the key, which is the
    # state's bits in `Slot.dependencies`, and then the bits that each step flips.
    uint64_t entries[1]


# This thread's, for the next so many states. NULL if there is no memory for it.
cdef Cache* cache_for(Tables* tables, int64_t states) noexcept nogil


cdef inline int64_t entry_words(int64_t words) noexcept nogil:
    return 1 + words + MOST_STEPS * words


cdef inline uint64_t* entry_for(
    Cache* cache, int64_t pid, const uint64_t* key, int64_t words
) noexcept nogil:
    """The one place where the steps of the process may be."""
    cdef uint64_t hashed = key[0] * 0x9E3779B97F4A7C15ULL + pid * 0xD6E8FEB86659FD93ULL
    cdef int64_t k
    for k in range(1, words):
        hashed = (hashed ^ key[k]) * 0x9E3779B97F4A7C15ULL
    return cache.entries + (hashed >> 64 - ENTRY_BITS) * entry_words(words)


cdef inline uint64_t steps_in(
    const uint64_t* entry, int64_t pid, const uint64_t* key, int64_t words
) noexcept nogil:
    """Their number, or more than MOST_STEPS if the entry is for something else."""
    cdef uint64_t difference = 0
    cdef int64_t k
    for k in range(words):
        difference |= key[k] ^ entry[1 + k]
    # With the right pid, only the bits of the number are left.
    return MOST_STEPS + 1 if difference else entry[0] ^ ((pid + 1) << COUNT_BITS)


cdef inline void recall(
    const uint64_t* entry, int64_t count, const uint64_t* state, int64_t words, uint64_t* records
) noexcept nogil:
    """Writes the records, with a letter of 0. The number of steps is hard to predict, so it writes
    at least two."""
    cdef int64_t step
    recall_step(entry, 0, state, words, records)
    recall_step(entry, 1, state, words, records)
    for step in range(2, count):
        recall_step(entry, step, state, words, records)


cdef inline void recall_step(
    const uint64_t* entry, int64_t step, const uint64_t* state, int64_t words, uint64_t* records
) noexcept nogil:
    cdef uint64_t* record = records + step * (words + 2)
    cdef int64_t k
    for k in range(words):
        record[k] = state[k] ^ entry[1 + (1 + step) * words + k]
    record[words] = record[words + 1] = 0


cdef inline void remember(
    uint64_t* entry, int64_t pid, const uint64_t* key, const uint64_t* state, int64_t words,
    const uint64_t* records, int64_t count,
) noexcept nogil:
    """Leaves the entry empty if a record has flags. There must be at most MOST_STEPS."""
    cdef uint64_t flags = 0
    cdef int64_t k, step
    for step in range(count):
        flags |= records[step * (words + 2) + words]
        for k in range(words):
            entry[1 + (1 + step) * words + k] = records[step * (words + 2) + k] ^ state[k]
    for k in range(words):
        entry[1 + k] = key[k]
    entry[0] = 0 if flags else ((pid + 1) << COUNT_BITS) | count
