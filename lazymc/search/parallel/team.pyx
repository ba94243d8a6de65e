"""What the workers of one search share, beside the store and the union-find: work not yet taken."""

cimport cython
from libc.string cimport memcpy

from lazymc.native.barrier cimport lock, unlock
from lazymc.native.buffer cimport items, release, reserve, trim
from lazymc.native.platform cimport atomic_load, atomic_store, swap_if
from lazymc.search.parallel.classes cimport DEAD, Node, block_of, is_untouched, node_of
from lazymc.search.storage.store cimport BLOCK


@cython.final
cdef class Team:
    def __cinit__(self, Product product not None, transient, size_t workers):
        """`transient` is a set of automaton states. The product must be new."""
        self.product = product
        self.classes = Classes(product, workers)
        reserve(&self.wanted, 8 * (product.steps.letter_words + 1))
        self.planned = 1 + max(transient, default=0)
        reserve(&self.transient, self.planned + 1)
        for state in transient:
            self.transient.data[<size_t> state] = True

    def __dealloc__(self):
        release(&self.transient)
        release(&self.wanted)

    @property
    def added_every_state(self):
        """False if something other than a worker has added states to the store."""
        return self.classes.block_count * BLOCK == self.product.states.store.count

    def free_states(self):
        """Gives back most of the memory. The search is of no further use."""
        trim(&self.classes.store.records, 0)
        trim(&self.classes.store.table.buffer, 0)
        trim(&self.classes.store.larger.buffer, 0)
        trim(&self.classes.nodes, 0)

    def sample(self, size_t most):
        """About this many states, spread evenly over the store."""
        cdef size_t count = self.classes.block_count * BLOCK
        spread = range(1, count, count // most + 1)
        return [state for state in spread if state < block_of(self.classes, state).end]

    cdef void ask_for_row(self, const uint64_t* key) noexcept nogil:
        """If another has been asked for already, the worker will ask again."""
        lock(&self.lock)
        if not atomic_load(&self.wants_row):
            memcpy(self.wanted.data, key, 8 * (self.product.steps.letter_words + 1))
            atomic_store(&self.wants_row, 1)
        unlock(&self.lock)

    cdef size_t take_budget(self, size_t most) noexcept nogil:
        cdef uint32_t left = atomic_load(&self.budget)
        while left and not swap_if(&self.budget, left, left - min(<size_t> left, most)):
            left = atomic_load(&self.budget)
        return min(<size_t> left, most)

    cdef int balance(self, Stack* waiting, size_t kept) except -1 nogil:
        cdef size_t count
        cdef bint pooled = atomic_load(&self.pooled) != 0
        if not (waiting.size == 0 if pooled else waiting.size > 2 * kept):
            return 0
        reserve(&waiting.buffer, POOL * sizeof(uint32_t))
        lock(&self.lock)
        if waiting.size == 0:
            waiting.size = self.pooled
            memcpy(items(waiting), self.pool, waiting.size * sizeof(uint32_t))
            atomic_store(&self.pooled, 0)
        elif not self.pooled:
            count = min(waiting.size // 2, <size_t> POOL)
            waiting.size -= count
            memcpy(self.pool, items(waiting) + waiting.size, count * sizeof(uint32_t))
            atomic_store(&self.pooled, count)
        unlock(&self.lock)
        return 0

    cdef uint32_t take_block(self) noexcept nogil:
        cdef uint32_t index = atomic_load(&self.next_block)
        while index < atomic_load(&self.classes.cyclic_count):
            if swap_if(&self.next_block, index, index + 1):
                return items(&self.classes.cyclic)[index] * BLOCK
            index = atomic_load(&self.next_block)
        return 0

    cdef uint32_t first_undecided(self) noexcept nogil:
        """A worker may have passed over a block that was not yet full, and a resumed search has
        classes that lie on no path. Those are found here. A state that is no root never becomes
        one, so a full block with no undecided root need not be looked at again."""
        cdef uint32_t state, first, end
        cdef size_t index
        cdef Node* node
        for index in range(self.checked, self.classes.cyclic.size):
            first = items(&self.classes.cyclic)[index] * BLOCK
            end = block_of(self.classes, first).end
            for state in range(first, end):
                node = node_of(self.classes, state)
                if not (node.parent | node.bits[0] & DEAD):
                    if is_untouched(self.classes, node):
                        self.next_block = index
                    return state
            self.checked += self.checked == index and end - first == BLOCK - 1
        return 0
