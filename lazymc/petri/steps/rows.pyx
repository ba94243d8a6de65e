"""Ragged tables that native code reads."""

cimport cython

from lazymc.native.buffer cimport push, release, reserve


@cython.final
cdef class Rows:
    def __cinit__(self, rows, list fields):
        """Each entry of a row is a place, a value and perhaps a link."""
        cdef size_t count = 0
        cdef uint32_t offset, width
        push(&self.ends, 0)
        for row in rows:
            for entry in row:
                offset, width = fields[entry[0]] if entry[0] >= 0 else (0, 0)
                reserve(&self.data, (count + 1) * sizeof(Item))
                (<Item*> self.data.data)[count] = Item(
                    (<uint64_t> 1 << width) - 1, entry[1], offset // 64, offset % 64,
                    max(entry[0], 0), entry[2] if len(entry) > 2 else 0,
                )
                count += 1
            push(&self.ends, count)

    def __dealloc__(self):
        release(&self.data)
        release(&self.ends.buffer)


@cython.final
cdef class Lists:
    def __cinit__(self, rows):
        push(&self.ends, 0)
        for row in rows:
            for number in row:
                push(&self.data, number)
            push(&self.ends, self.data.size)

    def __dealloc__(self):
        release(&self.data.buffer)
        release(&self.ends.buffer)
