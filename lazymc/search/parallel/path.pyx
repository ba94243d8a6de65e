"""One of the depth-first searches that share a union-find (see `classes`).

It is a path-based search for strongly connected components. A path that enters a class of another
path does not wait for it: it takes an open member, and expands that again. So all paths can work in
one large component, and none depends on another to go on.

An entry of the stack is an edge that waits, an edge that the path has taken, or an open member
that it is working on. A state is closed only when each of its edges is SETTLED or has had its cycle
merged. A new edge may wait for that in `closing`, which is emptied before the path goes on.
"""

from libc.stdint cimport uint64_t

from lazymc.gid.marks cimport ACCEPTS, bits_of
from lazymc.native.barrier cimport lock, unlock
from lazymc.native.buffer cimport items, push, reserve
from lazymc.native.platform cimport atomic_load, atomic_store, prefetch, prefetch_to_write
from lazymc.search.parallel.classes cimport (
    CLOSED, DEAD, FIRST_MARK, INNER, Node, close, find, is_untouched, node_of, set_bits,
)

cdef enum:
    # The flags of an entry, below its marks. An edge to an open member has both.
    TAKEN = 1
    MEMBER = 2

    AHEAD = 8  # how many entries below the top a node is fetched

cdef enum Kind:  # of an edge
    SETTLED  # it leads to a dead class, or lies in a class that has its marks
    CLOSES_CYCLE  # it leads to a class on the path
    LEADS_ON


cdef int start(Path* path, Classes classes, uint32_t state) except -1 nogil:
    make_room(path, classes, 1)
    add_entry(path, classes, state, 0)
    return 0


cdef int64_t next_open(Path* path, Classes classes) except -1 nogil:
    cdef size_t width = 1 + classes.words
    cdef uint32_t* top
    cdef Kind kind
    while path.entries.size:
        top = items(&path.entries) + path.entries.size - width
        if top[1] & MEMBER:
            if path.waits and not atomic_load(node_of(classes, top[0]).bits) & CLOSED:
                return top[0]
            path.waits = False
            close(classes, top[0])
            top[1] ^= MEMBER
            path.entries.size -= 0 if top[1] & TAKEN else width
        elif top[1] & TAKEN:
            go_on_in_class(path, classes, top)
        else:
            kind = kind_of(path, classes, top)
            if kind == LEADS_ON:
                enter(path, classes, top)
                continue
            if kind == CLOSES_CYCLE and not join_cycle(path, classes, top):
                lock(&classes.lock)
                merge_cycle(path, classes, top)
                unlock(&classes.lock)
            path.entries.size -= width
            if path.entries.size > AHEAD * width:
                fetch_node(classes, top - AHEAD * width)
    return 0


cdef int add_edges(
    Path* path, Classes classes, Expander edges, size_t first, size_t count, size_t offset
) except -1 nogil:
    cdef size_t _left, word, edge = first + offset
    cdef uint32_t* entry
    cdef Kind kind
    make_room(path, classes, count)
    for _left in range(count):
        edge = (first + count if edge == first else edge) - 1
        if atomic_load(node_of(classes, edges.targets.ids[edge]).bits) & DEAD:
            continue
        entry = add_entry(path, classes, edges.targets.ids[edge], INNER)
        write_marks(entry + 1, edges, edge)
        kind = kind_of(path, classes, entry)
        if kind != LEADS_ON:
            path.entries.size -= 1 + classes.words
        if kind == CLOSES_CYCLE and not join_cycle(path, classes, entry):
            for word in range(1 + classes.words):
                push(&path.closing, entry[word])
    path.waits = False
    return 0


cdef void merge_cycles(Path* path, Classes classes) noexcept nogil:
    cdef size_t at = 0
    while at < path.closing.size:
        merge_cycle(path, classes, items(&path.closing) + at)
        at += 1 + classes.words
    path.closing.size = 0


cdef inline void fetch_node(Classes classes, const uint32_t* entry) noexcept nogil:
    if classes.shared and entry[1] & MEMBER:
        prefetch_to_write(node_of(classes, entry[0]))
    else:
        prefetch(node_of(classes, entry[0]))


cdef inline Kind kind_of(Path* path, Classes classes, const uint32_t* edge) noexcept nogil:
    """Of an edge from the top class."""
    cdef uint32_t root = find(classes, edge[0])
    cdef Node* node = node_of(classes, root)
    if atomic_load(node.bits) & DEAD:
        return SETTLED
    if not atomic_load(&node.bits[path.word]) & path.bit or not path.entered.size:
        return LEADS_ON
    cdef bint is_inner = root == find(classes, entry_to(path, 0)[0])
    return SETTLED if is_inner and not lacks_marks(classes, node, edge) else CLOSES_CYCLE


cdef bint join_cycle(Path* path, Classes classes, const uint32_t* edge) noexcept nogil:
    """Does the work of `merge_cycle` without the lock, if the cycle leaves a class for the top
    state, comes straight back, and has no marks that the class lacks. Returns whether it has."""
    if path.entered.size < 2:
        return False
    cdef uint32_t root = find(classes, edge[0])
    cdef Node* node = node_of(classes, root)
    cdef const uint32_t* taken = entry_to(path, 0)
    if root != find(classes, entry_to(path, 1)[0]):
        return False
    if lacks_marks(classes, node, edge) or lacks_marks(classes, node, taken):
        return False
    if not classes.join(taken[0], root, path.word, path.bit, path.log):
        return False
    path.entered.size -= 1
    return True


