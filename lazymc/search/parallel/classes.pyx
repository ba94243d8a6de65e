"""The union-find that all depth-first searches of one product share.

After Bloemen, Laarman and van de Pol, "Multi-Core On-The-Fly SCC Decomposition" (PPoPP 2016).
A class is a set of states that are known to reach one another. Its root has the marks of its inner
edges, and a bit for each path that it lies on. It dies once all its members are closed, and is then
a whole strongly connected component. Only cyclic states have nodes; a transient one counts as dead.

Invariants:
- Bits are only ever set, and classes only grow. So a thread without the lock may rely on finding a
  class dead, two states in one class, or a mark present.
- Without the lock, a path may miss its own bit during a union. It then enters the class a second
  time, which only repeats work.
- Marks and rings change only under the lock, and so do classes, but for `join`. That adds one
  state t, which a path has entered from a member s. It writes t to its worker's log before it gives
  t a parent, and s cannot close before that. So if all of a ring is closed and the class has other
  members, a log has one of them. A class therefore dies only after all logs are drained.
"""

cimport cython
from libc.stdint cimport uint64_t

from lazymc.gid cimport core
from lazymc.gid.marks cimport COVERS
from lazymc.native.barrier cimport back_off, lock, unlock
from lazymc.native.buffer cimport items, release, reserve as reserve_bytes, touch_ahead
from lazymc.native.platform cimport swap_if
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.store cimport take_block

from lazymc.gid.acceptance import Acceptance

cdef enum:
    SCANNED_AT_ONCE = 64  # members, before other threads get a turn at the lock


