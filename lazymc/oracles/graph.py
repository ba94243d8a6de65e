"""A model as an explicit graph, walked through its plain face and nothing else.

Nothing here is packed, reduced or pruned, and none of it comes from the search. Node 0 stands
before the initial states. Marks say what a fair run must do, in a form that any tool can take.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from lazymc.errors import LimitReached
from lazymc.frontends.model import FAULT, STUTTER, Model, Move
from lazymc.options import Fairness
from lazymc.results import Counterexample, Step

BEYOND = -1
"""The target of an edge after which nothing is known: a run-time fault, or a prefix's end."""


class _Special(Enum):
    START = "before the initial states"
    FLAGGED = "after a watched step"
    BEYOND = "after a fault"


@dataclass(frozen=True)
class View:
    """What a property sees of a model."""

    model: Model
    atoms: tuple[str, ...] = ()
    fair: Fairness | None = None
    watched: int = 0
    """In place of atoms: the letter is 1 from the first step on that has one of these flags."""
    stutter: bool = True
    twin: bool = False
    """Whether counterexamples come from another text, with other atoms and perhaps more globals."""
    _letters: dict[Hashable, int] = field(default_factory=dict, init=False)

    def letter(self, state: Any) -> int:
        """Negative where an atom has a run-time fault."""
        if state not in self._letters:
            model, atoms = self.model, self.atoms
            letter = sum(model.holds(atom, state) << bit for bit, atom in enumerate(atoms))
            faulty = any(model.atom_fault(atom, state) for atom in atoms)
            self._letters[state] = -1 if faulty else letter
        return self._letters[state]


class Graph(NamedTuple):
    letters: list[int]
    edges: list[list[tuple[int, int]]]
    """For each node, the target and the marks of each edge."""
    sets: int
    """A fair run has each mark below this infinitely often."""
    pairs: int = 0
    """A fair run that has mark `2 * i` infinitely often has `2 * i + 1` too, for i below this."""

    @property
    def open_ended(self) -> bool:
        return any(target == BEYOND for edges in self.edges for target, _ in edges)


_Expand = Callable[[Any], tuple[int, Iterable[tuple[Hashable, int]]]]
"""Gives a node's letter, and its edges."""


def whole(view: View, most: int) -> Graph:
    """Every run of the model. Raises `LimitReached` above `most` states."""

    def expand(state: Any) -> tuple[int, Iterable[tuple[Hashable, int]]]:
        start = state is _Special.START
        edges = [(_end(view, move) or move.target, marks) for move, marks in _moves(view, state)]
        return 0 if start else view.letter(state), edges

    return _fair(view, *_walk(expand, most))


def along(view: View, counterexample: Counterexample, most: int) -> Graph:
    """Those runs of the model that look as the counterexample says, in every step.

    A loop may leave some values changed. Its first round must then show the true values, and the
    model must be able to repeat its statements for ever, with the same atoms true.
    """
    steps = [*counterexample.prefix, *counterexample.cycle]
    entry, model = len(counterexample.prefix), view.model
    if counterexample.cycle and counterexample.closing:
        steps.append(counterexample.closing)
    drifts = bool(counterexample.cycle) and _values(steps[: entry + 1]) != _values(steps)

    def repeats(move: Move, step: Step) -> bool:
        true = {atom for atom in view.atoms if model.holds(atom, move.target)}
        same = [each[:4] for each in move.actions] == [each[:4] for each in step.actions]
        return same and (view.twin or set(step.atoms) == true)

    def fits(source: Any, move: Move, step: Step) -> bool:
        before = {} if source is _Special.START else model.variables(source)
        claimed = {name: v for name, v in {**before, **step.changes}.items() if v is not None}
        if step.state != model.describe(move.target) or step.actions != move.actions:
            return False
        if view.twin:
            return model.variables(move.target).items() <= claimed.items()
        true = {atom for atom in view.atoms if model.holds(atom, move.target)}
        return claimed == model.variables(move.target) and set(step.atoms) == true

    def expand(node: Any) -> tuple[int, Iterable[tuple[Hashable, int]]]:
        index, state, again = (0, node, False) if node is _Special.START else node
        letter = 0 if node is _Special.START else view.letter(state)
        if index == len(steps) and view.watched:
            flagged = any(move.flags & view.watched for move, _ in _moves(view, state))
            return letter, [(_Special.FLAGGED, 0)] * flagged
        if index == len(steps):
            return letter, [(_Special.BEYOND, 0)]
        closes = counterexample.cycle and index + 1 == len(steps)
        following = entry + 1 if closes else index + 1
        return letter, [
            (_end(view, move) or (following, move.target, again or (closes and drifts)), marks)
            for move, marks in _moves(view, state)
            if (repeats(move, steps[index]) if again else fits(state, move, steps[index]))
            and _end(view, move) is not _Special.BEYOND
        ]

    return _fair(view, *_walk(expand, most * (len(steps) - entry if drifts else 1) + len(steps)))


