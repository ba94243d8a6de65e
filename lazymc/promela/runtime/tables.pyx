"""Fills the structs of tables.pxd, for one compiled program and one query."""

from cpython.bytearray cimport PyByteArray_AS_STRING

from functools import lru_cache
from itertools import count

_cache_numbers = count(1)

cdef Row _row
cdef Queue _queue
cdef Frame _frame

OFFSETS = {
    "row.values": <char*> &_row.values - <char*> &_row,
    "row.proctype": <char*> &_row.proctype - <char*> &_row,
    "row.node": <char*> &_row.node - <char*> &_row,
    "row.number": <char*> &_row.number - <char*> &_row,
    "queue.capacity": <char*> &_queue.capacity - <char*> &_queue,
    "queue.arity": <char*> &_queue.arity - <char*> &_queue,
    "frame.count": <char*> &_frame.count - <char*> &_frame,
    "frame.timeout": <char*> &_frame.timeout - <char*> &_frame,
    "frame.channel": <char*> &_frame.channel - <char*> &_frame,
    "frame.arity": <char*> &_frame.arity - <char*> &_frame,
    "frame.message": <char*> &_frame.message - <char*> &_frame,
}
CONSTANTS = {
    "ATOMIC": ATOMIC,
    "EXIT": EXIT,
    "NO_INSTANCE": NO_INSTANCE,
    "NO_SLOT": NO_SLOT,
    "OUT_OF_RANGE": OUT_OF_RANGE,
    "TOO_LONG": TOO_LONG,
    "ROW_SHIFT": ROW_SHIFT,
    "PROGRESS": PROGRESS,
    "ACCEPT": ACCEPT,
    "FAULTED": FAULTED,
}


@lru_cache(maxsize=256)
def _dense(entries, default):
    """The values of some pairs of an index and a value, as an array."""
    found = dict(entries)
    return tuple([found.get(index, default) for index in range(max(found) + 1)])


