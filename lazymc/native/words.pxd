# Python ints of any size, as the little-endian 64-bit words that native code works on.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline size_t words_for(size_t bits) noexcept nogil:
    return (bits + 63) // 64


cdef inline int put_int(uint64_t* out, size_t words, object value) except -1:
    cdef bytes data
    if words == 1:
        out[0] = value
    elif words:
        data = value.to_bytes(8 * words, "little")
        memcpy(out, <const char*> data, 8 * words)
    return 0


cdef inline object get_int(const uint64_t* source, size_t words):
    if words == 1:
        return source[0]
    return int.from_bytes((<const char*> source)[:8 * words], "little")
