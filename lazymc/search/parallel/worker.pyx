"""One thread's part of the search. It expands a batch of states at a time, so that their waits for
memory overlap: one state for each of its depth-first paths, and the newest open transient states.

Each state in the store is expanded in the end. A transient one waits on the stack of the worker that
added it. A cyclic one is reached by a path, or else a path starts at it.

A batch may be abandoned half done, when a table needs to grow or a limit is reached. Then its states
are still open, and those that it has added are not lost.
"""

cimport cython

from lazymc.gid.marks cimport COVERS
from lazymc.native.barrier cimport back_off, lock, unlock
from lazymc.native.buffer cimport items, pop, push, release, reserve, trim
from lazymc.native.platform cimport (
    atomic_add, atomic_load, atomic_store, high_product, mix, prefetch,
)
from lazymc.search.counts cimport count
from lazymc.search.parallel.classes cimport (
    CLOSED, DEAD, EXPANDED, block_of, find, is_untouched, node_of, set_bits,
)
from lazymc.search.parallel.path cimport add_edges, next_open, start
from lazymc.search.product.tables cimport PRUNED_SHIFT, SKIPPED, START
from lazymc.search.storage.store cimport ABSENT, has_key, probe, record_of

cdef enum:
    ENOUGH_EDGES = 256
    NEW_FOR_EACH_REPEAT = 16  # while there is other work, a state is seldom expanded again

PATHS_OF_A_WORKER = PATHS


@cython.final
cdef class Worker(Counts):
    def __cinit__(self, Team team not None, size_t number, seed):
        """Worker 0 belongs to the main thread, and has the start."""
        self.team, self.classes = team, team.classes
        self.expander = Expander(team.product, is_main=number == 0)
        self.seed = ((seed or 0) + (number << 32)) % 2**64
        cdef size_t k, bit
        for k in range(<size_t> PATHS):
            bit = self.classes.first_path_bit + number * PATHS + k
            self.paths[k].word, self.paths[k].bit = bit // 32, <uint32_t> 1 << bit % 32
        if number == 0:
            self.classes.add_block(&self.ids[0], False)
            push(&self.waiting, START)

    def __dealloc__(self):
        release(&self.waiting.buffer)
        release(&self.found.buffer)
        for k in range(<size_t> PATHS):
            release(&self.paths[k].entries.buffer)
            release(&self.paths[k].entered.buffer)
            release(&self.paths[k].suspects.buffer)

    @property
    def stored(self):
        return self.ids[0].used + self.ids[1].used

    @property
    def idle(self):
        open_states = self.waiting.size or self.found.size or self.team.pooled
        return not open_states and not any([self.paths[k].entries.size for k in range(PATHS)])

    def latest_states(self):
        return [self.states[i] for i in range(self.size) if self.states[i] != START]

    def suspects(self):
        """See `Classes.open_member`. Each is forgotten only when the next is asked for."""
        cdef size_t k
        for k in range(<size_t> PATHS):
            while self.paths[k].suspects.size:
                yield items(&self.paths[k].suspects)[self.paths[k].suspects.size - 1]
                self.paths[k].suspects.size -= 1

    def unfinished_suspects(self):
        """The roots of the classes on its paths of which a part might be accepting."""
        cdef Path* path
        cdef size_t i
        cdef uint32_t root
        found = []
        for k in range(PATHS if self.classes.has_pairs else 0):
            path = &self.paths[k]
            for i in range(path.entered.size):
                root = find(self.classes, items(&path.entries)[items(&path.entered)[i]])
                if self.classes.judge(node_of(self.classes, root)) == COVERS:
                    found.append(root)
        return found

    def trim(self):
        """Frees the memory of stacks that have shrunk."""
        trim_stack(&self.waiting)
        for k in range(<size_t> PATHS):
            trim_stack(&self.paths[k].entries)

    def start_at_undecided_state(self):
        """Returns whether there is one. All workers must be idle and paused."""
        cdef uint32_t state = self.team.first_undecided()
        if state:
            start(&self.paths[0], self.classes, state)
        return state != 0

    def lead(self):
        """For the main thread: works until the slice is over, or no worker seems to have work."""
        cdef uint32_t waits = 0
        with nogil:
            while atomic_load(&self.team.permits) and not is_stopped(self):
                self.expander.poll_limits()
                serve_requests(self)
                if work(self):
                    waits = 0
                elif not atomic_load(&self.team.busy):
                    break
                else:
                    waits += 1
                    back_off(waits)

    def follow(self):
        """The body of any other thread. Returns once `Barrier.finish` has been called."""
        cdef uint32_t waits = 0
        with nogil:
            while not atomic_load(&self.team.product.barrier.finished):
                if work_inside_barrier(self) or self.classes.store.help_rehash():
                    waits = 0
                else:
                    waits += 1
                    back_off(waits)


