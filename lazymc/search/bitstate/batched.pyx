"""The bitstate search for a violation that needs no cycle. It expands the newest open states in
batches, so that the waits for memory overlap. An entry's `link` is to its parent."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from lazymc.native.buffer cimport reserve
from lazymc.search.bitstate.base cimport EXPANDED, BitstateLoop, Entry, entry, key_of
from lazymc.search.bitstate.filter cimport Filter
from lazymc.search.product.pairing cimport MOST_STATES, Sources
from lazymc.search.product.tables cimport START
from lazymc.search.storage.batches cimport Batch, hash_keys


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
        self.batch.count = 0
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
    """Those in the expander that seem new. Whether one is new, and which state it follows, cannot
    be predicted, so this takes no branch on either."""
    cdef Batch targets = self.expander.targets
    cdef size_t i, edge, word, words = self.words, stride = self.stride
    cdef uint32_t* is_new = targets.ids
    cdef uint32_t* endings = self.expander.origins  # how many states' edges end just before each
    cdef uint32_t link = self.size
    hash_keys(&targets, words)
    filter.add_all(targets.hashes, targets.count, is_new)
    memset(endings, 0, (targets.count + 1) * sizeof(uint32_t))
    for i in range(self.batch.count):
        endings[self.batch.ends[i]] += 1
    reserve(&self.stack, (self.size - self.base + targets.count) * stride)
    cdef char* first = <char*> entry(self, self.size)
    cdef char* new = first
    for edge in range(targets.count):
        link -= endings[edge]
        (<Entry*> new)[0] = Entry(0, link, 0, 0)
        key_of(<Entry*> new)[0] = targets.keys[edge * words]
        for word in range(1, words):
            key_of(<Entry*> new)[word] = targets.keys[edge * words + word]
        new += is_new[edge] * stride
    self.size += (new - first) // stride
    return 0
