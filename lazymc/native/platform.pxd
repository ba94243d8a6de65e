from libc.stdint cimport uint32_t, uint64_t


cdef extern from "platform.h" nogil:
    size_t rounded "LZ_ROUND" (size_t size)
    void* resize_memory "lz_resize" (void* data, size_t old, size_t size)
    void free_memory "lz_free" (void* data, size_t size)
    void trim_memory "lz_trim" (char* data, size_t keep, size_t size)
    void drop_prefix "lz_drop" (char* data, size_t prefix, size_t size)
    void touch "lz_touch" (void* data, size_t size)

    ctypedef long long int128_t "__int128"
    int lowest_bit "__builtin_ctzll" (uint64_t word)

    double clock "lz_clock" ()
    uint64_t coarse_clock "lz_coarse_clock" ()
    uint64_t read_word "lz_read_word" (const char* address)
    void write_word "lz_write_word" (char* address, uint64_t word)
    uint32_t* scan "lz_scan" (uint32_t* slot, uint32_t tag, uint32_t tag_mask)
    void prefetch "lz_prefetch" (const void* address)
    void prefetch_to_write "lz_prefetch_to_write" (const void* address)
    uint64_t high_product "lz_high_product" (uint64_t hashed, uint64_t bound)
    uint64_t mix "lz_mix" (uint64_t a, uint64_t b)

    uint32_t atomic_load "lz_load" (const uint32_t* address)
    void atomic_store "lz_store" (uint32_t* address, uint32_t value)
    uint32_t atomic_add "lz_add" (uint32_t* address, uint32_t value)
    uint32_t atomic_or "lz_or" (uint32_t* address, uint32_t value)
    bint swap_if "lz_swap_if" (uint32_t* address, uint32_t old, uint32_t value)
