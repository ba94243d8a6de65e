"""Decides, within a counted budget, whether an automaton's language is stutter-invariant.

Michaud and Duret-Lutz (SPIN 2015) test this with the automaton's complement, which a never claim
does not have. So this test uses the transition monoid, as Ramsey-based inclusion tests do. The
language is invariant exactly if `a` and `aa` are syntactically congruent for each letter `a`
(Arnold, 1985). That is, for all finite words x, y and z:

1. `x a y z z z ...` is accepted exactly if `x aa y z z z ...` is;
2. `x (a y) (a y) ...` is accepted exactly if `x (aa y) (aa y) ...` is.

All that matters of x is the set of states that it reaches. All that matters of a repeated word is
its *matrix*: for each two states, whether the word leads from one to the other, and the marks on
all such paths. There are finitely many of both, and they are enumerated from short words to long.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from enum import Enum, auto
from itertools import chain
from typing import TypeVar

from lazymc.automata.base import Automaton, Edge
from lazymc.ltl.normal import bits

# Work is counted, not timed, so that a run is reproducible. A unit is about a microsecond.
BUDGET = 30_000
_STEP_WORK = 15
_EDGE_WORK = 2

_UNIVERSAL = 1
"""The set of state 0 alone, which stands for every universal state."""

_Matrix = tuple[int, ...]
"""A row for each of the n states: n bits for its targets, then n bits for each mark."""
_Node = TypeVar("_Node", bound=Hashable)


class Invariance(Enum):
    NO = auto()
    UNDECIDED = auto()
    LANGUAGE = auto()
    """The language is invariant, but the automaton may count steps before it blocks or enters a
    universal state."""
    PREFIXES = auto()
    """So are the finite words on which it blocks, and those that lead to a universal state."""


class _OutOfBudget(Exception):
    pass


def stutter_invariance(
    automaton: Automaton, letters: Sequence[int], budget: int = BUDGET
) -> Invariance:
    """Considers only words over `letters`."""
    try:
        return _decide(_Monoid(automaton, letters, budget))
    except _OutOfBudget:
        return Invariance.UNDECIDED


def _decide(monoid: _Monoid) -> Invariance:
    letters, after, times = range(len(monoid.letters)), monoid.after, monoid.times

    def differing(
        starts: Iterable[_Node], extend: Callable[[_Node, int], _Node]
    ) -> Iterator[tuple[_Node, _Node]]:
        """The values of `start a y` and `start aa y`, where they differ."""
        once = [(extend(start, a), a) for start in starts for a in letters]
        return _reachable(
            [(value, extend(value, a)) for value, a in once],
            lambda pair: [(extend(pair[0], a), extend(pair[1], a)) for a in letters],
            lambda pair: pair[0] != pair[1],
        )

    subsets = list(_reachable([monoid.initial], lambda each: [after(each, a) for a in letters]))
    pairs = list(differing(subsets, after))
    matrices = _reachable(monoid.letters, lambda each: [times(each, a) for a in letters])
    tested = set()
    for matrix in matrices if pairs else ():
        if (accepting := monoid.accepting(matrix)) not in tested:
            tested.add(accepting)
            monoid.spend(len(pairs) // 4)
            if any(bool(one & accepting) != bool(other & accepting) for one, other in pairs):
                return Invariance.NO
    for short, long in differing([monoid.identity], times):
        one, other = monoid.accepting(short), monoid.accepting(long)
        if one != other:
            monoid.spend(len(subsets) // 4)
            if any(bool(subset & one) != bool(subset & other) for subset in subsets):
                return Invariance.NO
    counts = any(0 in pair or _UNIVERSAL in pair for pair in pairs)
    return Invariance.LANGUAGE if counts else Invariance.PREFIXES


def _reachable(
    starts: Iterable[_Node],
    successors: Callable[[_Node], Iterable[_Node]],
    wanted: Callable[[_Node], bool] = lambda _: True,
) -> Iterator[_Node]:
    """Breadth first, through the nodes that are wanted."""
    seen: set[_Node] = set()
    queue: list[_Node] = []
    for node in chain(starts, chain.from_iterable(map(successors, queue))):
        if node not in seen and wanted(node):
            seen.add(node)
            queue.append(node)
            yield node


class _Monoid:
    """The matrices of an automaton. Letters that have the same matrix count as one."""

    def __init__(self, automaton: Automaton, letters: Sequence[int], budget: int) -> None:
        self._left = budget
        self._marks = automaton.acceptance.inf.bit_count() + len(automaton.acceptance.pairs)
        initial, table = self._tabulate(automaton, letters)
        self._size = size = len(table)
        self._states = (1 << size) - 1
        self._layers = [size * (mark + 1) for mark in range(self._marks)]
        self._everywhere = sum(1 << layer for layer in (0, *self._layers))
        """Multiplying a set of states by this copies it into each layer of a row."""
        self.initial = self._absorbed(sum(1 << state for state in initial)) & self._states
        self.identity = tuple(1 << state for state in range(size))
        self.letters = list(
            dict.fromkeys(tuple(map(self._row, column)) for column in zip(*table, strict=True))
        )
        self._products: list[dict[int, int]] = [{} for _ in self.letters]
        self._accepting: dict[_Matrix, int] = {}

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise _OutOfBudget

    def after(self, states: int, letter: int) -> int:
        self.spend(1)
        return self._row_times(states, letter) & self._states

    def times(self, matrix: _Matrix, letter: int) -> _Matrix:
        self.spend(2 + self._size // 8)
        try:
            return tuple(map(self._products[letter].__getitem__, matrix))
        except KeyError:
            return tuple(self._row_times(row, letter) for row in matrix)

    def accepting(self, matrix: _Matrix) -> int:
        """The states that accept a word with this matrix, repeated for ever."""
        if matrix in self._accepting:
            return self._accepting[matrix]
        self.spend(4 + self._size + self._size**2 // 16)
        reach = [row & self._states for row in matrix]
        for middle in range(self._size):
            bit, onward = 1 << middle, reach[middle]
            if onward & ~bit:
                reach = [row | onward if row & bit else row for row in reach]
        # Two states on cycles are in one component exactly if they reach the same states.
        components: dict[int, tuple[int, int]] = {}
        for state, row in enumerate(reach):
            if row >> state & 1:
                members, edges = components.get(row, (0, 0))
                components[row] = members | 1 << state, edges | matrix[state]
        good = sum(
            members
            for members, edges in components.values()
            if all(edges >> layer & members for layer in self._layers)
        )
        found = sum(1 << state for state, row in enumerate(reach) if row & good)
        self._accepting[matrix] = found
        return found

    def _row_times(self, row: int, letter: int) -> int:
        known = self._products[letter]
        if row not in known:
            self.spend(2 + (row & self._states).bit_count())
            product = 0
            for state in bits(row & self._states):
                onward = self.letters[letter][state]
                product |= onward | (row >> state & self._everywhere) * (onward & self._states)
            known[row] = self._absorbed(product)
        return known[row]

    def _row(self, edges: Sequence[Edge]) -> int:
        row = 0
        for target, marks in edges:
            row |= sum(1 << self._layers[mark] for mark in bits(marks)) + 1 << target
        return self._absorbed(row)

    def _absorbed(self, row: int) -> int:
        """Beside a path to the universal state, no other path matters."""
        return self._everywhere if row & _UNIVERSAL else row

    def _tabulate(
        self, automaton: Automaton, letters: Sequence[int]
    ) -> tuple[set[int], list[list[list[Edge]]]]:
        """An equivalent generalised Büchi automaton: its starts, and edges by state and letter.

        A state also has a set of Streett pairs whose requests it avoids for ever. The set is empty
        at first, and is guessed once. Each other pair needs its response infinitely often.
        """
        inf, pairs = automaton.acceptance
        self.spend(1 << len(pairs))
        needed = [*(response for _, response in pairs), *(1 << mark for mark in bits(inf))]
        states: list[tuple[int, int]] = []
        numbers: dict[tuple[int, int], int] = {}

        def number(state: int, avoided: int) -> int:
            if (state, avoided) not in numbers:
                universal = automaton.is_universal(state)
                states.extend([(state, avoided)] * (not universal))
                numbers[state, avoided] = 0 if universal else len(states)
            return numbers[state, avoided]

        def edges(state: int, avoided: int, letter: int) -> Iterator[Edge]:
            self.spend(_STEP_WORK)
            for target, marks in automaton.step(state, letter):
                shown = sum(1 << index for index, mark in enumerate(needed) if marks & mark)
                asked = sum(1 << index for index, pair in enumerate(pairs) if marks & pair[0])
                for guess in [avoided] if avoided else range(1 << len(pairs)):
                    self.spend(_EDGE_WORK + len(needed) // 2)
                    if not asked & guess:
                        yield number(target, guess), shown | guess

        initial = {number(state, 0) for state in automaton.initial}
        table = [[[(0, 0)] for _ in letters]]
        for state in states:
            if _STEP_WORK * len(letters) * (len(states) + 1 - len(table)) > self._left:
                raise _OutOfBudget
            table.append([list(edges(*state, letter)) for letter in letters])
        return initial, table
