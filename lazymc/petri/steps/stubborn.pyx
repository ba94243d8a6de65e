"""Stubborn sets (Valmari, "The State Explosion Problem", 1998).

A set is closed under two rules. For an enabled member: whatever can disable it, and whatever it can
disable. For a disabled member: whatever adds tokens to one place that has too few. So no sequence
of other transitions enables or disables a member, and an enabled member can be moved before it.

Of such sets, two kinds keep every run up to stuttering:
- One whose enabled members are neither visible nor sticky. No run fires only such for ever.
- One with every visible transition, and with an enabled invisible one if there is any.
"""

cimport cython
from libc.string cimport memcpy

from lazymc.native.buffer cimport items, push, release, reserve
from lazymc.petri.steps.rows cimport Item, first, start, tokens

cdef enum:
    INCREASERS = 0
    DECREASERS = 1
    CONSUMERS = 2
    VISIBLE = 1
    STICKY = 2
    MOST_SEEDS = 3


@cython.final
cdef class StubbornSets:
    def __cinit__(self, net, layout, visible, sticky):
        cdef size_t count = len(net.transitions), lists = 3 * len(net.places)
        rows = []
        for arcs, effect in zip(net.inputs, map(dict, net.effects)):
            rows.append([(place, weight, effect.get(place, 0) < 0) for place, weight in arcs])
        self.inputs = Rows(rows, layout.places)
        by_place = zip(net.increasers, net.decreasers, net.consumers)
        self.lists = Lists([each for three in by_place for each in three])
        reserve(&self.kinds, count + 1)
        for transition in sticky:
            self.kinds.data[transition] = STICKY
        for transition in visible:
            self.kinds.data[transition] = VISIBLE
            push(&self.visible, transition)
        reserve(&self.memory, 8 * (3 * count + lists + 1))
        cdef uint64_t* words = <uint64_t*> self.memory.data
        self.stamps = Stamps(words, words + count, words + 2 * count)
        self.members = <uint32_t*> (words + 2 * count + lists)
        self.best = self.members + count

    def __dealloc__(self):
        release(&self.visible.buffer)
        release(&self.kinds)
        release(&self.memory)

    cdef size_t reduce(self, const uint64_t* state, uint32_t* enabled, size_t count) noexcept nogil:
        cdef size_t i, fewest = count, seeds = 0
        self.state_round += 1
        for i in range(count):
            self.stamps.enabled[enabled[i]] = self.state_round
        for i in range(count):
            if self.kinds.data[enabled[i]]:
                continue
            clear(self)
            add(self, enabled[i])
            if close(self, state, fewest, VISIBLE | STICKY):
                fewest = keep(self, enabled, count)
            seeds += 1
            if seeds == MOST_SEEDS or fewest == 1:
                break
        if fewest == count and self.visible.size:
            fewest = with_all_visible(self, state, enabled, count)
        if fewest < count:
            memcpy(enabled, self.best, 4 * fewest)
        self.offered += count
        self.kept += fewest
        return fewest


cdef size_t with_all_visible(
    StubbornSets self, const uint64_t* state, const uint32_t* enabled, size_t count
) noexcept nogil:
    cdef size_t i, invisible = count
    clear(self)
    for i in range(self.visible.size):
        add(self, items(&self.visible)[i])
    if not close(self, state, count, 0):
        return count
    for i in range(count):
        if self.kinds.data[enabled[i]] != VISIBLE:
            if invisible == count or self.stamps.member[enabled[i]] == self.set_round:
                invisible = i
    if invisible < count:
        add(self, enabled[invisible])
    return keep(self, enabled, count) if close(self, state, count, 0) else count


cdef inline void clear(StubbornSets self) noexcept nogil:
    self.set_round += 1
    self.size = self.done = self.enabled_count = 0


cdef inline void add(StubbornSets self, uint32_t transition) noexcept nogil:
    if self.stamps.member[transition] != self.set_round:
        self.stamps.member[transition] = self.set_round
        self.members[self.size] = transition
        self.size += 1
        self.enabled_count += self.stamps.enabled[transition] == self.state_round


cdef inline void add_list(StubbornSets self, size_t row) noexcept nogil:
    cdef const uint32_t* transition = start(self.lists, row)
    if self.stamps.added[row] != self.set_round:
        self.stamps.added[row] = self.set_round
        while transition != start(self.lists, row + 1):
            add(self, transition[0])
            transition += 1


cdef bint close(
    StubbornSets self, const uint64_t* state, size_t too_many, int forbidden
) noexcept nogil:
    """Gives up once `too_many` members are enabled, or one of a `forbidden` kind."""
    cdef const Item* arc
    cdef uint32_t transition
    while self.done < self.size and self.enabled_count < too_many:
        transition = self.members[self.done]
        self.done += 1
        self.work += 1
        if self.stamps.enabled[transition] != self.state_round:
            add_list(self, scapegoat(self, state, transition))
            continue
        if self.kinds.data[transition] & forbidden:
            return False
        arc = first(self.inputs, transition)
        while arc != first(self.inputs, transition + 1):
            add_list(self, 3 * arc.place + (CONSUMERS if arc.link else DECREASERS))
            arc += 1
    return self.enabled_count < too_many


cdef inline size_t scapegoat(
    StubbornSets self, const uint64_t* state, uint32_t transition
) noexcept nogil:
    """The increasers of a place with too few tokens: some that are members, or else the fewest."""
    cdef const Item* arc = first(self.inputs, transition)
    cdef size_t row, size, best = 0, fewest = -1
    while arc != first(self.inputs, transition + 1):
        if tokens(state, arc) < arc.value:
            row = 3 * arc.place + INCREASERS
            if self.stamps.added[row] == self.set_round:
                return row
            size = start(self.lists, row + 1) - start(self.lists, row)
            if size < fewest:
                best, fewest = row, size
        arc += 1
    return best


cdef size_t keep(StubbornSets self, const uint32_t* enabled, size_t count) noexcept nogil:
    """Copies the enabled members to `best`."""
    cdef size_t i, kept = 0
    for i in range(count):
        if self.stamps.member[enabled[i]] == self.set_round:
            self.best[kept] = enabled[i]
            kept += 1
    return kept
