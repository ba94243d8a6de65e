"""Translates the results of the reductions' analyses into tables over the packed state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from lazymc.graphs import members
from lazymc.promela import ir
from lazymc.promela.analysis.liveness import Liveness
from lazymc.promela.analysis.partial_order import AmpleRule, find_ample_sets
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.symmetry.facts import Symmetry
from lazymc.promela.codegen.layout import Body, Layout
from lazymc.promela.codegen.permutation import Cell, cells


class NodeReduction(NamedTuple):
    """The reductions that apply while one instance is at one node."""

    rule: AmpleRule
    dead: int
    """The bits of the variables that are dead here, counted from the slot's base."""
    resets: tuple[int, ...]
    """The width and the offset of each run of those bits that must be cleared on arrival."""

    @property
    def reset_bits(self) -> int:
        runs = zip(self.resets[::2], self.resets[1::2], strict=True)
        return sum((1 << width) - 1 << offset for width, offset in runs)


@dataclass
class Reductions:
    forgotten: int
    """The bits of a state that are replaced by those of `fill` after each step."""
    fill: int
    nodes: dict[Instance, Sequence[NodeReduction]] = field(default_factory=dict)
    dead_after_exit: dict[Instance, int] = field(default_factory=dict)
    """The bits of the globals that are dead for good once the instance has ended."""
    names: Sequence[str] = ()
    obstacle: str = ""
    """Why there are no ample sets, if there are none."""
    symmetry: Symmetry = field(default_factory=Symmetry)
    cells: Sequence[Cell] = ()

    def forget(self, layout: Layout, packed: int, present: Mapping[Instance, int]) -> int:
        """Clears the dead variables of a state whose processes are at these nodes."""
        for instance, node in present.items():
            packed &= ~(self.nodes[instance][node].dead << layout.slots[instance.pid].base)
        for instance, dead in self.dead_after_exit.items():
            packed &= -1 if instance in present else ~dead
        return packed & ~self.forgotten | self.fill


def unreduced(layout: Layout) -> Reductions:
    scratch = layout.cfg.program.scratch
    fields = [(v, first) for v, first in layout.shared.variables.items() if v in scratch]
    fill = sum(first.element(k).packed(x) for v, first in fields for k, x in enumerate(v.initial))
    return Reductions(_bits(layout.shared, scratch), fill, obstacle="not wanted")


def reduced(
    layout: Layout, atoms: Sequence[ir.Expr], symmetry: Symmetry, obstacle: str
) -> Reductions:
    """An `obstacle` says why no step may be put off."""
    reductions = unreduced(layout)
    reductions.symmetry, reductions.cells = symmetry, cells(layout, symmetry)
    liveness = Liveness(layout.ranges, atoms)
    rules, reductions.obstacle = (
        ({}, obstacle) if obstacle else find_ample_sets(layout.ranges, atoms, symmetry.groups)
    )
    nodes, after_exit = reductions.nodes, reductions.dead_after_exit
    for proctype, graph in enumerate(layout.cfg.graphs):
        if not (instances := layout.process_table.instances(proctype)):
            continue
        masks = _dead_masks(layout, liveness, instances[0])
        for instance in instances:
            own = zip(rules.get(instance) or [AmpleRule()] * len(masks), masks, strict=True)
            nodes[instance] = [NodeReduction(rule, *mask) for rule, mask in own]
            slot = layout.slots[instance.pid]
            for node in graph.ends:
                if bits := masks[node][0] << slot.base & -1 << slot.end:
                    after_exit[instance] = after_exit.get(instance, 0) | bits
    every = [node for listed in nodes.values() for node in listed]
    used = {
        "ample sets": any(node.rule.ample for node in every),
        "merged local steps": any(node.rule.merge for node in every),
        "dead variables": any(node.resets for node in every),
    }
    reductions.names = [name for name, in_use in used.items() if in_use]
    return reductions


def _dead_masks(
    layout: Layout, liveness: Liveness, instance: Instance
) -> list[tuple[int, tuple[int, ...]]]:
    """`dead` and `resets` for each node. Only a proctype with one instance has dead globals."""

    @cache
    def mask(variables: frozenset[ir.Variable]) -> int:
        shared = _bits(layout.shared, variables) >> layout.slots[instance.pid].base
        return _bits(layout.bodies[instance.proctype], variables) | shared

    return [(mask(dead), _runs(mask(newly))) for dead, newly in liveness.dead(instance.proctype)]


def _bits(body: Body, variables: Iterable[ir.Variable]) -> int:
    fields = ((v.size, body.variables[v]) for v in variables if v in body.variables)
    return sum((1 << first.width * size) - 1 << first.offset for size, first in fields)


def _runs(bits: int) -> tuple[int, ...]:
    starts, stops = members(bits & ~(bits << 1)), members(bits << 1 & ~bits)
    return tuple(x for low, end in zip(starts, stops, strict=True) for x in (end - low, low))
