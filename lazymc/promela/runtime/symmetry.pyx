"""Maps a state to a representative of its orbit, by sorting the processes of each group.

Each process gets a *colour*: a hash of the cells that it owns and of those that name it, which no
permutation changes. Where processes name each other, equal colours are told apart by colour
refinement, and then by singling one process out (McKay, Congressus Numerantium 1981). Equivalent
states nearly always get the same representative. Any permutation is sound, so a tie or a collision
of hashes costs only states.
"""

from libc.string cimport memcpy

from lazymc.native.platform cimport mix
from lazymc.promela.runtime.tables cimport (
    ENDED, FAILED, MAX_MARK_WORDS, MAX_SLOTS, STARTING, Cell, Row, StepTables, clear, get, put,
    row_at,
)

cdef enum:
    NOBODY = MAX_SLOTS
    MOST_LINKS = 1024


# A cell that ties different processes together: its two owners, and the process that it names.
cdef struct Link:
    uint64_t label
    uint8_t ends[3]


cdef struct Colouring:
    uint64_t colours[MAX_SLOTS + 1]
    uint8_t linked[MAX_SLOTS + 1]
    uint8_t order[MAX_SLOTS]  # the members of the groups, sorted within each
    int64_t processes, link_count
    Link links[MOST_LINKS]


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    return mix(value ^ 0x243F6A8885A308D3ULL, 0x9E3779B97F4A7C15ULL)


cdef inline int64_t named_by(Cell* cell, uint64_t bits) noexcept nogil:
    """An index into `cell.values`, whose low byte is the pid; -1 if the bits name no process."""
    return cell.names[bits - cell.first] if bits - cell.first < cell.count else -1


cdef void colour_cells(Tables* tables, const uint64_t* state, Colouring* found) noexcept nogil:
    cdef int64_t k, name
    cdef uint64_t bits, label
    cdef uint8_t a, b, c
    cdef Cell* cell
    for k in range(tables.cell_count):
        cell = tables.cells + k
        bits = get(state, cell.offset, cell.width)
        if not bits:
            continue
        a, b, c = cell.owners[0], cell.owners[1], NOBODY
        name = named_by(cell, bits)
        if name >= 0:
            c, bits = name & 255, ~(name >> 8)
        label = scramble(cell.label + 8 * bits + (a == b) + 2 * (a == c) + 4 * (b == c))
        found.colours[a] += label
        if b == c == NOBODY:
            continue
        found.colours[b] += scramble(label + 1)
        found.colours[c] += scramble(label + 2)
        if a != NOBODY and (a != b != NOBODY or a != c != NOBODY):
            if found.link_count < MOST_LINKS:
                found.links[found.link_count].label = label
                found.links[found.link_count].ends[:] = [a, b, c]
                found.link_count += 1
                found.linked[a] = found.linked[b] = found.linked[c] = True
    found.colours[NOBODY] = 0


cdef void refine(Colouring* found) noexcept nogil:
    """Mixes into each colour those of the processes that it is linked with."""
    cdef uint64_t added[MAX_SLOTS + 1]
    cdef uint64_t label
    cdef int64_t k, end
    cdef Link* link
    for k in range(found.processes):
        added[k] = 0
    for k in range(found.link_count):
        link = found.links + k
        label = link.label
        for end in range(3):
            label = scramble(label + found.colours[link.ends[end]])
        for end in range(3):
            if link.ends[end] < found.processes:
                added[link.ends[end]] += scramble(label + end)
    for k in range(found.processes):
        found.colours[k] += added[k]


cdef int64_t sort_groups(Tables* tables, Colouring* found, int64_t* tied) noexcept nogil:
    """Counts the linked processes with the colour of the one before. `tied` gets the first."""
    cdef int64_t k, at, first = 0, ties = 0
    cdef uint8_t pid
    for k in range(tables.member_count):
        pid, at = found.order[k], k
        if tables.groups[k] != tables.groups[first]:
            first = k
        if pid < found.processes:
            while at > first and found.colours[found.order[at - 1]] > found.colours[pid]:
                found.order[at] = found.order[at - 1]
                at -= 1
            found.order[at] = pid
    for k in range(tables.member_count - 1 if found.link_count else 0, 0, -1):
        pid = found.order[k]
        if pid < found.processes and found.linked[pid]:
            if found.colours[pid] == found.colours[found.order[k - 1]]:
                ties, tied[0] = ties + 1, found.order[k - 1]
    return ties


