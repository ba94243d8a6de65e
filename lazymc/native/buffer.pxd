from libc.stdint cimport uint32_t


cdef struct Buffer:
    # Starts out all zero, as any attribute of an extension type does. New room is zeroed.
    char* data
    size_t capacity


# Large buffers live in huge pages and grow without being copied.
# `data` may move. Raises MemoryError and leaves the buffer as it was.
cdef int grow(Buffer* buffer, size_t size) except -1 nogil

cdef void release(Buffer* buffer) noexcept nogil

# Frees the pages beyond the first `size` bytes. What they held is lost; the capacity stays.
cdef void trim(Buffer* buffer, size_t size) noexcept nogil

# For a buffer that is filled in blocks of `size` bytes, of which this one comes next. Now and then
# it has the system supply the pages of some later blocks, all at once. Any thread may call it
# while none grows the buffer.
cdef void touch_ahead(Buffer* buffer, size_t block, size_t size) noexcept nogil


cdef inline int reserve(Buffer* buffer, size_t size) except -1 nogil:
    return grow(buffer, size) if size > buffer.capacity else 0


cdef struct Stack:
    Buffer buffer
    size_t size


cdef inline uint32_t* items(Stack* stack) noexcept nogil:
    return <uint32_t*> stack.buffer.data


cdef inline int push(Stack* stack, uint32_t item) except -1 nogil:
    reserve(&stack.buffer, (stack.size + 1) * sizeof(uint32_t))
    items(stack)[stack.size] = item
    stack.size += 1
    return 0


cdef inline uint32_t pop(Stack* stack) noexcept nogil:
    stack.size -= 1
    return items(stack)[stack.size]
