"""The native arrays of a `ParallelLoop`: its states, which of them wait, and their classes.

They are written as they lie in memory, little-endian. The hash tables are built again on reading.
The paths are left out, since new ones find the open members of every class by themselves.
"""

from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memmove

from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.native.platform cimport prefetch, read_word, write_word
from lazymc.native.words cimport get_int, put_int
from lazymc.search.parallel.classes cimport PATHS, Block, Classes, Node, block_of
from lazymc.search.parallel.worker cimport Worker
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.states cimport States, chunk_id
from lazymc.search.storage.store cimport (
    BLOCK, Store, enter, find, hash_key, home, note_of, read_key, record_of,
)

from lazymc.limits import checkpoint

cdef enum:
    WRITE = 0x200
    AHEAD = 32


def scalars(workers):
    """With these, `arrays` makes room for what it is to read. It first hands all open transient
    states and all classes to refine to the first worker."""
    cdef Worker main = workers[0], worker
    cdef size_t k
    main.classes.drain_logs()
    for worker in workers:
        for k in range(<size_t> PATHS):
            hand_over(&worker.paths[k].to_refine, &main.paths[0].to_refine)
        hand_over(&worker.waiting, &main.waiting)
        hand_over(&worker.found, &main.waiting)
    while main.team.pooled:
        push(&main.waiting, main.team.pool[main.team.pooled - 1])
        main.team.pooled -= 1
    cdef Store chunks = main.expander.states.chunks
    return {
        "blocks": main.classes.block_count,
        "chunks": 0 if chunks is None else chunks.count,
        "cyclic_blocks": main.classes.cyclic.size,
        "node_size": main.classes.node_size,
        "waiting": main.waiting.size,
        "to_refine": main.paths[0].to_refine.size,
    }


def set_scalars(Worker main not None, values):
    """The loop must be new."""
    cdef Classes classes = main.classes
    classes.store.make_room_for(values["blocks"] * BLOCK)
    if main.expander.states.chunks is not None:
        main.expander.states.chunks.make_room_for(values["chunks"])
    classes.block_count = values["blocks"]
    classes.cyclic.size = classes.cyclic_count = values["cyclic_blocks"]
    classes.make_room()
    reserve(&classes.nodes, (classes.cyclic.size + 1) * BLOCK * values["node_size"])
    main.ids[0].next = main.ids[0].end = 0
    main.waiting.size, main.paths[0].to_refine.size = values["waiting"], values["to_refine"]
    reserve(&main.waiting.buffer, main.waiting.size * sizeof(uint32_t))
    reserve(&main.paths[0].to_refine.buffer, main.paths[0].to_refine.size * sizeof(uint32_t))


def arrays(Worker main not None, values):
    """Views of the search's memory, which are valid until it goes on."""
    cdef Classes classes = main.classes
    cdef Store chunks = main.expander.states.chunks
    return [
        view(&classes.store.records, classes.block_count * BLOCK * classes.store.size),
        view(NULL, 0) if chunks is None else view(&chunks.records, chunks.count * chunks.size),
        view(&classes.blocks, classes.block_count * sizeof(Block)),
        view(&classes.cyclic.buffer, classes.cyclic.size * sizeof(uint32_t)),
        view(&classes.nodes, (classes.cyclic.size + 1) * BLOCK * values["node_size"]),
        view(&main.waiting.buffer, main.waiting.size * sizeof(uint32_t)),
        view(&main.paths[0].to_refine.buffer, main.paths[0].to_refine.size * sizeof(uint32_t)),
    ]


def total_size(Classes classes not None):
    """Of the records and the nodes, in bytes."""
    records = classes.block_count * classes.store.size
    return BLOCK * (records + classes.cyclic.size * classes.node_size)


