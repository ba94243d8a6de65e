"""The native arrays of a search in the guided order: its states, and the path of its GID.

They are written as they lie in memory, little-endian. The hash tables are built again on reading.
"""

from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport uint32_t, uint64_t

from lazymc.gid.algorithms.path cimport Class, PathGraph, ReserveEdge
from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.platform cimport read_word, write_word
from lazymc.native.words cimport get_int
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.store cimport (
    BLOCK, Store, find, hash_key, home, note_of, prefetch_home, read_key, record_of, slots_of,
)

from lazymc.limits import checkpoint

cdef enum:
    WRITE = 0x200
    CLAIMED = 2  # the note of a state that no worker is to expand
    AHEAD = 32


def scalars(Product product not None, PathGraph graph not None):
    """With these, `arrays` makes room for what it is to read."""
    chunks = product.states.chunks
    graph.reserve(product.states.store.count + 1)
    return {
        "states": product.states.store.count,
        "chunks": 0 if chunks is None else chunks.count,
        "members": graph._members.size,
        "depth": graph._depth,
        "floor": graph._floor,
        "edges": graph._edge_count,
        "first_new_edge": graph._first_new_edge,
        "root": graph._root,
        "root_has_edges": graph._root_has_edges,
        "dead_states": graph.dead_states,
        "dead_classes": graph.dead_classes,
    }


def set_scalars(Product product not None, PathGraph graph not None, values):
    """The search must be new."""
    make_room_for(product.states.store, values["states"])
    if product.states.chunks is not None:
        make_room_for(product.states.chunks, values["chunks"])
    graph._members.size = graph._high_water = values["members"]
    graph._depth, graph._floor = values["depth"], values["floor"]
    graph._edge_count, graph._first_new_edge = values["edges"], values["first_new_edge"]
    graph._root, graph._root_has_edges = values["root"], values["root_has_edges"]
    graph.dead_states, graph.dead_classes = values["dead_states"], values["dead_classes"]
    graph.reserve(product.states.store.count + 1)
    reserve(&graph._members.buffer, graph._members.size * sizeof(uint32_t))
    reserve(&graph._classes, graph._depth * sizeof(Class))
    reserve(&graph._edges, graph._edge_count * sizeof(ReserveEdge))


def arrays(Product product not None, PathGraph graph not None):
    """Views of the search's memory, which are valid until it goes on."""
    cdef Store store = product.states.store, chunks = product.states.chunks
    return [
        view(&store.records, store.count * store.size),
        view(NULL, 0) if chunks is None else view(&chunks.records, chunks.count * chunks.size),
        view(&graph._cells, store.count * sizeof(uint32_t)),
        view(&graph._members.buffer, graph._members.size * sizeof(uint32_t)),
        view(&graph._classes, graph._depth * sizeof(Class)),
        view(&graph._edges, graph._edge_count * sizeof(ReserveEdge)),
    ]


def index(Product product not None, PathGraph graph not None, renumbered):
    """Puts the states that the graph knows into the hash tables, and returns their number.
    `renumbered` has the present number of each automaton state, by the one that it had."""
    cdef Store store = product.states.store, chunks = product.states.chunks
    cdef const uint32_t* cells = <uint32_t*> graph._cells.data
    cdef size_t last = store.words - 1, count = 0, i
    cdef int shift = product.states.automaton_shift
    cdef Buffer memory = Buffer(NULL, 0)
    cdef Stack numbers = Stack(Buffer(NULL, 0), 0)
    cdef uint64_t[AHEAD] hashes
    cdef uint32_t[AHEAD] waiting
    cdef uint64_t old, change
    cdef uint32_t state, chunk
    cdef char* tail
    try:
        for number in renumbered:
            push(&numbers, number)
        reserve(&memory, 8 * (store.words + product.states.chunk_words))
        key = <uint64_t*> memory.data
        for state in range(1, store.count):
            if state % 65536 == 0:
                checkpoint()
            if store.noted:
                note_of(store, state)[0] = CLAIMED
            if not cells[state]:
                continue
            read_key(store, state, key)
            old = key[last] >> shift
            if old >= numbers.size:
                raise ValueError("a state has no automaton state")
            change, tail = (old ^ items(&numbers)[old]) << shift, record_of(store, state) + 8 * last
            key[last] ^= change
            write_word(tail, read_word(tail) ^ change)
            for i in range(product.states.chunk_count):
                chunk = key[i // 2] >> 32 * (i % 2)
                if chunk >= chunks.count:
                    raise ValueError("a state has no chunk")
                read_key(chunks, chunk, key + store.words)
                if not find(chunks, key + store.words):
                    insert(chunks, chunk, hash_key(key + store.words, chunks.words))
            if count >= AHEAD:
                insert(store, waiting[count % AHEAD], hashes[count % AHEAD])
            waiting[count % AHEAD], hashes[count % AHEAD] = state, hash_key(key, store.words)
            prefetch_home(store, hashes[count % AHEAD])
            count += 1
        for i in range(min(count, <size_t> AHEAD)):
            insert(store, waiting[i], hashes[i])
        return count
    finally:
        release(&memory)
        release(&numbers.buffer)


def automaton_keys(Product product not None):
    """The automaton state and the letter of each row of the product's table, oldest first."""
    cdef Store known = product.steps.known
    cdef Buffer memory = Buffer(NULL, 0)
    cdef size_t words = product.steps.letter_words
    cdef uint32_t number
    reserve(&memory, 8 * known.words)
    try:
        keys = []
        for number in range(1, known.count):
            if note_of(known, number)[0]:
                read_key(known, number, <uint64_t*> memory.data)
                letter = get_int(<uint64_t*> memory.data, words)
                keys.append(((<uint64_t*> memory.data)[words], letter))
        return keys
    finally:
        release(&memory)


cdef view(Buffer* buffer, size_t size):
    return PyMemoryView_FromMemory(buffer.data, size, WRITE) if size else memoryview(bytearray())


cdef int make_room_for(Store store, uint32_t count) except -1:
    store.count = count
    store.make_room()
    while store.larger.buffer.data != NULL or count + BLOCK > 0.7 * slots_of(&store.table):
        store.make_room()
    return 0


cdef inline void insert(Store store, uint32_t number, uint64_t hashed) noexcept:
    cdef uint32_t* slot = home(&store.table, hashed)
    while slot[0]:
        slot += 1
    slot[0] = (<uint32_t> hashed & ~store.table.id_mask) | number
