"""The bitstate search for an accepting cycle: a nested depth-first search.

Each state has a level (see `levels`). A cycle is closed by an edge back to the stack: over an
accepting state, or in the red search that starts when one is finished (Schwoon and Esparza, 2005).
States on the stack are compared exactly. An entry's `link` is to the last accepting entry on the
path to it.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcmp, memmove

from lazymc.native.buffer cimport Buffer, Stack, push, release, reserve
from lazymc.search.bitstate.base cimport EXPANDED, BitstateLoop, Entry, entry, key_of
from lazymc.search.bitstate.filter cimport add_if_new, fetch, is_known
from lazymc.search.product.levels cimport level_after
from lazymc.search.product.tables cimport START
from lazymc.search.storage.batches cimport hash_keys
from lazymc.search.storage.store cimport hash_key, hash_word

cdef enum:
    RECENT_BITS = 18
    RED = 2  # it was reached in a red search
    SEED = 4  # its red search has begun


@cython.final
cdef class NestedSearch(BitstateLoop):
    cdef Buffer recent  # by hash, the position of an entry that was put on the path
    cdef Buffer seed  # the key of the entry whose red search is running, which may be in `file`
    cdef size_t seed_at
    cdef Stack required  # of each mark, its number
    cdef long closing  # the position of the entry that the top one equals, or -1

    def __cinit__(self, _product, _size, _stack_size, required):
        self.closing = -1
        reserve(&self.seed, 8 * self.words)
        reserve(&self.recent, 4 << RECENT_BITS)
        for mark in required:
            push(&self.required, mark)

    def __dealloc__(self):
        release(&self.recent)
        release(&self.seed)
        release(&self.required.buffer)

    def path(self):
        """Each state from the start on, by its id in the store, with the marks that lead to it;
        and the index of the state that the last one repeats, or None if it has a watched flag."""
        cdef size_t at
        while self.base:
            self.read_back()
        found, loop = [(START, 0)], None
        for at in range(self.size):
            if entry(self, at).flags & EXPANDED:
                loop = len(found) if <long> at == self.closing else loop
                found.append((self.stored_as(at), entry(self, at).marks))
        return found, loop

    cdef int begin(self) except -1 nogil:
        return push_successors(self, Entry(0, 0, 0, 0))

    cdef int step(self, size_t _most) except -1 nogil:
        return work_on_top(self)


cdef inline uint64_t salted(uint64_t hashed, uint64_t level, bint red) noexcept nogil:
    return hash_word(hashed, 2 * level + red) if level or red else hashed


cdef inline int work_on_top(NestedSearch self) except -1 nogil:
    """Returns whether it has expanded a state."""
    cdef size_t at = self.size - 1
    cdef Entry* top = entry(self, at)
    cdef bint accepting = top.level == self.required.size, red = top.flags & RED != 0
    if top.flags & EXPANDED and (top.flags & (RED | SEED) or not accepting):
        self.size -= 1
        return 0
    cdef uint64_t hashed = salted(hash_key(key_of(top), self.words), top.level, red)
    if top.flags & EXPANDED:
        top.flags |= SEED
        self.seed_at = at
        memmove(self.seed.data, key_of(top), 8 * self.words)
    elif add_if_new(self.filter, hashed):
        top.flags |= EXPANDED
        top.link = at + 1 if accepting else top.link
    else:
        self.size -= 1
        return 0
    if not red:
        (<uint32_t*> self.recent.data)[hashed >> 64 - RECENT_BITS] = at

    self.expander.targets.count = 0
    cdef uint32_t flags = self.expander.generate_loaded(self.expander.load(key_of(top)))
    if not top.flags & (RED | SEED):
        self.count_expansion(at, flags, self.expander.targets.count)
    self.live |= flags & self.product.watched != 0
    if not self.live:
        push_successors(self, top[0])
    return 1


cdef int push_successors(NestedSearch self, Entry source) except -1 nogil:
    """Those in the expander that seem new, so that the first is on top."""
    cdef size_t i, count = self.expander.targets.count, words = self.words
    cdef bint red = source.flags & (RED | SEED) != 0
    cdef uint32_t* levels = self.expander.targets.ids
    cdef uint32_t level
    cdef uint64_t hashed
    cdef Entry* new
    self.expander.add_fairness()
    hash_keys(&self.expander.targets, words)
    for i in range(count):
        level = level_after(
            self.product.marks, &self.required, source.level, self.expander.marks[i]
        )
        levels[i], hashed = level, salted(self.expander.targets.hashes[i], level, red)
        fetch(self.filter, hashed)
    reserve(&self.stack, (self.size - self.base + count) * self.stride)
    while count:
        count -= 1
        new, level = entry(self, self.size), levels[count]
        new[0] = Entry(self.expander.marks[count], source.link, level, RED * red)
        for i in range(words):
            key_of(new)[i] = self.expander.targets.keys[count * words + i]
        if source.link and closes_cycle(self, new, self.expander.targets.hashes[count]):
            return 0
        if not is_known(self.filter, salted(self.expander.targets.hashes[count], level, red)):
            self.size += 1
    return 0


cdef inline bint closes_cycle(NestedSearch self, Entry* new, uint64_t hashed) noexcept nogil:
    """Whether it equals the seed, or an entry of the blue path that an accepting one follows."""
    cdef size_t slot = salted(hashed, new.level, False) >> 64 - RECENT_BITS
    cdef size_t at = (<uint32_t*> self.recent.data)[slot], length = 8 * self.words
    cdef bint may_be_seed = new.flags & RED and new.level == self.required.size
    cdef Entry* old
    if may_be_seed and not memcmp(self.seed.data, key_of(new), length):
        at = self.seed_at
    elif self.base <= at < new.link:
        old = entry(self, at)
        if old.flags & (EXPANDED | RED) != EXPANDED or old.level != new.level:
            return False
        if memcmp(key_of(old), key_of(new), length):
            return False
    else:
        return False
    new.flags |= EXPANDED
    self.size += 1
    self.closing, self.live = at, True
    return True
