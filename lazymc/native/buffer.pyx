"""Growable, zeroed buffers: all compiled code allocates its memory here."""

from lazymc.native.platform cimport free_memory, resize_memory, rounded, touch, trim_memory

cdef enum:
    TOUCHED_BLOCKS = 64


cdef int grow(Buffer* buffer, size_t size) except -1 nogil:
    # Room that is never written costs address space only, so doubling does not double the peak.
    cdef size_t capacity = max(size, 2 * buffer.capacity, <size_t> 64)
    capacity = rounded(capacity)
    cdef void* data = resize_memory(buffer.data, buffer.capacity, capacity)
    if data == NULL:
        with gil:
            raise MemoryError(f"could not allocate {capacity >> 20} MiB")
    buffer.data = <char*> data
    buffer.capacity = capacity
    return 0


cdef void release(Buffer* buffer) noexcept nogil:
    free_memory(buffer.data, buffer.capacity)
    buffer.data = NULL
    buffer.capacity = 0


cdef void trim(Buffer* buffer, size_t size) noexcept nogil:
    trim_memory(buffer.data, size, buffer.capacity)


cdef void touch_ahead(Buffer* buffer, size_t block, size_t size) noexcept nogil:
    cdef size_t first = (block + 2) * size
    if block and block % TOUCHED_BLOCKS == 0 and first < buffer.capacity:
        touch(buffer.data + first, min(TOUCHED_BLOCKS * size, buffer.capacity - first))
