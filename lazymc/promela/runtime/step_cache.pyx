"""Remembers the steps of single processes, as LTSmin does with `--cache`.

A process looks at few bits of a state (see codegen/dependencies.py), and meets the same values
there again and again. Running its code takes several branches that cannot be predicted; a look-up
takes none. A new entry replaces the one in its place, and each thread has entries of its own.
"""

from libc.stdlib cimport calloc, free


cdef extern from "<pthread.h>" nogil:
    ctypedef unsigned int pthread_key_t
    int pthread_key_create(pthread_key_t* key, void (*destructor)(void*) noexcept nogil)
    void* pthread_getspecific(pthread_key_t key)
    int pthread_setspecific(pthread_key_t key, const void* value)

cdef enum:
    # A miss costs more than a hit saves. So a process that misses in more than a quarter of the
    # states between two reviews bypasses the cache for a while.
    REVIEW_INTERVAL = 4096
    MOST_MISSES = 1024
    BYPASSED_REVIEWS = 32

cdef pthread_key_t OWN_CACHE
cdef bint HAS_KEY = pthread_key_create(&OWN_CACHE, free) == 0


cdef Cache* cache_for(Tables* tables, int64_t states) noexcept nogil:
    if not HAS_KEY:
        return NULL
    cdef Cache* cache = <Cache*> pthread_getspecific(OWN_CACHE)
    if cache == NULL or cache.number != tables.cache_number:
        return renew(cache, tables)
    cache.until_review -= states
    if cache.until_review < 0:
        review(cache, tables)
    return cache


cdef Cache* renew(Cache* old, Tables* tables) noexcept nogil:
    cdef size_t size = sizeof(Cache) + (8 * entry_words(tables.words) << ENTRY_BITS)
    cdef Cache* new = <Cache*> calloc(1, size)
    if new == NULL or pthread_setspecific(OWN_CACHE, new):
        free(new)
        return NULL
    free(old)
    new.number, new.until_review = tables.cache_number, REVIEW_INTERVAL
    return new


cdef void review(Cache* cache, Tables* tables) noexcept nogil:
    cdef int64_t pid
    for pid in range(tables.slot_count):
        if cache.bypassed[pid]:
            cache.bypassed[pid] -= 1
        elif cache.misses[pid] > MOST_MISSES:
            cache.bypassed[pid] = BYPASSED_REVIEWS
        cache.misses[pid] = 0
    cache.until_review = REVIEW_INTERVAL