cdef inline bint lacks_marks(Classes classes, Node* root, const uint32_t* edge) noexcept nogil:
    """Whether the edge has a mark that the root has not."""
    cdef uint32_t missing = edge[1] & ~(TAKEN | MEMBER) & ~atomic_load(root.bits)
    cdef size_t word
    for word in range(1, classes.words):
        missing |= edge[1 + word] & ~atomic_load(&root.bits[word])
    return missing != 0


cdef void merge_cycle(Path* path, Classes classes, const uint32_t* edge) noexcept nogil:
    """The classes on the cycle become one, with the marks of its edges. Under the lock, a class
    that has this path's bit is dead or on the path."""
    cdef uint32_t target = edge[0]
    cdef const uint32_t* taken
    cdef bint gained = False
    if atomic_load(node_of(classes, find(classes, target)).bits) & DEAD:
        return
    while find(classes, entry_to(path, 0)[0]) != find(classes, target):
        taken = entry_to(path, 0)
        gained |= classes.unite(taken[0], entry_to(path, 1)[0])
        gained |= classes.add_marks(taken[0], taken + 1)
        path.entered.size -= 1
    gained |= classes.add_marks(target, edge + 1)
    # Marks are added only here, so a root that has gained none was judged before.
    if gained and classes.judge(node_of(classes, find(classes, target))) == ACCEPTS:
        atomic_store(&classes.accepting, target)


cdef inline int enter(Path* path, Classes classes, uint32_t* top) except -1 nogil:
    cdef Node* node = node_of(classes, top[0])
    push(&path.entered, top - items(&path.entries))
    top[1] |= TAKEN
    path.repeats = not is_untouched(classes, node)
    if not path.repeats:
        top[1] |= MEMBER
        path.waits = True
    while True:
        node = node_of(classes, find(classes, top[0]))
        set_bits(classes, &node.bits[path.word], path.bit)
        if not atomic_load(&node.parent):
            return 0


cdef inline int go_on_in_class(Path* path, Classes classes, uint32_t* top) except -1 nogil:
    """Takes an open member of the class that the top edge leads to. If the class is dead, or
    includes the edge's source, the edge goes back to waiting."""
    cdef uint32_t member = 0, state = top[0], root
    if top == entry_to(path, 0):
        root = find(classes, state)
        if atomic_load(node_of(classes, root).bits) & DEAD:
            pass
        elif path.entered.size > 1 and root == find(classes, entry_to(path, 1)[0]):
            pass
        elif atomic_load(node_of(classes, state).bits) & CLOSED:
            member = classes.open_member(state, &path.to_refine)
        else:
            member = state
        path.entered.size -= not member
    if member:
        make_room(path, classes, 1)
        add_entry(path, classes, member, MEMBER)
        path.waits = path.repeats = True
    else:
        top[1] ^= TAKEN
    return 0


cdef inline uint32_t* entry_to(Path* path, size_t below) noexcept nogil:
    """The edge that was taken into the class that lies this far below the top one."""
    return items(&path.entries) + items(&path.entered)[path.entered.size - 1 - below]


cdef inline int make_room(Path* path, Classes classes, size_t entries) except -1 nogil:
    cdef size_t size = path.entries.size + entries * (1 + classes.words)
    if size >> 32:
        with gil:
            raise MemoryError("the stack of a depth-first search is full")
    return reserve(&path.entries.buffer, size * sizeof(uint32_t))


cdef inline uint32_t* add_entry(
    Path* path, Classes classes, uint32_t state, uint32_t flags
) noexcept nogil:
    cdef uint32_t* entry = items(&path.entries) + path.entries.size
    cdef size_t word
    entry[0], entry[1] = state, flags
    for word in range(1, classes.words):
        entry[1 + word] = 0
    path.entries.size += 1 + classes.words
    return entry


cdef inline void write_marks(uint32_t* out, Expander edges, size_t edge) noexcept nogil:
    """Packs the marks of the automaton and of fairness side by side, as a node has them."""
    cdef size_t first, at = FIRST_MARK + edges.product.own_mark_bits
    cdef const uint64_t* fair = edges.fair_bits + edge * edges.product.fair_words
    if edges.marks[edge]:
        copy_bits(out, FIRST_MARK, bits_of(edges.product.marks, edges.marks[edge]), at - FIRST_MARK)
    first = 0
    while first < edges.product.fair_words:
        copy_bits(out, at, fair + first, edges.product.model_mark_bits)
        first += edges.product.model_mark_words
        at += edges.product.model_mark_bits


cdef inline void copy_bits(
    uint32_t* out, size_t at, const uint64_t* source, size_t count
) noexcept nogil:
    cdef size_t done = 0
    cdef uint64_t piece
    while done < count:
        piece = <uint32_t> (source[done // 64] >> done % 64)
        if count - done < 32:
            piece &= (<uint64_t> 1 << count - done) - 1
        piece <<= at % 32
        out[(at + done) // 32] |= <uint32_t> piece
        if piece >> 32:
            out[(at + done) // 32 + 1] |= piece >> 32
        done += 32
