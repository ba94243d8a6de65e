"""One thread's part of the search. It expands a batch of states at a time, so that their waits for
memory overlap: one state for each of its depth-first paths, and the newest open transient states.

Each state in the store is expanded in the end. A transient one waits on the stack of the worker
that added it. A cyclic one is reached by a path, or else a path starts at it.

A batch may be abandoned half done, when a table needs to grow or a limit is reached. Then its
states are still open, and those that it has added are not lost.
"""

cimport cython

from lazymc.gid.marks cimport COVERS
from lazymc.native.barrier cimport back_off, lock, unlock
from lazymc.native.buffer cimport items, push, release, reserve, trim
from lazymc.native.platform cimport (
    atomic_add, atomic_load, atomic_store, clock, high_product, mix, prefetch, prefetch_to_write,
)
from lazymc.search.counts cimport count as count_state
from lazymc.search.parallel.classes cimport (
    CLOSED, DEAD, EXPANDED, Log, block_of, find, is_untouched, node_of, set_bits,
)
from lazymc.search.parallel.path cimport add_edges, merge_cycles, next_open, start
from lazymc.search.product.pairing cimport MOST_STATES
from lazymc.search.product.tables cimport PRUNED_SHIFT, START
from lazymc.search.storage.batches cimport add_listed, list_unknown
from lazymc.search.storage.store cimport Store, record_of

cdef enum:
    NEW_FOR_EACH_REPEAT = 32  # while there is other work, a state is seldom expanded again
    # A worker that has only repeated states for this many batches slows down while another is busy:
    # it yields its core so many times between two repeats.
    TURNS_IN_VAIN = 16
    WAITS_TO_GIVE_WAY = 64
    BUDGET_AT_ONCE = 512  # states that a worker takes from the team's shared counter


@cython.final
cdef class Worker(Counts):
    def __cinit__(self, Team team not None, size_t number, seed):
        """Worker 0 belongs to the main thread, and has the start."""
        self.team, self.classes = team, team.classes
        self.expander = Expander(team.product, is_main=number == 0)
        self.shuffles = seed is not None
        self.seed = ((seed or 0) + (number << 32)) % 2**64
        cdef size_t k, bit
        for k in range(<size_t> PATHS):
            bit = self.classes.first_path_bit + number * PATHS + k
            self.paths[k].word, self.paths[k].bit = bit // 32, <uint32_t> 1 << bit % 32
            self.paths[k].log = <Log*> self.classes.logs.data + number
        if number == 0:
            self.classes.add_block(&self.ids[0], False)
            push(&self.waiting, START)

    def __dealloc__(self):
        release(&self.waiting.buffer)
        release(&self.found.buffer)
        for k in range(<size_t> PATHS):
            release(&self.paths[k].entries.buffer)
            release(&self.paths[k].entered.buffer)
            release(&self.paths[k].closing.buffer)
            release(&self.paths[k].to_refine.buffer)

    @property
    def stored(self):
        return self.ids[0].used + self.ids[1].used

    @property
    def idle(self):
        open_states = self.waiting.size or self.found.size or self.team.pooled
        return not open_states and not any([self.paths[k].entries.size for k in range(PATHS)])

    def latest_states(self):
        states = [self.states[i] for i in range(self.batch.count)]
        return [state for state in states if state != START]

    def to_refine(self):
        """See `Classes.open_member`. Each is forgotten only when the next is asked for."""
        cdef size_t k
        for k in range(<size_t> PATHS):
            while self.paths[k].to_refine.size:
                yield items(&self.paths[k].to_refine)[self.paths[k].to_refine.size - 1]
                self.paths[k].to_refine.size -= 1

    def unfinished_to_refine(self):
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

    def end_slice(self):
        """Drops its unused budget, and frees the memory of stacks that have shrunk."""
        self.budget = 0
        trim_stack(&self.waiting)
        for k in range(<size_t> PATHS):
            trim_stack(&self.paths[k].entries)

    def start_at_undecided_state(self):
        """Returns whether there is one. All workers must be idle and paused."""
        cdef uint32_t state = self.team.first_undecided()
        if state:
            start(&self.paths[0], self.classes, state)
        return state != 0

    def run_slice(self):
        """For the main thread: works until the slice is over, or no worker seems to have work."""
        if self.team.product.space.compiled:
            with nogil:
                run_slice(self)
            return
        # Each step runs Python, and taking the GIL for it would cost as much as the rest.
        self.team.product.stepper.has_gil = True
        try:
            run_slice(self)
        finally:
            self.team.product.stepper.has_gil = False

    def run_slices(self):
        """The body of any other thread. Returns once `Barrier.finish` has been called."""
        cdef uint32_t waits = 0
        cdef double started
        with nogil:
            while not atomic_load(&self.team.product.barrier.finished):
                started = clock()
                if work_inside_barrier(self) or self.classes.store.help_rehash():
                    self.seconds += clock() - started
                    waits = 0
                else:
                    waits += 1
                    back_off(waits)


