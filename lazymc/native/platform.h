/* Memory mapping, atomics, prefetching and SIMD, which Cython cannot express. */
#ifndef LAZYMC_PLATFORM_H
#define LAZYMC_PLATFORM_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define LZ_HUGE_PAGE ((size_t)2 << 20)

/* Under AddressSanitizer everything comes from the heap, where overruns are seen. */
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#define LZ_MAPPED(size) ((size) >= LZ_HUGE_PAGE / 8)
#define LZ_ROUND(size) (!LZ_MAPPED(size) ? (size) : (size) < LZ_HUGE_PAGE \
    ? ((size) + 65535) & ~(size_t)65535 : ((size) + LZ_HUGE_PAGE - 1) & ~(LZ_HUGE_PAGE - 1))

static inline void *lz_remap(void *data, size_t old, size_t size) {
    void *moved = LZ_MAPPED(old)
        ? mremap(data, old, size, MREMAP_MAYMOVE)
        : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (moved == MAP_FAILED) return NULL;
    /* A smaller buffer gains little from huge pages, which a virtual machine can be slow to supply. */
    if (size >= 64 * LZ_HUGE_PAGE) madvise(moved, size, MADV_HUGEPAGE);
    if (!LZ_MAPPED(old) && data) {
        memcpy(moved, data, old);
        free(data);
    }
    return moved;
}
#else
#define LZ_MAPPED(size) 0
#define LZ_ROUND(size) (size)
#define lz_remap(data, old, size) NULL
#endif

static inline void *lz_resize(void *data, size_t old, size_t size) {
    if (LZ_MAPPED(size)) return lz_remap(data, old, size);
    char *moved = realloc(data, size);
    if (moved) memset(moved + old, 0, size - old);
    return moved;
}

static inline void lz_free(void *data, size_t size) {
    if (LZ_MAPPED(size)) munmap(data, size);
    else free(data);
}

static inline void lz_trim(char *data, size_t keep, size_t size) {
    keep = (keep + LZ_HUGE_PAGE - 1) & ~(LZ_HUGE_PAGE - 1);
    if (LZ_MAPPED(size) && keep < size) madvise(data + keep, size - keep, MADV_DONTNEED);
}

static inline void lz_drop(char *data, size_t prefix, size_t size) {
    if (LZ_MAPPED(size)) madvise(data, prefix & ~(LZ_HUGE_PAGE - 1), MADV_DONTNEED);
}

/* Writes to each page and changes nothing. A new page that is read first takes a second fault when
   it is written, and that one interrupts the other cores. */
static inline void lz_touch(void *data, size_t size) {
#ifdef MADV_POPULATE_WRITE
    size_t before = (uintptr_t)data & 4095;
    if (size >= 65536 && !madvise((char *)data - before, before + size, MADV_POPULATE_WRITE)) return;
#endif
    for (size_t at = 0; at < size; at += 4096)
        __atomic_fetch_or((char *)data + at, 0, __ATOMIC_RELAXED);
}

/* GCC takes a function that only prefetches for one without effect, and drops the calls to it. */
#define lz_prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
/* Also takes the line from the other cores, for which an atomic write would have to wait. */
#ifdef __x86_64__
#define lz_prefetch_to_write(address) __asm__ volatile("prefetchw (%0)" : : "r"(address))
#else
#define lz_prefetch_to_write(address) do { __builtin_prefetch(address, 1); __asm__ volatile(""); } while (0)
#endif
#define lz_load(address) __atomic_load_n(address, __ATOMIC_SEQ_CST)
#define lz_store(address, value) __atomic_store_n(address, value, __ATOMIC_RELEASE)
#define lz_add(address, value) __atomic_fetch_add(address, value, __ATOMIC_SEQ_CST)
#define lz_or(address, value) __atomic_fetch_or(address, value, __ATOMIC_SEQ_CST)
#define lz_swap_if(address, old, value) __sync_bool_compare_and_swap(address, old, value)

static inline double lz_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

/* Changes about every four milliseconds, and costs a few nanoseconds to read. */
static inline uint64_t lz_coarse_clock(void) {
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (uint64_t)now.tv_sec << 8 | (uint64_t)now.tv_nsec >> 22;
}

static inline uint64_t lz_read_word(const char *address) {
    uint64_t word;
    memcpy(&word, address, sizeof word);
    return word;
}

static inline void lz_write_word(char *address, uint64_t word) {
    memcpy(address, &word, sizeof word);
}

/* From `slot` on, the first that is 0 or has `tag` in the bits of `tag_mask`. It may read seven
   slots further. How far a probe goes is random, so a branch for each slot would be mispredicted. */
static inline uint32_t *lz_scan(uint32_t *slot, uint32_t tag, uint32_t tag_mask) {
#ifdef __SSE2__
    __m128i mask = _mm_set1_epi32(tag_mask), wanted = _mm_set1_epi32(tag);
    for (;; slot += 8) {
        __m128i stops[2];
        for (int half = 0; half < 2; half++) {
            __m128i slots = _mm_loadu_si128((const __m128i *)slot + half);
            /* Read once: between two reads another thread could fill a slot, and both tests fail. */
            __asm__ volatile("" : "+x"(slots));
            stops[half] = _mm_or_si128(_mm_cmpeq_epi32(slots, _mm_setzero_si128()),
                                       _mm_cmpeq_epi32(_mm_and_si128(slots, mask), wanted));
        }
        int found = _mm_movemask_epi8(_mm_packs_epi32(stops[0], stops[1]));
        if (found) return slot + __builtin_ctz(found) / 2;
    }
#else
    for (uint32_t entry; (entry = lz_load(slot)) && (entry ^ tag) & tag_mask;) slot++;
    return slot;
#endif
}

/* Scales a hash to the range below `bound`. */
static inline uint64_t lz_high_product(uint64_t hashed, uint64_t bound) {
    return (uint64_t)((__uint128_t)hashed * bound >> 64);
}

/* Both halves of the product, folded: one multiplication mixes every bit into every other. */
static inline uint64_t lz_mix(uint64_t a, uint64_t b) {
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

#endif
