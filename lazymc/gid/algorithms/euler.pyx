"""Euler tour trees (Henzinger and King, 1999): connectivity in a forest, in logarithmic time.

A tree is kept as a cyclic tour that visits each vertex once and each edge twice, and the tour as
the in-order of an AVL tree. Linking and cutting are a few splits and joins, each O(log n) in the
worst case, and two vertices are connected when their AVL trees have the same top.

A forest has fewer edges than vertices, so both share one array: vertex v is visit 3v + 1, and
edge e is visits 3e + 2 and 3e + 3.
"""

cimport cython
from libc.stdint cimport UINT32_MAX

from lazymc.native.buffer cimport release, reserve as make_room


cdef struct Halves:
    uint32_t side[2]  # before and after


@cython.final
cdef class EulerForest:
    def __dealloc__(self):
        release(&self._visits)

    cdef int reserve(self, size_t vertices) except -1 nogil:
        if 3 * vertices >= UINT32_MAX:
            raise MemoryError("too many states for Euler tour trees")
        return make_room(&self._visits, (3 * vertices + 1) * sizeof(Visit))

    cdef uint32_t link(self, uint32_t u, uint32_t v) noexcept nogil:
        cdef Visit* visits = <Visit*> self._visits.data
        cdef uint32_t edge = self._edges_made
        if self._free_edge:
            edge = self._free_edge - 1
            self._free_edge = visits[3 * edge + 2].parent
        else:
            self._edges_made += 1
        # The tour of u's tree, turned to end at u, goes into v's right after v.
        cdef Halves inner = split(visits, 3 * u + 1), outer = split(visits, 3 * v + 1)
        cdef uint32_t tour = concatenate(visits, inner.side[1], inner.side[0])
        tour = join(visits, 0, 3 * edge + 2, join(visits, tour, 3 * u + 1, 0))
        tour = join(visits, outer.side[0], 3 * v + 1, tour)
        join(visits, tour, 3 * edge + 3, outer.side[1])
        return edge

    cdef void cut(self, uint32_t edge) noexcept nogil:
        cdef Visit* visits = <Visit*> self._visits.data
        cdef Halves first = split(visits, 3 * edge + 2)
        cdef bint second_is_after = top(visits, 3 * edge + 3) == first.side[1]
        cdef Halves second = split(visits, 3 * edge + 3)
        # What lies between the two visits is one tree, and the rest is the other.
        if second_is_after:
            concatenate(visits, first.side[0], second.side[1])
        else:
            concatenate(visits, second.side[0], first.side[1])
        visits[3 * edge + 2].parent = self._free_edge
        self._free_edge = edge + 1

    cdef bint connected(self, uint32_t u, uint32_t v) noexcept nogil:
        cdef Visit* visits = <Visit*> self._visits.data
        return top(visits, 3 * u + 1) == top(visits, 3 * v + 1)


cdef inline uint32_t top(Visit* visits, uint32_t node) noexcept nogil:
    while visits[node].parent:
        node = visits[node].parent
    return node


cdef inline int height(Visit* visits, uint32_t node) noexcept nogil:
    return visits[node].levels_below + 1 if node else 0


cdef inline uint32_t build(
    Visit* visits, uint32_t node, bint side, uint32_t near, uint32_t far
) noexcept nogil:
    """Makes `node` a top, with `near` as its child on `side` and `far` as the other."""
    visits[node].child[side] = near
    visits[node].child[not side] = far
    visits[node].levels_below = max(height(visits, near), height(visits, far))
    visits[node].parent = 0
    visits[near].parent = visits[far].parent = node  # node 0's parent is never read
    return node


cdef inline uint32_t balance(
    Visit* visits, uint32_t node, bint side, uint32_t near, uint32_t far
) noexcept nogil:
    """As `build`, with a rotation if `near` is two levels taller than `far`."""
    if height(visits, near) <= height(visits, far) + 1:
        return build(visits, node, side, near, far)
    cdef uint32_t outer = visits[near].child[side], inner = visits[near].child[not side]
    if height(visits, outer) >= height(visits, inner):
        return build(visits, near, side, outer, build(visits, node, side, inner, far))
    build(visits, near, side, outer, visits[inner].child[side])
    build(visits, node, side, visits[inner].child[not side], far)
    return build(visits, inner, side, near, node)


cdef uint32_t join(Visit* visits, uint32_t before, uint32_t node, uint32_t after) noexcept nogil:
    """One tree of the three, in time proportional to the difference of the heights."""
    # Down the flank of the taller tree that faces the shorter, to a subtree as short; then up.
    cdef bint side = height(visits, before) > height(visits, after)
    cdef uint32_t tall = before if side else after, low = after if side else before
    cdef uint32_t parent = 0, above
    while height(visits, tall) > height(visits, low) + 1:
        parent = tall
        tall = visits[tall].child[side]
    node = build(visits, node, side, low, tall)
    while parent:
        above = visits[parent].parent
        node = balance(visits, parent, side, node, visits[parent].child[not side])
        parent = above
    return node


cdef inline uint32_t detach(Visit* visits, uint32_t node) noexcept nogil:
    visits[node].parent = 0
    return node


cdef Halves split(Visit* visits, uint32_t node) noexcept nogil:
    """Takes `node` out of its tree. The costs of the joins on the way up telescope."""
    cdef Halves halves
    cdef uint32_t before = detach(visits, visits[node].child[0])
    cdef uint32_t after = detach(visits, visits[node].child[1])
    cdef uint32_t parent = visits[node].parent, above
    while parent:
        above = visits[parent].parent
        if visits[parent].child[1] == node:
            before = join(visits, detach(visits, visits[parent].child[0]), parent, before)
        else:
            after = join(visits, after, parent, detach(visits, visits[parent].child[1]))
        node, parent = parent, above
    halves.side[0], halves.side[1] = before, after
    return halves


cdef uint32_t concatenate(Visit* visits, uint32_t before, uint32_t after) noexcept nogil:
    if not before or not after:
        return before | after
    while visits[before].child[1]:
        before = visits[before].child[1]
    return join(visits, split(visits, before).side[0], before, after)