cdef inline bint is_stopped(Worker self) noexcept nogil:
    return atomic_load(&self.team.stopped) or atomic_load(&self.classes.accepting)


cdef int work_inside_barrier(Worker self) except -1 nogil:
    cdef int worked = 0
    if not self.team.product.barrier.enter():
        return 0
    try:
        while not atomic_load(&self.team.product.barrier.closures) and not is_stopped(self):
            if atomic_load(&self.team.wanted) or atomic_load(&self.expander.states.needs_room):
                break
            if not work(self):
                break
            worked = 1
    finally:
        self.team.product.barrier.leave()
    return worked


cdef inline int serve_requests(Worker self) except -1 nogil:
    """Does what only the main thread may do."""
    cdef uint32_t wanted = atomic_load(&self.team.wanted)
    if atomic_load(&self.expander.states.needs_room):
        self.team.product.barrier.close()
        try:
            self.expander.states.make_room()
            self.classes.make_room()
        finally:
            self.team.product.barrier.open()
    if wanted:
        self.expander.count, self.expander.prunes = 0, False
        self.expander.generate(wanted - 1)
        atomic_store(&self.team.wanted, 0)
    return 0


cdef int work(Worker self) except -1 nogil:
    """Expands one batch. Returns whether there was one."""
    choose_batch(self)
    if self.busy != (self.size > 0):
        self.busy = not self.busy
        atomic_add(&self.team.busy, 1 if self.busy else <uint32_t> -1)
    cdef size_t permits = self.team.take_permits(self.size)
    if not permits:
        return 0
    self.size = permits
    if generate_edges(self) and store_targets(self):
        commit(self)
    else:
        self.size = 0
    if permits > self.size:
        atomic_add(&self.team.permits, permits - self.size)
    return 1


cdef inline int choose_batch(Worker self) except -1 nogil:
    cdef size_t k, repeating = 0
    cdef uint32_t state
    cdef Path* path
    self.size = 0
    self.turn += 1
    reserve(&self.waiting.buffer, (self.waiting.size + self.found.size) * sizeof(uint32_t))
    while self.found.size:
        push(&self.waiting, pop(&self.found))
    if self.classes.shared:
        self.team.balance(&self.waiting, BATCH)
    for k in range(<size_t> PATHS if atomic_load(&self.classes.cyclic_count) else 0):
        path = &self.paths[(self.turn + k) % PATHS]
        state = next_open(path, self.classes)
        while not state and start_somewhere(self, path):
            state = next_open(path, self.classes)
        if state and path.repeats and self.credit < NEW_FOR_EACH_REPEAT:
            if repeating == 0 and not self.waiting.size:
                self.states[BATCH - 1], self.owners[PATHS - 1] = state, path
            repeating += 1
        elif state:
            self.credit -= NEW_FOR_EACH_REPEAT * path.repeats
            self.owners[self.size] = path
            add_to_batch(self, state)
    if repeating and not self.size and not self.waiting.size:
        self.owners[0] = self.owners[PATHS - 1]
        add_to_batch(self, self.states[BATCH - 1])
    self.path_count = self.size
    for k in range(min(self.waiting.size, BATCH - self.size)):
        add_to_batch(self, items(&self.waiting)[self.waiting.size - 1 - k])
    return 0


cdef inline void add_to_batch(Worker self, uint32_t state) noexcept nogil:
    prefetch(record_of(self.classes.store, state))
    self.states[self.size] = state
    self.size += 1


cdef inline int start_somewhere(Worker self, Path* path) except -1 nogil:
    """Starts an empty path at the oldest cyclic state that no path has entered, if there is one."""
    cdef uint32_t state
    while True:
        state = self.next_start
        if not state or state >= atomic_load(&block_of(self.classes, state).end):
            state = self.team.take_block()
            if not state:
                return 0
            self.next_start = state
            continue
        self.next_start += 1
        if is_untouched(self.classes, node_of(self.classes, state)):
            start(path, self.classes, state)
            return 1