cdef class StepTables:
    def __init__(self, layout, code, reductions, int64_t letter_words, int64_t mark_words):
        cdef Tables* tables = &self.tables
        self.blocks = [code]
        self.lists = {}
        tables.words = layout.words
        tables.mark_words = mark_words
        tables.marks_at = tables.words + 1 + letter_words
        tables.record_words = tables.marks_at + mark_words
        tables.queues = self.queue_table(layout.shared.queues)
        tables.queue_count = len(layout.shared.queues)
        tables.last_offset, tables.last_width = layout.last.offset, layout.last.width
        tables.priorities = layout.cfg.program.has_priorities
        tables.restricted = any([graph.interruptible for graph in layout.cfg.graphs])
        tables.plain = not tables.restricted and not mark_words
        if reductions.forgotten:
            tables.keep = self.words(~reductions.forgotten & (1 << layout.bits) - 1)
            tables.fill = self.words(reductions.fill)
        tables.covered = <uint8_t*> self.block(len(code.coverage))
        tables.slot_count = len(layout.slots)
        tables.slots = <Slot*> self.block(tables.slot_count * sizeof(Slot))
        # The first row stands for any pid that has no slot.
        rows = 1 + sum([slot.code.high + 1 for slot in layout.slots])
        tables.rows = <Row*> self.block(rows * sizeof(Row))
        tables.rows.proctype = -1
        cdef Row* free = tables.rows + 1
        cdef int64_t pid
        for pid in range(tables.slot_count):
            tables.slots[pid].rows = free
            self.fill_slot(tables.slots + pid, pid, layout, reductions)
            free += <int64_t> layout.slots[pid].code.high + 1
        self.fill_functions(code)
        tables.turns = layout.turns.offset if reductions.symmetry.in_rounds else -1
        if reductions.symmetry.groups:
            self.fill_symmetry(layout, reductions.symmetry, reductions.cells)

    cdef int fill_functions(self, code) except -1:
        cdef Row* row
        cdef size_t pid
        self.tables.functions = <Function*> <size_t> code.unit.addresses.buffer_info()[0]
        cdef uint64_t heard
        cdef int channel
        listeners = [() for _ in range(64)]
        for pid, slot in enumerate(code.layout.slots):
            heard = 0
            for instance, first in slot.first_codes.items():
                row = self.tables.slots[pid].rows + <size_t> first
                row.instance.provided = code.entries[instance].provided
                for entry in code.entries[instance].nodes:
                    row.step, row.accept, row.enabled, row.listens = entry
                    heard |= row.listens
                    row += 1
            for channel in range(64):
                if heard >> channel & 1:
                    listeners[channel] += (pid,)
        for channel in range(64):
            self.tables.listeners[channel] = self.numbers((*listeners[channel], -1))
        return 0

    @property
    def can_cache_steps(self):
        cdef Tables* tables = &self.tables
        # The representative of a state depends on all its bits.
        if tables.member_count or not tables.plain:
            return False
        return tables.words <= MAX_CACHED_WORDS and tables.record_words == tables.words + 2

    def cache_steps(self, dependencies):
        cdef size_t pid
        cdef bytes data
        size = 8 * self.tables.words
        every = (1 << 8 * size) - 1
        for pid, by_code in enumerate(dependencies):
            data = b"".join([(bits & every).to_bytes(size, "little") for bits in by_code])
            self.tables.slots[pid].dependencies = <uint64_t*> self.block(len(data))
            memcpy(self.tables.slots[pid].dependencies, <char*> data, len(data))
        self.tables.cache_number = next(_cache_numbers)

    cdef void* block(self, size_t size) except NULL:
        """Zeroed memory that lives as long as the tables."""
        self.blocks.append(bytearray(size + 1))
        return PyByteArray_AS_STRING(self.blocks[len(self.blocks) - 1])

    cdef int64_t* numbers(self, tuple values) except NULL:
        cdef int64_t* array
        if values not in self.lists:
            array = <int64_t*> self.block((len(values) + 1) * 8)
            for k, value in enumerate(values):
                array[k] = value
            self.lists[values] = <size_t> array
        return <int64_t*> <size_t> self.lists[values]

    cdef uint64_t* words(self, value) except NULL:
        cdef bytes data = value.to_bytes(self.tables.words * 8, "little")
        return <uint64_t*> memcpy(self.block(len(data)), <char*> data, len(data))

    cdef Queue* queue_table(self, queues) except NULL:
        cdef Queue* table = <Queue*> self.block(len(queues) * sizeof(Queue))
        cdef Field* fields
        cdef size_t k, n
        for n, queue in enumerate(queues):
            fields = <Field*> self.block(len(queue.fields) * sizeof(Field))
            for k, (field, kind) in enumerate(zip(queue.fields, queue.channel.fields)):
                low = -(1 << kind.bits - 1) if kind.signed else 0
                fields[k] = Field(field.offset, field.width, field.low, field.high, kind.bits, low)
            table[n] = Queue(
                queue.length.offset,
                queue.length.width,
                queue.channel.capacity,
                queue.message_bits,
                len(queue.fields),
                fields,
            )
        return table

    cdef int fill_slot(self, Slot* slot, int64_t pid, layout, reductions) except -1:
        source = layout.slots[pid]
        slot.code_offset, slot.code_width = source.code.offset, source.code.width
        if slot.code_width:
            slot.byte = min(slot.code_offset // 8, 8 * (self.tables.words - 1))
            slot.shift = slot.code_offset - 8 * slot.byte
            slot.mask = (<uint64_t> 1 << slot.code_width) - 1
        slot.priority_offset, slot.end = source.priority.offset, source.end
        slot.instance_count = len(source.first_codes)
        slot.instances = <Instance*> self.block(slot.instance_count * sizeof(Instance))
        slot.rows.proctype = -1
        cdef Instance* entry = slot.instances
        for instance, first in source.first_codes.items():
            queues = layout.queues(instance)
            entry.first_row = slot.rows - self.tables.rows + first
            entry.values = self.numbers((pid, source.base, *instance.values))
            entry.queues, entry.queue_count = self.queue_table(queues), len(queues)
            graph = layout.cfg.graphs[instance.proctype]
            self.fill_rows(slot, entry, instance, graph, reductions.nodes.get(instance))
            entry += 1
        return 0

    cdef int fill_rows(self, Slot* slot, Instance* entry, instance, graph, reduced) except -1:
        cdef Row* row = self.tables.rows + entry.first_row
        for node, index in enumerate(graph.locations):
            location = graph.proctype.locations[index]
            row.instance, row.values = entry, entry.values
            row.pid, row.proctype, row.node = instance.pid, instance.proctype, node
            row.number = location.number
            row.flags = END * location.end | PROGRESS * location.progress | ACCEPT * location.accept
            row.record_flags = <uint64_t> entry.first_row << ROW_SHIFT
            if reduced:
                rule, _, resets = reduced[node]
                row.flags |= AMPLE * rule.ample | MERGE * rule.merge
                row.conflicts, row.future_uses = rule.conflicts, rule.future_uses
                row.checks = self.numbers(rule.checks)
                row.resets = self.numbers(resets) if resets else NULL
                self.tables.ample |= <bint> rule.ample
            self.fill_arrival(row, slot)
            row += 1
        return 0

    cdef int fill_symmetry(self, layout, symmetry, cells) except -1:
        cdef Tables* tables = &self.tables
        cdef Row* row
        members = [(each.pid, k) for k, group in enumerate(symmetry.groups) for each in group]
        pids, groups = zip(*members)
        tables.members, tables.groups = self.numbers(pids), self.numbers(groups)
        tables.member_count, tables.first_postponed = len(pids), symmetry.first_postponed
        tables.cells, tables.cell_count = <Cell*> self.block(len(cells) * sizeof(Cell)), len(cells)
        labels = {}
        for k, cell in enumerate(cells):
            self.fill_cell(tables.cells + <size_t> k, cell)
            # A label is added to eight times the cell's bits.
            tables.cells[k].label = labels.setdefault(cell.label, len(labels)) << 36
        for pid, slot in enumerate(layout.slots):
            for instance, first in slot.first_codes.items():
                graph = layout.cfg.graphs[instance.proctype]
                for node in range(len(graph.edges)):
                    row = tables.slots[pid].rows + <size_t> (first + node)
                    row.flags |= STARTING * (node not in symmetry.nodes[instance.proctype])
                    row.flags |= ENDED * (node in graph.ends)
        return 0

    cdef int fill_cell(self, Cell* cell, source) except -1:
        cell.offset, cell.width = source.offset, source.width
        cell.owners[0] = cell.owners[1] = MAX_SLOTS
        for side, (pid, offsets) in enumerate(source.owners):
            cell.owners[side] = pid
            cell.offsets[side] = self.numbers(_dense(offsets, 0))
        if source.identities:
            ways = enumerate(source.identities)
            values = [(256 * way + pid, bits) for way, named in ways for pid, bits in named]
            first = min([bits for _, bits in values])
            names = _dense(tuple([(bits - first, name) for name, bits in values]), -1)
            cell.first, cell.count, cell.names = first, len(names), self.numbers(names)
            cell.values = self.numbers(_dense(tuple(values), 0))
        return 0

    cdef void fill_arrival(self, Row* row, Slot* slot) noexcept:
        cdef int64_t shift = slot.code_offset & 63 if slot.code_width else 0
        cdef int64_t offset, start = slot.code_offset - shift if slot.code_width else 0
        cdef int64_t* run = row.resets
        row.word = start >> 6
        row.keep[0] = row.keep[1] = ~(<uint64_t> 0)
        clear(row.keep, shift, slot.code_width)
        put(row.bits, shift, slot.code_width, row - slot.rows)
        if self.tables.last_width:
            row.flags |= SLOW_ARRIVAL
        while run and run[0]:
            offset = row.values[1] + run[1] - start
            if offset + run[0] > 128:
                row.flags |= SLOW_ARRIVAL
            else:
                clear(row.keep, offset, run[0])
            run += 2

    def mark_options(self, choices):
        cdef Tables* tables = &self.tables
        cdef Instance* instance
        cdef int64_t pid, k
        tables.choice_count = len(choices.listed)
        tables.choices = <Choice*> self.block(tables.choice_count * sizeof(Choice))
        for k, (pid, proctype, node, first, size) in enumerate(choices.listed):
            tables.choices[k] = Choice(pid, proctype, node, first, size)
        for pid in range(tables.slot_count):
            for k in range(tables.slots[pid].instance_count):
                instance = tables.slots[pid].instances + k
                proctype = tables.rows[instance.first_row].proctype
                instance.options = self.numbers(choices.by_cover[pid, proctype])

    def attach(self, unit, *, bint has_atoms):
        self.tables.has_atoms = has_atoms
        self.blocks.append(unit)
        self.tables.letter = <Function> <size_t> unit.addresses[0]

    @property
    def address(self):
        return <size_t> &self.tables

    def covered(self, size_t index):
        return self.tables.covered[index] != 0
