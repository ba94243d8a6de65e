"""The bitstate search for a violation that needs no cycle. It expands the newest open states in
batches, so that the waits for memory overlap. An entry's `link` is to its parent."""

cimport cython
from libc.stdint cimport uint64_t

from lazymc.native.buffer cimport reserve
from lazymc.search.bitstate.base cimport EXPANDED, BitstateLoop, Entry, entry, key_of
from lazymc.search.bitstate.filter cimport Filter, add_if_new, fetch
from lazymc.search.product.expander cimport MOST_STATES, Sources
from lazymc.search.product.tables cimport START
from lazymc.search.storage.batches cimport hash_keys

cdef enum:
    CACHED_BITS = 1 << 22  # a smaller filter needs no prefetching


@cython.final
cdef class BatchedSearch(BitstateLoop):
    cdef Sources batch
    cdef size_t flagged  # 1 + the position of the entry with a watched flag
    cdef list way_back

    def __cinit__(self):
        self.way_back = []

    def path(self):
        """The states from the start to the one with a watched flag. It empties the stack."""
        while self.flagged:
            while self.flagged <= self.base:
                self.size = self.base
                self.read_back()
            self.way_back.append(self.stored_as(self.flagged - 1))
            self.flagged = entry(self, self.flagged - 1).link
        self.size = self.base
        return [START, *reversed(self.way_back)]

    cdef int begin(self) except -1 nogil:
        self.batch.count, self.batch.ends[0] = 1, self.expander.targets.count
        return push_successors(self, self.filter)

    cdef int step(self, size_t most) except -1 nogil:
        cdef size_t i, word, taken = 0
        cdef uint64_t* key
        while self.size > self.base and entry(self, self.size - 1).flags:
            self.size -= 1
        most = min(most, self.size - self.base, <size_t> MOST_STATES)
        while taken < most and not entry(self, self.size - 1 - taken).flags:
            key = key_of(entry(self, self.size - 1 - taken))
            for word in range(self.words):
                self.expander.source_keys[taken * self.words + word] = key[word]
            taken += 1
        if not taken:
            return 0
        self.batch.count = taken
        self.expander.generate_all(&self.batch)
        for i in range(self.batch.count):
            entry(self, self.size - 1 - i).flags = EXPANDED
            if self.batch.flags[i]:
                self.count_expansion(self.size - 1 - i, self.batch.flags[i], 0)
            else:
                self.expanded += 1
            if self.live:
                self.flagged = self.size - i
                return i + 1
        self.transitions += self.expander.targets.count
        push_successors(self, self.filter)
        return self.batch.count


cdef inline int push_successors(BatchedSearch self, Filter filter) except -1 nogil:
    """Those in the expander that seem new, so that the first is on top."""
    cdef size_t word, words = self.words, edge = self.expander.targets.count, sources = self.size
    cdef size_t size = self.size, source = self.batch.count - 1
    cdef const uint64_t* hashes = self.expander.targets.hashes
    cdef Entry* new
    hash_keys(&self.expander.targets, words)
    reserve(&self.stack, (size - self.base + edge) * self.stride)
    for word in range(edge if filter.size > CACHED_BITS else 0):
        fetch(filter, hashes[edge - 1 - word])
    while edge:
        edge -= 1
        while source and edge < self.batch.ends[source - 1]:
            source -= 1
        new = entry(self, size)
        new[0] = Entry(0, sources - source, 0, 0)
        for word in range(words):
            key_of(new)[word] = self.expander.targets.keys[edge * words + word]
        size += add_if_new(filter, hashes[edge])
    self.size = size
    return 0
