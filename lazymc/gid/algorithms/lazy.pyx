"""Algorithm 3 of Stanford and Veanes (CAV 2023): the cycle test by lazy jump lists.

An unknown class keeps jumps to states 1, 2, 4, ... steps along its path. A walk to the root takes
the longest jump that is not dead, and lengthens the list of each class it visits by one.

Invariant: a jump that is not dead lies on the path to the root, beyond the jumps before it.

Two shortcuts are added to the paper. A class that was never a successor is the root of nothing
else, so its test needs no walk. And a class's `link` remembers the root that the last walk found:
the jump list is used, and lengthened, only when that state has died since.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint32_t
from libc.string cimport memcpy

from lazymc.gid.algorithms.forest cimport ForestGraph
from lazymc.gid.algorithms.union_find cimport Node, find
from lazymc.gid.core cimport DEAD, UNKNOWN
from lazymc.native.buffer cimport Stack, items, pop, push, release, reserve


cdef enum:
    MAX_JUMPS = 31


@cython.final
cdef class LazyGraph(ForestGraph):
    # The jump lists, without their first jump, which is the successor. A node's `small` is the
    # length of its list, and `extra` the offset of its block, which starts with its capacity.
    cdef Stack _blocks
    cdef uint32_t _free_blocks[33]  # by capacity
    cdef Stack _visited

    def __cinit__(self):
        push(&self._blocks, 0)  # the block at offset 0 has no capacity

    def __dealloc__(self):
        release(&self._blocks.buffer)
        release(&self._visited.buffer)

    cdef int check_cycle(self, uint32_t y, uint32_t z) except -1 nogil:
        return self.nodes[y].is_successor and self.ascend(z) == y

    cdef uint32_t ascend(self, uint32_t x) except? 0 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t following, jumped
        while nodes[x].status == UNKNOWN:
            following = find(nodes, nodes[x].link)
            jumped = nodes[following].status == DEAD
            push(&self._visited, x)
            push(&self._visited, jumped)
            x = longest_jump(self, &nodes[x]) if jumped else following
        cdef uint32_t root = x
        self.visits += self._visited.size // 2
        while self._visited.size:
            following, jumped = x, pop(&self._visited)
            x = pop(&self._visited)
            nodes[x].link = root
            if jumped and following != root:
                lengthen(self, &nodes[x], &nodes[following])
        return root

    cdef void on_successor_lost(self, uint32_t x, bint is_cut) noexcept nogil:
        free_block(self, self.nodes[x].extra)
        self.nodes[x].extra = self.nodes[x].small = 0


cdef inline uint32_t* block(LazyGraph graph, uint32_t offset) noexcept nogil:
    return items(&graph._blocks) + offset


cdef inline uint32_t longest_jump(LazyGraph graph, Node* node) noexcept nogil:
    cdef uint32_t target
    while node.small:
        target = find(graph.nodes, block(graph, node.extra)[node.small])
        if graph.nodes[target].status != DEAD:
            return target
        node.small -= 1
    return find(graph.nodes, node.successor)


cdef inline int lengthen(LazyGraph graph, Node* node, Node* target) except -1 nogil:
    """Doubles the longest jump of `node`, if its `target` has one that is as long."""
    cdef uint32_t length = node.small
    if length > target.small or length == MAX_JUMPS:
        return 0
    if length == block(graph, node.extra)[0]:
        move_to_larger_block(graph, node)
    cdef uint32_t jump = block(graph, target.extra)[length] if length else target.successor
    block(graph, node.extra)[length + 1] = jump
    node.small += 1
    return 0


cdef int move_to_larger_block(LazyGraph graph, Node* node) except -1 nogil:
    cdef uint32_t room = max(3, 2 * node.small + 1)
    cdef uint32_t offset = graph._free_blocks[room]
    if offset:
        graph._free_blocks[room] = block(graph, offset)[1]
    else:
        if graph._blocks.size + room >= UINT32_MAX:
            raise MemoryError("more than 2**32 jumps")
        reserve(&graph._blocks.buffer, (graph._blocks.size + room + 1) * sizeof(uint32_t))
        offset = graph._blocks.size
        graph._blocks.size += room + 1
        block(graph, offset)[0] = room
    memcpy(block(graph, offset) + 1, block(graph, node.extra) + 1, node.small * sizeof(uint32_t))
    free_block(graph, node.extra)
    node.extra = offset
    return 0


cdef inline void free_block(LazyGraph graph, uint32_t offset) noexcept nogil:
    cdef uint32_t* words = block(graph, offset)
    if offset:
        words[1] = graph._free_blocks[words[0]]
        graph._free_blocks[words[0]] = offset
