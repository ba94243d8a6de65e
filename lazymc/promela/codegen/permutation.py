"""Says what a permutation of processes does to each part of the packed state."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis.intervals import hull, span
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Holder, Ranges
from lazymc.promela.analysis.symmetry.facts import Symmetry
from lazymc.promela.codegen.layout import Field, Layout, QueueLayout

_WIDEST = 32


class Owner(NamedTuple):
    """A process that a cell belongs to."""

    pid: int
    offsets: tuple[tuple[int, int], ...]
    """For each pid of its group, where that process's cell lies, give or take a constant."""


class Cell(NamedTuple):
    """Bits that move with one or two processes, or hold the identity of one, or both."""

    offset: int
    width: int
    label: Hashable
    """The same for all cells that a permutation can move into one another."""
    owners: tuple[Owner, ...]
    identities: tuple[tuple[tuple[int, int], ...], ...] = ()
    """The bits that stand for each pid, in each of the ways in which the cell can name it."""


def symmetric_ranges(ranges: Ranges, symmetry: Symmetry) -> tuple[Ranges, frozenset[Holder]]:
    """Ranges that hold every permuted state too, and what a `Layout` must pad so that the cleared
    bits of a dead variable or an empty queue name no process."""
    wider = copy.copy(ranges)
    bounds = wider.summaries = dict(ranges.summaries)
    for holder, found in symmetry.values.items():
        bounds[holder] = hull(wider.of(holder), span(x for each in found for x in each.values()))
    owners = ranges.channel_owners
    for numbers in symmetry.channels:
        channels = [owners[number][1] for number in numbers.values()]
        for k in range(len(channels[0].fields)):
            common = span(x for channel in channels for x in wider.of((channel, k)))
            bounds.update({(channel, k): common for channel in channels})
    return wider, frozenset(
        holder
        for holder, found in symmetry.values.items()
        if any(bounds[holder][0] in each.values() for each in found)
    )


def cells(layout: Layout, symmetry: Symmetry) -> list[Cell]:
    """All that a permutation changes. Neighbours that only move, and move alike, are one cell."""
    if not symmetry.groups:
        return []
    merged: list[Cell] = []
    found = (c for c in _Cells(layout, symmetry).all() if c.width and (c.owners or c.identities))
    for cell in sorted(found, key=lambda cell: cell.offset):
        last = merged[-1] if merged else cell
        touches = last.offset + last.width == cell.offset and last.width + cell.width <= _WIDEST
        if touches and last.owners == cell.owners and not (last.identities or cell.identities):
            merged[-1] = last._replace(width=last.width + cell.width)
        else:
            merged.append(cell)
    return merged


def is_unchanged(packed: int, moved: Sequence[Cell], first: int, second: int) -> bool:
    """Whether a state stays as it is if the processes with these pids change places."""
    partner = {first: second, second: first}
    for offset, width, _, owners, identities in moved:
        bits = packed >> offset & (1 << width) - 1
        for pid, offsets in owners:
            offset += dict(offsets)[partner.get(pid, pid)] - dict(offsets)[pid]
        names = ((dict(each), pid) for each in identities for pid, own in each if own == bits)
        renamed = next((each[partner.get(pid, pid)] for each, pid in names), bits)
        if packed >> offset & (1 << width) - 1 != renamed:
            return False
    return True


class _Cells:
    def __init__(self, layout: Layout, symmetry: Symmetry) -> None:
        self._layout = layout
        self._symmetry = symmetry

    def all(self) -> Iterator[Cell]:
        layout, groups = self._layout, self._symmetry.groups
        for variable, first in layout.shared.variables.items():
            if variable not in layout.cfg.program.scratch:
                yield from self._array(variable, first, (), ())
        for instance in layout.process_table.instances():
            slot = layout.slots[instance.pid]
            group = next((group for group in groups if instance in group), None)
            owners = (
                (_owner(instance, {p: layout.slots[p.pid].base for p in group}),) if group else ()
            )
            label = group or instance
            yield Cell(slot.code.offset, slot.code.width, label, owners)
            if group:
                turn, own = layout.turns.element(instance.pid), {p: p.pid for p in group}
                yield Cell(turn.offset, turn.width, (label, "turn"), (_owner(instance, own),))
            for variable, first in layout.bodies[instance.proctype].variables.items():
                yield from self._array(variable, first.shifted(slot.base), label, owners)
        yield from self._queues()

    def _cell(self, holder: Holder, at: Field, label: Hashable, owners: tuple[Owner, ...]) -> Cell:
        identities = tuple(
            tuple((process.pid, value - at.low) for process, value in each.items())
            for each in self._symmetry.values.get(holder, ())
        )
        return Cell(at.offset, at.width, label, owners, identities)

    def _array(
        self, variable: ir.Variable, first: Field, label: Hashable, owners: tuple[Owner, ...]
    ) -> Iterator[Cell]:
        dimensions: list[list[tuple[Hashable, Owner | None]]] = []
        stride = first.width * variable.size
        for dimension, size in enumerate(variable.shape):
            stride //= size
            indices: list[tuple[Hashable, Owner | None]] = [(k, None) for k in range(size)]
            for kind, each in enumerate(self._symmetry.indices.get((variable, dimension), ())):
                offsets = {process: index * stride for process, index in each.items()}
                for process, index in each.items():
                    indices[index] = -1 - kind, _owner(process, offsets)
            dimensions.append(indices)
        moves = owners or any(owner for indices in dimensions for _, owner in indices)
        if moves or variable in self._symmetry.values:
            for position, parts in enumerate(product(*dimensions)):
                own = (*owners, *(owner for _, owner in parts if owner))
                name = label, variable, *(name for name, _ in parts)
                yield self._cell(variable, first.element(position), name, own)

    def _queues(self) -> Iterator[Cell]:
        layout, queues = self._layout, dict[int, QueueLayout]()
        owners = layout.ranges.channel_owners
        for number, (instance, channel) in owners.items():
            own = layout.queues(instance) if instance else layout.shared.queues
            queues[number] = next(queue for queue in own if queue.channel is channel)
        moved: dict[int, tuple[Hashable, tuple[Owner, ...]]] = {}
        for kind, numbers in enumerate(self._symmetry.channels):
            offsets = {process: queues[x].length.offset for process, x in numbers.items()}
            moved |= {x: (-1 - kind, (_owner(p, offsets),)) for p, x in numbers.items()}
        # The channels of a process whose channel numbers vary can still hold identities.
        placed = list(queues.values())
        others = [
            q for i in layout.process_table.instances() for q in layout.queues(i) if q not in placed
        ]
        for number, queue in enumerate((*placed, *others), 1):
            label, own_by = moved.get(number, (number, ()))
            yield Cell(queue.length.offset, queue.length.width, label, own_by)
            for position, k in product(range(queue.channel.capacity), range(len(queue.fields))):
                at = queue.fields[k].shifted(position * queue.message_bits)
                yield self._cell((queue.channel, k), at, (label, position, k), own_by)


def _owner(process: Instance, offsets: Mapping[Instance, int]) -> Owner:
    return Owner(process.pid, tuple((each.pid, offset) for each, offset in offsets.items()))