cdef void permute(
    Tables* tables, const uint64_t* old, uint64_t* state, const uint8_t* permutation
) noexcept nogil:
    """`state` starts as a copy of `old`."""
    cdef int64_t k, side, name, offset, owner
    cdef uint64_t bits
    cdef Cell* cell
    for k in range(tables.cell_count):
        cell = tables.cells + k
        offset = cell.offset
        for side in range(2):
            owner = cell.owners[side]
            if owner != NOBODY:
                offset += cell.offsets[side][permutation[owner]] - cell.offsets[side][owner]
        if offset != cell.offset or cell.count:
            bits = get(old, cell.offset, cell.width)
            name = named_by(cell, bits)
            if name >= 0:
                bits = cell.values[name & ~255 | permutation[name & 255]]
            put(state, offset, cell.width, bits)


cdef void represent(
    Tables* tables, uint64_t* state, uint64_t* spare, uint8_t* permutation
) noexcept nogil:
    cdef Colouring found
    cdef int64_t k, tied = 0, before = MAX_SLOTS, ties
    cdef bint starting = False, moves = False
    cdef Row* row
    found.processes = found.link_count = 0
    for k in range(tables.slot_count):
        row = row_at(tables, state, k)
        found.processes += row.instance != NULL
        starting |= row.flags & STARTING != 0
        # A process that does not exist keeps its pid.
        found.colours[k] = 0 if row.instance else scramble(k)
        found.linked[k], permutation[k] = False, k
    if starting:
        return
    found.colours[NOBODY] = 0
    for k in range(tables.member_count):
        found.order[k] = tables.members[k]
    colour_cells(tables, state, &found)
    ties = sort_groups(tables, &found, &tied)
    for k in range(2 * tables.member_count):
        if not ties:
            break
        if ties >= before:
            found.colours[tied] = scramble(found.colours[tied] + k)
        refine(&found)
        before, ties = ties, sort_groups(tables, &found, &tied)
    for k in range(tables.member_count):
        permutation[found.order[k]] = tables.members[k]
        moves |= found.order[k] != tables.members[k]
    if moves:
        memcpy(spare, state, 8 * tables.words)
        permute(tables, spare, state, permutation)


cdef bint exit_is_postponed(Tables* tables, const uint64_t* state, int64_t count) noexcept nogil:
    cdef int64_t pid, flags
    cdef bint waits = False
    if not row_at(tables, state, count - 1).flags & ENDED:
        return False
    for pid in range(count):
        flags = row_at(tables, state, pid).flags
        if flags & STARTING:
            return False
        waits |= pid >= tables.first_postponed and not flags & ENDED
    return waits


cdef void count_turns(
    Tables* tables, uint64_t* records, int64_t count, uint64_t* spare
) noexcept nogil:
    """A process has had its turn once it moves or cannot. A round ends when each member has, and
    a run is weakly fair to the members exactly if it has infinitely many rounds. A mark for each
    member would not do, since the members change places from step to step."""
    cdef uint64_t enabled[MAX_MARK_WORDS]
    cdef uint8_t permutation[MAX_SLOTS]
    cdef uint64_t* record
    cdef uint64_t* marks
    cdef int64_t index, k, pid, waiting
    for k in range(tables.mark_words):
        enabled[k] = 0
        for index in range(count):
            enabled[k] |= records[index * tables.record_words + tables.marks_at + k]
    for index in range(count):
        record = records + index * tables.record_words
        marks, waiting = record + tables.marks_at, 0
        if record[tables.words] & FAILED:
            continue
        for pid in range(tables.slot_count):
            put(marks, pid, 1, get(marks, pid, 1) or not get(enabled, pid, 1))
        for k in range(tables.member_count):
            pid = tables.members[k]
            if get(marks, pid, 1):
                put(record, tables.turns + pid, 1, 1)
            waiting += not get(record, tables.turns + pid, 1)
        for k in range(tables.member_count):
            put(marks, tables.members[k], 1, not waiting)
        if not waiting:
            clear(record, tables.turns, tables.slot_count)
        represent(tables, record, spare, permutation)


def representative(StepTables owner, bytes state, bytes permutation):
    cdef Tables* tables = &owner.tables
    cdef uint8_t more[MAX_SLOTS]
    moved, spare = bytearray(state), bytearray(state)
    permute(tables, <uint64_t*> <char*> spare, <uint64_t*> <char*> moved, permutation)
    represent(tables, <uint64_t*> <char*> moved, <uint64_t*> <char*> spare, more)
    return bytes(moved), bytes([more[pid] for pid in permutation])