cdef inline int generate_edges(Worker self) except -1 nogil:
    """Cuts the batch short once it has enough edges. Returns 0 if it must be abandoned."""
    cdef size_t i
    self.expander.count = 0
    for i in range(self.size):
        # A guide may have learnt more since, but all paths must see the same edges.
        self.expander.prunes = i >= self.path_count or not (
            atomic_load(node_of(self.classes, self.states[i]).bits) & EXPANDED
        )
        self.flags[i] = self.expander.generate(self.states[i])
        self.ends[i] = self.expander.count
        if self.flags[i] == SKIPPED:
            atomic_store(&self.team.wanted, self.states[i] + 1)
            return 0
        if self.expander.count >= ENOUGH_EDGES:
            self.size = i + 1
            break
    self.path_count = min(self.path_count, self.size)
    return 1


cdef inline int store_targets(Worker self) except -1 nogil:
    """As `Expander.resolve`, but a new state gets an id of its kind. 0 if there is no room."""
    cdef size_t i, words = self.classes.store.words, edges = self.expander.count
    cdef size_t of_paths = self.ends[self.path_count - 1] if self.path_count else 0
    cdef uint32_t* targets = self.expander.targets
    cdef const uint64_t* key = self.expander.keys
    cdef int stored = 1
    reserve(&self.found.buffer, (self.found.size + edges) * sizeof(uint32_t))
    self.expander.guess()
    for i in range(of_paths):
        prefetch(node_of(self.classes, targets[i]))
    for i in range(edges):
        if targets[i] == ABSENT or not has_key(self.classes.store, targets[i], key, words):
            targets[i] = add(self, key, self.expander.hashes[i])
            if targets[i] == ABSENT:
                atomic_store(&self.expander.states.needs_room, 1)
                stored = 0
                break
        key += words
    publish(self, &self.ids[0])
    publish(self, &self.ids[1])
    return stored


cdef inline uint32_t add(Worker self, const uint64_t* key, uint64_t hashed) noexcept nogil:
    cdef size_t automaton = key[self.classes.store.words - 1] >> self.expander.states.automaton_shift
    cdef bint cyclic = automaton >= self.team.planned or not self.team.transient.data[automaton]
    cdef Ids* ids = &self.ids[cyclic]
    if ids.next == ids.end:
        publish(self, ids)
        if not self.classes.add_block(ids, cyclic):
            return ABSENT
    cdef uint32_t unused = ids.next, state = probe(self.classes.store, key, hashed, ids)
    items(&self.found)[self.found.size] = state
    self.found.size += state == unused and not cyclic
    return state


cdef inline void publish(Worker self, Ids* ids) noexcept nogil:
    """Tells the other workers how far a block has been filled."""
    if ids.next and block_of(self.classes, ids.next).end != ids.next:
        atomic_store(&block_of(self.classes, ids.next).end, ids.next)


cdef inline int commit(Worker self) except -1 nogil:
    cdef size_t i, first, edges, offset
    cdef uint32_t bits, before
    for i in range(self.path_count):
        first = self.ends[i - 1] if i else 0
        edges = self.ends[i] - first
        bits = EXPANDED | CLOSED | DEAD if self.flags[i] >> PRUNED_SHIFT else EXPANDED
        before = set_bits(self.classes, node_of(self.classes, self.states[i]).bits, bits)
        if before & EXPANDED:
            self.repeated += 1
        else:
            note(self, i, edges)
        if (before | bits) & CLOSED:
            continue
        # Paths that meet in one state should part again.
        self.seed += 0x9E3779B97F4A7C15ULL
        offset = high_product(mix(self.seed, self.seed ^ 0xD6E8FEB86659FD93ULL), edges)
        add_edges(self.owners[i], self.classes, self.expander, first, edges, offset)
    for i in range(self.path_count, self.size):
        note(self, i, self.ends[i] - (self.ends[i - 1] if i else 0))
    self.waiting.size -= self.size - self.path_count
    self.credit = min(self.credit, <size_t> PATHS * NEW_FOR_EACH_REPEAT)
    return 0


cdef inline void note(Worker self, size_t i, size_t edges) noexcept nogil:
    """Counts a state that was expanded for the first time, and stops the search if need be."""
    cdef uint32_t state = self.states[i], flags = self.flags[i]
    self.credit += 1
    count(self, state, flags, edges)
    if not flags:
        return
    if flags >> PRUNED_SHIFT:
        lock(&self.team.lock)
        self.team.product.pruning.count_pruned(flags >> PRUNED_SHIFT)
        unlock(&self.team.lock)
    if flags & self.team.product.watched:
        atomic_store(&self.team.flagged, state + 1)
    if flags & self.team.product.watched or self.outgrown >= 0:
        atomic_store(&self.team.stopped, 1)


cdef void trim_stack(Stack* stack) noexcept:
    trim(&stack.buffer, stack.size * sizeof(uint32_t))