cdef int run_slice(Worker self) except -1 nogil:
    cdef uint32_t waits = 0
    while (self.budget or atomic_load(&self.team.budget)) and not is_stopped(self):
        self.expander.poll_limits()
        serve_requests(self)
        if work(self):
            waits = 0
        elif not atomic_load(&self.team.busy):
            break
        else:
            waits += 1
            back_off(waits)
    return 0


cdef inline bint is_stopped(Worker self) noexcept nogil:
    return atomic_load(&self.team.stopped) or atomic_load(&self.classes.accepting)


cdef int work_inside_barrier(Worker self) except -1 nogil:
    cdef int worked = 0
    if not self.team.product.barrier.enter():
        return 0
    try:
        while not atomic_load(&self.team.product.barrier.closures) and not is_stopped(self):
            if atomic_load(&self.team.wants_row) or atomic_load(&self.expander.states.needs_room):
                break
            if not work(self):
                break
            worked = 1
    finally:
        self.team.product.barrier.leave()
    return worked


cdef inline int serve_requests(Worker self) except -1 nogil:
    """Does what only the main thread may do."""
    if atomic_load(&self.expander.states.needs_room):
        self.team.product.barrier.close()
        try:
            self.expander.states.make_room()
            self.classes.make_room()
        finally:
            self.team.product.barrier.open()
    if atomic_load(&self.team.wants_row):
        self.team.product.steps.row_of(<uint64_t*> self.team.wanted.data, True)
        atomic_store(&self.team.wants_row, 0)
    return 0


cdef int work(Worker self) except -1 nogil:
    """Expands one batch. Returns whether there was one."""
    choose_batch(self)
    if self.busy != (self.batch.count > 0):
        self.busy = not self.busy
        atomic_add(&self.team.busy, 1 if self.busy else <uint32_t> -1)
    if self.budget < self.batch.count:
        self.budget += self.team.take_budget(BUDGET_AT_ONCE)
    elif self.budget and not self.batch.count:
        # Otherwise the main thread could wait for ever for a worker that has work but no budget.
        atomic_add(&self.team.budget, self.budget)
        self.budget = 0
    self.batch.count = min(self.batch.count, self.budget)
    if not self.batch.count:
        for _ in range(<int> WAITS_TO_GIVE_WAY if self.gives_way else 0):
            back_off(0)
        return 0
    prefetch_to_write(block_of(self.classes, self.ids[0].next))
    prefetch_to_write(block_of(self.classes, self.ids[1].next))
    cdef bint whole = generate_edges(self) and store_targets(self, self.classes.store)
    publish(self, &self.ids[0])
    publish(self, &self.ids[1])
    if whole:
        commit(self)
    else:
        self.batch.count = 0
    self.budget -= self.batch.count
    return 1


cdef inline int choose_batch(Worker self) except -1 nogil:
    cdef size_t k
    self.batch.count = 0
    self.turn += 1
    reserve(&self.waiting.buffer, (self.waiting.size + self.found.size) * sizeof(uint32_t))
    cdef uint32_t* waiting = items(&self.waiting) + self.waiting.size
    cdef const uint32_t* found = items(&self.found)
    for k in range(self.found.size):
        waiting[k] = found[self.found.size - 1 - k]
    self.waiting.size += self.found.size
    self.found.size = 0
    if self.classes.shared:
        self.team.balance(&self.waiting, MOST_STATES)
    if atomic_load(&self.classes.cyclic_count):
        choose_from_paths(self)
    self.path_count = self.batch.count
    cdef size_t count = min(self.waiting.size, MOST_STATES - self.path_count)
    cdef uint32_t* states = self.states + self.path_count
    waiting = items(&self.waiting) + self.waiting.size - count
    for k in range(count):
        states[k] = waiting[count - 1 - k]
    self.batch.count += count
    return 0


