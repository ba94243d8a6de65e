"""Expands a worker's states, and sorts the edges by the worker that owns their target.

A key has a level (see `levels`) above its automaton state. A message is the key of an edge's
target, and goes to the worker that its hash names. That worker may have to count the edge: while
all states are being visited, if it follows an accepting self-loop of the automaton, and later if it
stays within a component of the automaton.
"""

cimport cython

from lazymc.native.buffer cimport push, release, reserve
from lazymc.search.product.pairing cimport MOST_STATES
from lazymc.search.product.levels cimport level_after
from lazymc.search.product.tables cimport START
from lazymc.search.storage.batches cimport Batch, hash_keys
from lazymc.search.storage.store cimport has_key


@cython.final
cdef class Router:
    def __cinit__(self, Product product not None, size_t workers, required, int automaton_bits):
        """The product's keys must be uncompressed, with room for a level above `automaton_bits`."""
        self.product, self.store, self.workers = product, product.states.store, workers
        self.expander = Expander(product, is_main=False)
        self.level_shift = product.states.automaton_shift + automaton_bits
        self.state_mask = (<uint64_t> 1 << automaton_bits) - 1
        self.looped = -1
        reserve(&self.outboxes, 2 * workers * sizeof(Stack))
        for mark in required:
            push(&self.required, mark)

    def __dealloc__(self):
        cdef size_t box
        for box in range(2 * self.workers if self.outboxes.data else 0):
            release(&(<Stack*> self.outboxes.data)[box].buffer)
        release(&self.outboxes)
        release(&self.required.buffer)
        release(&self.components.buffer)

    cdef int64_t expand(
        self, const uint32_t* states, size_t count, bint in_components
    ) except -1 nogil:
        cdef size_t i, words = self.store.words
        cdef uint64_t* keys = self.expander.source_keys
        cdef uint64_t[MOST_STATES] last_words
        cdef uint64_t without_level = ~(<uint64_t> 0) >> 64 - self.level_shift
        self.sources.count = min(count, <size_t> MOST_STATES)
        self.expander.load_sources(&self.sources, states)
        for i in range(self.sources.count):
            last_words[i] = keys[(i + 1) * words - 1]
            keys[(i + 1) * words - 1] &= without_level
        if not self.expander.generate_all(&self.sources):
            return 0
        self.expander.add_fairness()
        for i in range(self.sources.count):
            classify(self, i, states[i], last_words[i], in_components)
        return self.sources.count

    cdef int send(self) except -1 nogil:
        hash_keys(&self.expander.targets, self.store.words)
        if self.store.words == 1:
            return send_each(self, self.expander.targets, 1)
        return send_each(self, self.expander.targets, self.store.words)

    cdef list take_messages(self):
        cdef Stack* box = <Stack*> self.outboxes.data
        cdef size_t i
        keys = []
        for i in range(2 * self.workers):
            keys.append(box[i].buffer.data[: 8 * box[i].size] if box[i].size else b"")
            box[i].size = 0
        self.outgoing = 0
        return list(zip(keys[::2], keys[1::2]))


cdef inline void classify(
    Router self, size_t source, uint32_t state, uint64_t source_word, bint in_components
) noexcept nogil:
    """Gives a level and a kind to each edge of one of the `sources`."""
    cdef size_t edge, words = self.store.words
    cdef uint32_t level, source_level = level_of(self, source_word)
    cdef uint32_t automaton = automaton_of(self, source_word)
    cdef uint32_t component = component_of(self, source_word)
    cdef Batch targets = self.expander.targets
    cdef uint64_t* last
    for edge in range(self.sources.ends[source - 1] if source else 0, self.sources.ends[source]):
        last = targets.keys + (edge + 1) * words - 1
        level = level_after(
            self.product.marks, &self.required, source_level, self.expander.marks[edge]
        )
        last[0] |= <uint64_t> level << self.level_shift - 1 << 1
        if in_components:
            targets.ids[edge] = TO_COUNT if component_of(self, last[0]) == component else DROPPED
        elif level < self.required.size or state == START:
            targets.ids[edge] = PLAIN
        else:
            targets.ids[edge] = TO_COUNT if automaton_of(self, last[0]) == automaton else PLAIN
            if last[0] == source_word and has_key(self.store, state, last + 1 - words, words):
                self.looped = state


cdef inline int send_each(Router self, Batch targets, size_t words) except -1 nogil:
    cdef size_t edge, word, worker, workers = self.workers, sent = 0
    cdef Stack* boxes = <Stack*> self.outboxes.data
    cdef Stack* box
    cdef uint64_t* message
    for edge in range(targets.count):
        if targets.ids[edge] == DROPPED:
            continue
        # A store goes by the upper half of the hash.
        worker = <uint32_t> targets.hashes[edge] * workers >> 32
        box = boxes + 2 * worker + targets.ids[edge]
        reserve(&box.buffer, 8 * (box.size + words))
        message = <uint64_t*> box.buffer.data + box.size
        box.size += words
        sent += words
        for word in range(words):
            message[word] = targets.keys[edge * words + word]
    self.outgoing += sent
    return 0
