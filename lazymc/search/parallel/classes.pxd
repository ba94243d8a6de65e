cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport Graph
from lazymc.gid.marks cimport MarkTable
from lazymc.native.barrier cimport back_off
from lazymc.native.buffer cimport Buffer, Stack
from lazymc.native.platform cimport atomic_load, atomic_or, atomic_store
from lazymc.search.storage.store cimport BLOCK, Ids, Store


cdef enum:
    # The low bits of a node. These two are about the state itself.
    EXPANDED = 1  # it has been counted
    CLOSED = 2  # each of its edges leads to a dead class, or has given its marks to its own class
    # The others are about its class, and count only at the root.
    DEAD = 4
    INNER = 8  # it has an inner edge; this is a mark that every edge carries
    FIRST_MARK = 4  # the position of the automaton's marks; then come fairness's, and the paths

    PATHS = 12  # of each worker
    LOG_SIZE = 256


cdef struct Node:
    uint32_t parent  # 0 at a root; the state itself for a moment during `join`
    # The root and the open members form a ring. This is the next one, xor the state itself, so that
    # a node of zeros is a ring of one.
    uint32_t ring
    uint32_t bits[1]  # `Classes.words` of them


cdef struct Block:
    uint32_t first_node  # 0 for transient states, which share a block of dead nodes
    uint32_t end  # of the ids in use


cdef struct Log:
    # The states that one worker has joined to a class without the lock. Those from `drained` up to
    # `written`, modulo the size, are not yet in its ring.
    uint32_t written, drained
    uint32_t states[LOG_SIZE]
    char after[64]


@cython.final
cdef class Classes:
    cdef Store store
    cdef Buffer blocks, nodes
    # A copy of each `Block.first_node`, for `node_of`. The `blocks` are what a checkpoint saves,
    # but their ends change with every batch, so another core would seldom find them in its cache.
    cdef Buffer first_nodes
    cdef Stack cyclic  # the numbers of the blocks that have nodes
    cdef uint32_t cyclic_count  # its size, for threads without the lock
    cdef size_t block_count, capacity
    cdef size_t words, node_size, first_path_bit
    cdef MarkTable marks  # its condition is over the bits of a node
    cdef Buffer scratch, logs
    cdef size_t workers
    cdef bint shared, has_pairs
    cdef char before[64]
    cdef uint32_t lock
    cdef readonly uint32_t accepting  # a member of an accepting class, or 0
    cdef char after[64]

    # No other thread may be running.
    cdef int make_room(self) except -1 nogil
    # Gives `ids` a new block, unless `make_room` is due.
    cdef bint add_block(self, Ids* ids, bint cyclic) noexcept nogil
    # The next two need the lock. They return whether a root has gained bits.
    cdef bint unite(self, uint32_t a, uint32_t b) noexcept nogil
    cdef bint add_marks(self, uint32_t state, const uint32_t* marks) noexcept nogil
    # Makes a state part of a class that it lies on a cycle with, if only one path has entered it:
    # the caller's, which has this bit in this word. It needs no lock, and returns whether it has.
    # The class is not dead, since it reaches the state, which no other path has finished.
    cdef bint join(
        self, uint32_t state, uint32_t root, size_t word, uint32_t bit, Log* log
    ) noexcept nogil
    # Puts all states of the logs into their rings. It needs the lock, or no other thread running.
    cdef void drain_logs(self) noexcept nogil
    # An open member of the state's class. If there is none, the class dies, and the result is 0.
    # It goes into `to_refine` if a part of it might be accepting.
    cdef int64_t open_member(self, uint32_t state, Stack* to_refine) except -1 nogil
    cdef char judge(self, Node* root) noexcept nogil


@cython.final
cdef class OneClass(Graph):
    cdef Classes classes
    cdef uint32_t member


cdef inline Block* block_of(Classes classes, uint32_t state) noexcept nogil:
    return <Block*> classes.blocks.data + state // BLOCK


cdef inline Node* node_of(Classes classes, uint32_t state) noexcept nogil:
    cdef size_t index = (<uint32_t*> classes.first_nodes.data)[state // BLOCK] + state % BLOCK
    return <Node*> (classes.nodes.data + index * classes.node_size)


cdef inline uint32_t find(Classes classes, uint32_t state) noexcept nogil:
    """The root of its class, by path splitting. A parent is only ever replaced by an ancestor."""
    cdef Node* node = node_of(classes, state)
    cdef Node* above
    cdef uint32_t parent = atomic_load(&node.parent), grandparent
    while parent:
        if parent == state:
            back_off(0)
            parent = atomic_load(&node.parent)
            continue
        above = node_of(classes, parent)
        grandparent = atomic_load(&above.parent)
        if grandparent:
            atomic_store(&node.parent, grandparent)
        state, node, parent = parent, above, grandparent
    return state


cdef inline uint32_t set_bits(Classes classes, uint32_t* word, uint32_t bits) noexcept nogil:
    """Returns what the word was before."""
    cdef uint32_t before
    if classes.shared:
        return atomic_or(word, bits)
    before = word[0]
    word[0] = before | bits
    return before


cdef inline bint is_untouched(Classes classes, Node* node) noexcept nogil:
    """Whether no path has entered the state."""
    cdef uint32_t bits = 0
    cdef size_t word
    for word in range(classes.words):
        bits |= atomic_load(&node.bits[word])
    return not bits


cdef inline void close(Classes classes, uint32_t state) noexcept nogil:
    """A root with no inner edge has edges to dead classes only, so it dies without the lock."""
    cdef Node* node = node_of(classes, state)
    cdef uint32_t bits = atomic_load(node.bits)
    if atomic_load(&node.parent) or bits & INNER:
        set_bits(classes, node.bits, CLOSED)
    else:
        # This may erase the bit of a path that is entering, which a dead class does not need.
        atomic_store(node.bits, bits | CLOSED | DEAD)