cdef inline int choose_from_paths(Worker self) except -1 nogil:
    """When only repeats are left and there is no credit for them, one path goes on: the last to
    have found a new state. If they took turns, each would expand the same states again."""
    cdef size_t k
    cdef uint32_t state, put_off = 0
    cdef Path* path
    cdef Path* leader = NULL
    for k in range(<size_t> PATHS):
        path = &self.paths[(self.turn + k) % PATHS]
        if self.batch.count and path.waits and must_put_off(self, path):
            continue
        state = next_open(path, self.classes)
        while not state and start_somewhere(self, path):
            state = next_open(path, self.classes)
        if state and not must_put_off(self, path):
            self.credit -= NEW_FOR_EACH_REPEAT * path.repeats
            add_from_path(self, path, state)
        elif state and (not put_off or path.last_new > leader.last_new):
            put_off, leader = state, path
    cdef bint is_stuck = put_off and not self.batch.count and not self.waiting.size
    cdef bint in_vain = is_stuck and self.turn > leader.last_new + TURNS_IN_VAIN
    self.gives_way = in_vain and not self.gives_way and atomic_load(&self.team.busy) > self.busy
    if is_stuck and not self.gives_way:
        add_from_path(self, leader, put_off)
    return 0


cdef inline void add_from_path(Worker self, Path* path, uint32_t state) noexcept nogil:
    prefetch_to_write(node_of(self.classes, state))
    prefetch(record_of(self.classes.store, state))
    self.owners[self.batch.count], self.states[self.batch.count] = path, state
    self.batch.count += 1


cdef inline bint must_put_off(Worker self, Path* path) noexcept nogil:
    return path.repeats and self.credit < NEW_FOR_EACH_REPEAT


cdef inline int start_somewhere(Worker self, Path* path) except -1 nogil:
    """Starts an empty path at the oldest cyclic state that no path has entered, if there is one."""
    cdef uint32_t state
    while True:
        state = path.next_start
        if not state or state >= atomic_load(&block_of(self.classes, state).end):
            state = self.team.take_block()
            if not state:
                return 0
            path.next_start = state
            continue
        path.next_start += 1
        if is_untouched(self.classes, node_of(self.classes, state)):
            start(path, self.classes, state)
            return 1


cdef inline int generate_edges(Worker self) except -1 nogil:
    """Returns 0 if the batch must be abandoned."""
    cdef size_t i
    self.batch.unprunable = 0
    # A guide may know more than when a state was first expanded, but all paths must see
    # the same edges.
    for i in range(self.path_count if self.team.product.pruning is not None else 0):
        if atomic_load(node_of(self.classes, self.states[i]).bits) & EXPANDED:
            self.batch.unprunable |= <uint64_t> 1 << i
    self.expander.load_sources(&self.batch, self.states)
    if not self.expander.generate_all(&self.batch):
        # The row that was looked up last is missing, unless `needs_room` is set.
        if not atomic_load(&self.expander.states.needs_room):
            self.team.ask_for_row(self.expander.memo_key)
        return 0
    self.path_count = min(self.path_count, self.batch.count)
    return 1


cdef inline int store_targets(Worker self, Store store) except -1 nogil:
    """As `Expander.resolve`, but a new state gets an id of its kind. 0 if there is no room."""
    cdef size_t i, of_paths = self.batch.ends[self.path_count - 1] if self.path_count else 0
    reserve(&self.found.buffer, (self.found.size + self.expander.targets.count) * sizeof(uint32_t))
    self.expander.guess()
    for i in range(of_paths):
        prefetch(node_of(self.classes, self.expander.targets.ids[i]))
    cdef uint32_t* unknown = self.expander.origins  # which a worker does not need
    cdef size_t count = list_unknown(store, &self.expander.targets, unknown)
    cdef uint32_t* cyclic = self.expander.spare
    cdef size_t kept = sort_out_cyclic(self, unknown, count, cyclic)
    return add_new(self, unknown, kept, False) and add_new(self, cyclic, count - kept, True)


cdef inline size_t sort_out_cyclic(
    Worker self, uint32_t* edges, size_t count, uint32_t* cyclic
) noexcept nogil:
    """Moves the edges with a cyclic target to the second list, and returns how many stay."""
    cdef const char* transient = self.team.transient.data
    cdef size_t planned = self.team.planned, shift = self.expander.states.automaton_shift
    cdef size_t i, edge, kept = 0, words = self.classes.store.words
    cdef const uint64_t* last_words = self.expander.targets.keys + words - 1
    for i in range(count):
        edges[kept] = cyclic[i - kept] = edge = edges[i]
        kept += transient[min(last_words[edge * words] >> shift, planned)]
    return kept


