"""Finds the conjuncts of a formula that say the same of different processes.

    forall i in 0..7: G (P[i]@wait -> F P[i]@cs)        only i = 0 needs a search

Suppose that exchanging two processes maps each step of the program to a step, and leaves the first
state after the start-up as it is. Then it maps each run to a run. If it also turns one conjunct
into another, either holds exactly if the other does. The start-up is not permuted, so an atom is
matched only with one that has the same values throughout it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise

from lazymc.frontends.model import FAULT, Model
from lazymc.graphs import components
from lazymc.ltl.terms import Op, Term, subterms
from lazymc.promela import ir
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.symmetry.detection import candidate_groups
from lazymc.promela.analysis.symmetry.proof import prove_renaming
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.permutation import is_unchanged, symmetric_ranges
from lazymc.promela.codegen.reductions import Reductions, reduced
from lazymc.promela.compiler import Compiler
from lazymc.promela.semantics.state import State

_LONGEST_START_UP = 64  # states


def representatives(
    model: Model,
    compiler: Compiler,
    atoms: Mapping[str, ir.Expr],
    parts: Sequence[Term],
    *,
    counts_steps: bool,
) -> Sequence[Term]:
    """The first of each orbit of `parts`. `atoms` are those of the whole formula."""
    ranges = compiler.ranges(compiler.guessed_table)
    if not (candidates := candidate_groups(ranges)[0]):
        return parts
    symmetry, groups = prove_renaming(ranges, candidates, atoms, counts_steps)
    if not symmetry.groups:
        return parts
    layout = Layout(*symmetric_ranges(ranges, symmetry), False)
    reductions = reduced(layout, [*atoms.values()], symmetry, "only dead variables are wanted")
    if not (found := _start_up(model, compiler, layout, reductions)):
        return parts
    start_up, firsts = found
    values = {name: tuple(model.holds(name, state) for state in start_up) for name in atoms}

    def renamed(first: Instance, second: Instance) -> dict[str, Hashable]:
        return {name: (x, values[name]) for name, x in groups.renamed(first, second).items()}

    anyone = symmetry.groups[0][0]
    shapes, plain = _Shapes(parts), renamed(anyone, anyone)
    if len(set(plain.values())) < len(plain):
        return parts  # To a closure, two spellings of one condition are two atoms.
    numbers = {shapes.of(index, plain): index for index in range(len(parts))}
    alike: list[list[int]] = [[] for _ in parts]
    for pair in _exchanges(reductions, firsts):
        images = renamed(*pair)
        for index in shapes.with_any({name for name in atoms if images[name] != plain[name]}):
            if (image := numbers.get(shapes.of(index, images))) is not None:
                alike[index].append(image)
                alike[image].append(index)
    return [parts[index] for index in sorted(map(min, components(alike)))]


def _start_up(
    model: Model, compiler: Compiler, layout: Layout, reductions: Reductions
) -> tuple[list[State], list[int]] | None:
    """Its states, and packed those that come first after it. None if it is long, or may fault."""
    moves, start_up, firsts = list(model.initial()), dict[State, None](), []
    for move in moves:
        packed = None if move.flags & FAULT else layout.pack(compiler.project(move.target))
        if packed is None or len(start_up) > _LONGEST_START_UP:
            return None
        codes = (
            layout.decode(pid, slot.code.read(packed)) for pid, slot in enumerate(layout.slots)
        )
        present = dict(filter(None, codes))
        if all(node in reductions.symmetry.nodes[p.proctype] for p, node in present.items()):
            firsts.append(reductions.forget(layout, packed, present))
        elif move.target not in start_up:
            start_up[move.target] = None
            moves += model.moves(move.target)
    return list(start_up), firsts


def _exchanges(
    reductions: Reductions, states: Sequence[int]
) -> Iterator[tuple[Instance, Instance]]:
    """Enough to generate all the exchanges that leave these states as they are."""
    moved = reductions.cells
    for group in reductions.symmetry.groups:
        classes: list[list[Instance]] = []
        for process in group:
            for members in classes:
                if all(is_unchanged(each, moved, members[0].pid, process.pid) for each in states):
                    members.append(process)
                    break
            else:
                classes.append([process])
        for members in classes:
            yield from pairwise(members)


class _Shapes:
    """Numbers formulas, so that two are equal if they differ only in the order of `&` and `|`."""

    def __init__(self, parts: Sequence[Term]) -> None:
        self._subterms = [subterms(part) for part in parts]
        self._atoms = [{term.text for term in each} for each in self._subterms]
        self._numbers: dict[Hashable, int] = {}

    def with_any(self, atoms: set[str]) -> list[int]:
        return [index for index, own in enumerate(self._atoms) if not own.isdisjoint(atoms)]

    def of(self, index: int, atoms: Mapping[str, Hashable]) -> int:
        """Of the part with this index, given what each atom stands for."""
        known: dict[Term, int] = {}
        for term in self._subterms[index]:
            args = [known[arg] for arg in term.args]
            args = sorted(args) if term.op in (Op.AND, Op.OR) else args
            key = term.op, term.bounds, term.op is Op.ATOM and atoms[term.text], *args
            known[term] = self._numbers.setdefault(key, len(self._numbers))
        return known[term]