def _values(steps: Iterable[Step]) -> dict[str, str]:
    """Those of the variables after these steps."""
    latest = {name: value for step in steps for name, value in step.changes.items()}
    return {name: value for name, value in latest.items() if value is not None}


def with_one_set(graph: Graph, most: int) -> Graph:
    """The same fair runs, with a counter that waits for each set in turn."""

    def expand(node: Any) -> tuple[int, Iterable[tuple[Hashable, int]]]:
        source, awaited = (0, 0) if node is _Special.START else node
        edges: list[tuple[Hashable, int]] = []
        for target, marks in graph.edges[source]:
            level = awaited
            while marks >> level & 1:
                level += 1
            after = _Special.BEYOND if target == BEYOND else (target, level % graph.sets)
            edges.append((after, level // graph.sets))
        return graph.letters[source], edges

    return Graph(*_walk(expand, most), sets=1)


def _end(view: View, move: Move) -> _Special | None:
    if move.flags & view.watched:
        return _Special.FLAGGED
    return _Special.BEYOND if move.flags & FAULT or view.letter(move.target) < 0 else None


def _moves(view: View, state: Any) -> Iterator[tuple[Move, int]]:
    """Under process fairness, bit 2p says that p is enabled, and bit 2p + 1 that it moves."""
    moves = view.model.initial() if state is _Special.START else view.model.moves(state)
    enabled = 0
    for move in moves if view.fair else ():
        enabled |= _spread(move.marks)
    for move in moves:
        if view.stutter or not move.flags & STUTTER:
            yield move, enabled | _spread(move.marks) << 1 if view.fair else move.marks


def _spread(bits: int) -> int:
    return sum((bits >> bit & 1) << 2 * bit for bit in range(bits.bit_length()))


def _walk(expand: _Expand, most: int) -> tuple[list[int], list[list[tuple[int, int]]]]:
    nodes: list[Hashable] = [_Special.START]
    numbers: dict[Hashable, int] = {_Special.START: 0, _Special.BEYOND: BEYOND}
    letters, rows = [], []
    for node in nodes:
        letter, edges = (1, [(node, 0)]) if node is _Special.FLAGGED else expand(node)
        row = []
        for target, marks in edges:
            if target not in numbers:
                numbers[target] = len(nodes)
                nodes.append(target)
            row.append((numbers[target], marks))
        if len(nodes) - 1 > most:
            raise LimitReached(f"the model has more than {most:,} states")
        letters.append(letter)
        rows.append(row)
    return letters, rows


def _fair(view: View, letters: list[int], rows: list[list[tuple[int, int]]]) -> Graph:
    kinds = {marks for row in rows for _, marks in row}
    if not view.fair:
        sets = 0 if view.watched else view.model.fair_sets
        renamed = {marks: marks % (1 << sets) for marks in kinds}
    else:
        sets = (max(kinds, default=0).bit_length() + 1) // 2
        if view.fair == "strong":
            return Graph(letters, rows, 0, pairs=sets)
        # Weak fairness wants each process, infinitely often, to be anything but enabled and idle.
        renamed = {m: sum((m >> 2 * p & 3 != 1) << p for p in range(sets)) for m in kinds}
    return Graph(letters, [[(to, renamed[marks]) for to, marks in row] for row in rows], sets)