@cython.final
cdef class Classes:
    def __cinit__(self, Product product not None, size_t workers):
        own, fair = product.automaton.acceptance.width, product.space.mark_bits
        fair_sets = product.fair_words // product.model_mark_words if product.fair_words else 0

        def packed(marks):
            bits = marks & (1 << own) - 1
            for k in range(fair_sets):
                first = 64 * (product.own_mark_words + k * product.model_mark_words)
                bits |= (marks >> first & (1 << fair) - 1) << own + k * fair
            return bits << <object> FIRST_MARK

        inf, pairs = product.marks.acceptance
        pairs = tuple([(packed(request), packed(response)) for request, response in pairs])
        self.first_path_bit = FIRST_MARK + own + fair_sets * fair
        self.words = (self.first_path_bit + workers * PATHS + 31) // 32
        self.node_size = 4 * (2 + self.words)
        self.marks = MarkTable(Acceptance(packed(inf) | INNER, pairs), 32 * self.words)
        self.has_pairs = bool(pairs)
        self.store = product.states.store
        self.shared = self.store.shared
        reserve_bytes(&self.scratch, 8 * self.marks.words)
        self.workers = workers
        reserve_bytes(&self.logs, workers * sizeof(Log))
        self.make_room()
        cdef size_t index
        for index in range(<size_t> BLOCK):
            (<Node*> (self.nodes.data + index * self.node_size)).bits[0] = DEAD

    def __dealloc__(self):
        release(&self.blocks)
        release(&self.first_nodes)
        release(&self.nodes)
        release(&self.cyclic.buffer)
        release(&self.scratch)
        release(&self.logs)

    @property
    def joined(self):
        """How many states have joined a class without the lock."""
        return sum([(<Log*> self.logs.data)[worker].written for worker in range(self.workers)])

    cdef int make_room(self) except -1 nogil:
        cdef size_t blocks = self.store.limit // BLOCK + 1
        reserve_bytes(&self.blocks, blocks * sizeof(Block))
        reserve_bytes(&self.first_nodes, blocks * sizeof(uint32_t))
        reserve_bytes(&self.cyclic.buffer, blocks * sizeof(uint32_t))
        blocks += 1 + self.cyclic.size - self.block_count
        reserve_bytes(&self.nodes, blocks * BLOCK * self.node_size)
        self.capacity = self.store.limit // BLOCK
        return 0

    cdef bint add_block(self, Ids* ids, bint cyclic) noexcept nogil:
        cdef uint32_t first_node = 0
        lock(&self.lock)
        cdef bint added = self.store.count // BLOCK < self.capacity and take_block(self.store, ids)
        if added:
            self.block_count += 1
            block_of(self, ids.next).end = ids.next
        if added and cyclic:
            items(&self.cyclic)[self.cyclic.size] = ids.next // BLOCK
            self.cyclic.size += 1
            block_of(self, ids.next).first_node = first_node = self.cyclic.size * BLOCK
            (<uint32_t*> self.first_nodes.data)[ids.next // BLOCK] = first_node
            atomic_store(&self.cyclic_count, self.cyclic.size)
        unlock(&self.lock)
        if added:
            touch_ahead(&self.store.records, ids.next // BLOCK, BLOCK * self.store.size)
            touch_ahead(&self.nodes, first_node // BLOCK, BLOCK * self.node_size)
        return added

    cdef bint unite(self, uint32_t a, uint32_t b) noexcept nogil:
        """The older root stays one. A path that enters the other at this moment either is seen
        here, or sees the new parent: both sides write first, and read after a fence."""
        a, b = find(self, a), find(self, b)
        if a == b:
            return False
        a, b = min(a, b), max(a, b)
        cdef Node* root = node_of(self, a)
        cdef Node* child = node_of(self, b)
        splice(self, a, b)
        while not claim(self, child, a):
            back_off(0)  # Another path is about to give up a `join`.
        return add_bits(self, root, child.bits, EXPANDED | CLOSED)

    cdef bint add_marks(self, uint32_t state, const uint32_t* marks) noexcept nogil:
        return add_bits(self, node_of(self, find(self, state)), marks, INNER - 1)

    cdef bint join(
        self, uint32_t state, uint32_t root, size_t word, uint32_t bit, Log* log
    ) noexcept nogil:
        """A path sets its bit in a state before it reads the parent, and this does the reverse. So
        either this sees the other path and gives up, or that path waits in `find`."""
        cdef Node* node = node_of(self, state)
        cdef uint32_t others = 0
        cdef size_t k
        if log.written - atomic_load(&log.drained) == LOG_SIZE:
            lock(&self.lock)
            drain(self, log, True)
            unlock(&self.lock)
        if not claim(self, node, state):
            return False
        for k in range(self.words):
            others |= atomic_load(&node.bits[k]) & ~((k == 0) * EXPANDED | (k == word) * bit)
        if not others:
            log.states[log.written % LOG_SIZE] = state
            atomic_store(&log.written, log.written + 1)
        atomic_store(&node.parent, 0 if others else root)
        return not others

    cdef void drain_logs(self) noexcept nogil:
        cdef size_t worker
        for worker in range(self.workers):
            drain(self, <Log*> self.logs.data + worker, False)

    cdef char judge(self, Node* root) noexcept nogil:
        """As `MarkTable.evaluate`. It needs the lock."""
        cdef size_t word
        for word in range(self.words):
            (<uint32_t*> self.scratch.data)[word] = atomic_load(&root.bits[word])
        return self.marks.evaluate(<uint64_t*> self.scratch.data)

    cdef int64_t open_member(self, uint32_t state, Stack* to_refine) except -1 nogil:
        cdef int64_t member = -1
        reserve_bytes(&to_refine.buffer, (to_refine.size + 1) * sizeof(uint32_t))
        while member < 0:
            lock(&self.lock)
            member = scan_ring(self, find(self, state), to_refine)
            unlock(&self.lock)
        return member


cdef inline bint claim(Classes self, Node* root, uint32_t parent) noexcept nogil:
    """Gives a root a parent. Returns False if the node has one already."""
    if self.shared:
        return swap_if(&root.parent, 0, parent)
    if root.parent:
        return False
    root.parent = parent
    return True


cdef inline void splice(Classes self, uint32_t a, uint32_t b) noexcept nogil:
    """Makes one ring of theirs."""
    cdef Node* one = node_of(self, a)
    cdef Node* other = node_of(self, b)
    one.ring, other.ring = other.ring ^ b ^ a, one.ring ^ a ^ b


cdef inline void drain(Classes self, Log* log, bint skips_closed) noexcept nogil:
    """Puts the log's states into their rings. A closed one may stand for a successor that is being
    logged at this moment, so it must not be skipped by a thread that is about to end its class."""
    cdef uint32_t state, written = atomic_load(&log.written)
    while log.drained != written:
        state = log.states[log.drained % LOG_SIZE]
        if not (skips_closed and atomic_load(node_of(self, state).bits) & CLOSED):
            splice(self, find(self, state), state)
        atomic_store(&log.drained, log.drained + 1)


cdef inline bint add_bits(
    Classes self, Node* root, const uint32_t* words, uint32_t left_out
) noexcept nogil:
    """Returns whether any was new. `left_out` are bits of the first word."""
    cdef uint32_t bits
    cdef size_t word
    cdef bint gained = False
    for word in range(self.words):
        bits = atomic_load(&words[word]) & ~(0 if word else left_out)
        if bits & ~atomic_load(&root.bits[word]):
            set_bits(self, &root.bits[word], bits)
            gained = True
    return gained


cdef inline int64_t scan_ring(Classes self, uint32_t root, Stack* to_refine) noexcept nogil:
    """Takes closed members out of the ring, up to an open one. -1 if it has not got to one yet."""
    cdef Node* first = node_of(self, root)
    cdef Node* node
    cdef uint32_t member
    cdef int _scanned
    if atomic_load(first.bits) & DEAD:
        return 0
    for _scanned in range(SCANNED_AT_ONCE):
        member = first.ring ^ root
        node = node_of(self, member)
        if not atomic_load(node.bits) & CLOSED:
            return member
        if member == root:
            self.drain_logs()
            if first.ring:
                return -1
            if self.has_pairs and self.judge(first) == COVERS:
                items(to_refine)[to_refine.size] = root
                to_refine.size += 1
            set_bits(self, first.bits, DEAD)
            return 0
        first.ring = node.ring ^ member ^ root
    return -1


@cython.final
cdef class OneClass(Graph):
    """For `Region.fill_from`: a graph in which every state outside one class is dead."""

    def __init__(self, Classes classes not None, uint32_t member):
        self.classes, self.member = classes, member

    cdef int reserve(self, size_t states) except -1 nogil:
        return 0

    cdef int status(self, uint32_t state) noexcept nogil:
        if state // BLOCK >= self.classes.capacity:
            return core.DEAD
        cdef bint inside = find(self.classes, state) == find(self.classes, self.member)
        return core.UNKNOWN if inside else core.DEAD