cdef inline bint add_new(Worker self, uint32_t* edges, size_t count, bint cyclic) noexcept nogil:
    """Returns False if there is no room."""
    cdef Ids* ids = &self.ids[cyclic]
    cdef uint32_t* found
    cdef uint32_t i, first, added
    cdef size_t part
    while count:
        if ids.next == ids.end and not take_ids(self, ids, cyclic):
            return False
        first, part = ids.next, min(count, <size_t> (ids.end - ids.next))
        add_listed(self.classes.store, &self.expander.targets, edges, part, ids)
        found, added = items(&self.found) + self.found.size, 0 if cyclic else ids.next - first
        for i in range(added):
            found[i] = first + i
        self.found.size += added
        edges += part
        count -= part
    return True


cdef bint take_ids(Worker self, Ids* ids, bint cyclic) noexcept nogil:
    publish(self, ids)
    if self.classes.add_block(ids, cyclic):
        return True
    atomic_store(&self.expander.states.needs_room, 1)
    return False


cdef inline void publish(Worker self, Ids* ids) noexcept nogil:
    """Tells the other workers how far a block has been filled."""
    if ids.next and block_of(self.classes, ids.next).end != ids.next:
        atomic_store(&block_of(self.classes, ids.next).end, ids.next)


cdef inline int commit(Worker self) except -1 nogil:
    cdef size_t i, first, edges, offset
    cdef uint32_t bits, before
    cdef bint has_cycles = False
    for i in range(self.path_count):
        first = self.batch.ends[i - 1] if i else 0
        edges = self.batch.ends[i] - first
        bits = EXPANDED | CLOSED | DEAD if self.batch.flags[i] >> PRUNED_SHIFT else EXPANDED
        before = set_bits(self.classes, node_of(self.classes, self.states[i]).bits, bits)
        if before & EXPANDED:
            self.repeated += 1
        else:
            count_new(self, i, edges)
            self.owners[i].last_new = self.turn
        if (before | bits) & CLOSED:
            continue
        offset = 0
        if before & EXPANDED or self.shuffles:
            # Paths that meet in one state should part again.
            self.seed += 0x9E3779B97F4A7C15ULL
            offset = high_product(mix(self.seed, self.seed ^ 0xD6E8FEB86659FD93ULL), edges)
        add_edges(self.owners[i], self.classes, self.expander, first, edges, offset)
        has_cycles |= self.owners[i].closing.size != 0
    if has_cycles:
        # The lock and a large class's root pass from core to core once, and not for each cycle.
        lock(&self.classes.lock)
        for i in range(self.path_count):
            merge_cycles(self.owners[i], self.classes)
        unlock(&self.classes.lock)
    count_transient(self)
    self.waiting.size -= self.batch.count - self.path_count
    self.credit = min(self.credit, <size_t> PATHS * NEW_FOR_EACH_REPEAT)
    return 0


cdef inline void count_transient(Worker self) noexcept nogil:
    cdef size_t i, first = self.path_count, end = self.batch.count
    cdef uint32_t flags = self.batch.starts != 0
    for i in range(first, end):
        flags |= self.batch.flags[i]
    if flags:
        for i in range(first, end):
            count_new(self, i, self.batch.ends[i] - (self.batch.ends[i - 1] if i else 0))
    else:
        self.credit += end - first
        self.expanded += end - first
        self.transitions += self.batch.ends[end - 1] - (self.batch.ends[first - 1] if first else 0)


cdef inline void count_new(Worker self, size_t i, size_t edges) noexcept nogil:
    """Counts a state that was expanded for the first time."""
    cdef uint32_t state = self.states[i], flags = self.batch.flags[i]
    self.credit += 1
    count_state(self, state, flags, edges)
    if flags:
        act_on_flags(self, flags)


cdef void act_on_flags(Worker self, uint32_t flags) noexcept nogil:
    if flags >> PRUNED_SHIFT:
        lock(&self.team.lock)
        self.team.product.pruning.count_pruned(flags >> PRUNED_SHIFT)
        unlock(&self.team.lock)
    if flags & self.team.product.watched:
        atomic_store(&self.team.flagged, 1)
    if flags & self.team.product.watched or self.outgrown >= 0:
        atomic_store(&self.team.stopped, 1)


cdef void trim_stack(Stack* stack) noexcept:
    trim(&stack.buffer, stack.size * sizeof(uint32_t))