def restore_nodes(Classes classes not None, size_t saved_size):
    """Fills in `first_nodes`, takes the bits of the paths out of the nodes, and gives those the
    size that they now need."""
    cdef size_t step, index, word, count = (classes.cyclic.size + 1) * BLOCK
    cdef size_t whole = classes.first_path_bit // 32
    cdef uint32_t rest = (<uint32_t> 1 << classes.first_path_bit % 32) - 1
    cdef Node* node
    for index in range(classes.block_count):
        (<uint32_t*> classes.first_nodes.data)[index] = block_of(classes, index * BLOCK).first_node
    for step in range(count):
        index = step if classes.node_size <= saved_size else count - 1 - step
        node = <Node*> (classes.nodes.data + index * classes.node_size)
        memmove(node, classes.nodes.data + index * saved_size, min(saved_size, classes.node_size))
        for word in range(whole, classes.words):
            node.bits[word] &= rest if word == whole else 0
    if saved_size > classes.node_size:
        for index in range(count * classes.node_size, count * saved_size):
            classes.nodes.data[index] = 0


def index(Worker main not None, renumbered):
    """Puts the states into the hash tables. `renumbered` has the present number of each automaton
    state, by the one that it had."""
    cdef States states = main.expander.states
    cdef Store store = states.store
    cdef Buffer memory = Buffer(NULL, 0)
    cdef Stack numbers = Stack(Buffer(NULL, 0), 0)
    cdef uint64_t[AHEAD] hashes
    cdef uint32_t[AHEAD] waiting
    cdef size_t i, count = 0
    cdef uint32_t state
    try:
        for number in renumbered:
            push(&numbers, number)
        reserve(&memory, 8 * (store.words + states.chunk_words))
        key = <uint64_t*> memory.data
        for state in range(1, store.count):
            if state % 65536 == 0:
                checkpoint()
            if state >= block_of(main.classes, state).end:
                continue
            renumber(states, state, &numbers, key)
            index_chunks(states, key)
            if count >= AHEAD:
                enter(&store.table, hashes[count % AHEAD], waiting[count % AHEAD])
            waiting[count % AHEAD], hashes[count % AHEAD] = state, hash_key(key, store.words)
            prefetch(home(&store.table, hashes[count % AHEAD]))
            count += 1
        for i in range(min(count, <size_t> AHEAD)):
            enter(&store.table, hashes[i], waiting[i])
        main.ids[0].used = count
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


def add_automaton_row(Worker main not None, uint64_t state, letter):
    cdef size_t words = main.team.product.steps.letter_words
    put_int(main.expander.memo_key, words, letter)
    main.expander.memo_key[words] = state
    main.team.product.steps.row_of(main.expander.memo_key, True)


cdef int hand_over(Stack* source, Stack* target) except -1:
    cdef size_t i
    if source != target:
        reserve(&target.buffer, (target.size + source.size) * sizeof(uint32_t))
        for i in range(source.size):
            push(target, items(source)[i])
        source.size = 0
    return 0


cdef view(Buffer* buffer, size_t size):
    return PyMemoryView_FromMemory(buffer.data, size, WRITE) if size else memoryview(bytearray())


cdef inline int renumber(States states, uint32_t state, Stack* numbers, uint64_t* key) except -1:
    """Changes the automaton state in the state's record, and leaves the new key in `key`."""
    cdef size_t last = states.store.words - 1
    read_key(states.store, state, key)
    cdef uint64_t old = key[last] >> states.automaton_shift
    if old >= numbers.size:
        raise ValueError("a state has no automaton state")
    cdef uint64_t change = (old ^ items(numbers)[old]) << states.automaton_shift
    cdef char* tail = record_of(states.store, state) + 8 * last
    key[last] ^= change
    write_word(tail, read_word(tail) ^ change)
    return 0


cdef inline int index_chunks(States states, uint64_t* key) except -1:
    """There is room for a chunk behind `key`."""
    cdef uint64_t* words = key + states.store.words
    cdef uint32_t chunk
    cdef size_t i
    for i in range(states.chunk_count):
        chunk = chunk_id(key, i)
        if chunk >= states.chunks.count:
            raise ValueError("a state has no chunk")
        read_key(states.chunks, chunk, words)
        if not find(states.chunks, words):
            enter(&states.chunks.table, hash_key(words, states.chunks.words), chunk)
    return 0
