"""The state equation as a linear program: a reachable marking is `m = m0 + C x` for some `x >= 0`.

That covers every place invariant. "Infeasible" is believed only with a certificate that has been
checked in whole numbers (Farkas' lemma): a weighted sum of the rows that no `m` and `x` can meet.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from lazymc.petri.conditions import Constraint, enabling
from lazymc.petri.net import Arcs, Net
from lazymc.petri.reasoning.certificates import (
    INFINITY,
    new_program,
    sparse,
    weighted,
    whole_numbers,
)

Core = frozenset[Constraint]
"""Constraints that no reachable marking meets together."""


class Point(NamedTuple):
    marking: Sequence[float]
    firings: Sequence[float]


class StateEquation:
    def __init__(self, net: Net) -> None:
        self.work = 2000 + sum(map(len, net.effects))
        self.dead: set[int] = set()
        """Transitions that are proved never to fire."""
        self.bounds: dict[int, int] = {}
        """For some places, a number of tokens that they never exceed."""
        self._net = net
        self._places = places = len(net.places)
        self._rows: dict[Arcs, int] = {}
        self._facts: dict[int, Constraint] = {}
        self._assumed: dict[int, Constraint] = {}
        """Both are by row. One place's own constraints are rows too."""
        self._program = program = new_program()
        initial = [float(tokens) for tokens in net.initial]
        program.addRows(places, initial, initial, 0, [0] * places, [], [])
        columns: list[Arcs] = [((place, 1),) for place in range(places)]
        columns += [tuple((place, -change) for place, change in arcs) for arcs in net.effects]
        count = len(columns)
        costs = [0.0] * places + [1.0] * (count - places)
        program.addCols(count, costs, [0.0] * count, [INFINITY] * count, *sparse(columns))

    def add_fact(self, fact: Constraint) -> None:
        """It must hold in every reachable marking."""
        self._facts[self._add_row(fact.terms, fact.bound)] = fact

    def proves_dead(self, transition: int) -> bool:
        """When a transition is first enabled, it has not fired yet. That is assumed only for this
        question, so an exception in the middle leaves no false fact behind."""
        column = self._places + transition
        self._program.changeColBounds(column, 0, 0)
        if isinstance(self.solve(enabling(self._net, transition), transition), frozenset):
            self.dead.add(transition)
            return True
        self._program.changeColBounds(column, 0, INFINITY)
        return False

    def solve(self, constraints: Collection[Constraint], unfired: int = -1) -> Point | Core | None:
        """None if the solver fails, or its certificate does."""
        self._assume(constraints)
        program = self._program
        program.run()
        size = self._places + len(self._net.transitions) + len(self._rows)
        self.work += (
            100 + size + program.getInfoValue("simplex_iteration_count")[1] * (4 + size // 64)
        )
        status = program.getModelStatus().name
        if status == "kOptimal":
            values = program.getSolution().col_value
            return Point(values[: self._places], values[self._places :])
        if status != "kInfeasible":
            return None
        _, found, ray = program.getDualRay()
        if not found:
            return None
        (rows,) = ray.nonzero()
        multipliers = whole_numbers(zip(rows.tolist(), ray[rows].tolist(), strict=True))
        self.work += 10 * len(multipliers)
        return self._certified(multipliers, unfired)

    def _assume(self, constraints: Iterable[Constraint]) -> None:
        wanted: dict[int, Constraint] = {}
        for each in constraints:
            if each.terms not in self._rows:
                self._rows[each.terms] = self._add_row(each.terms, -INFINITY)
            row = self._rows[each.terms]
            wanted[row] = max(each, wanted.get(row, each))
        for row in self._assumed.keys() - wanted.keys():
            self._program.changeRowBounds(row, -INFINITY, INFINITY)
        for row, each in wanted.items():
            if self._assumed.get(row) != each:
                self._program.changeRowBounds(row, each.bound, INFINITY)
        self._assumed = wanted
        self.work += len(wanted)

    def _add_row(self, terms: Arcs, least: float) -> int:
        self._program.addRows(1, [least], [INFINITY], *sparse([terms]))
        self.work += 30 + len(terms)
        return self._places + len(self._rows) + len(self._facts)

    def _certified(self, multipliers: dict[int, int], unfired: int = -1) -> Core | None:
        """The rows, so weighted, add up to `a m + b x >= c`. If no coefficient is positive and c
        is, nothing can meet that."""
        net = self._net
        weights = {row: y for row, y in multipliers.items() if row < self._places}
        coefficients = dict(weights)
        least = sum(y * net.initial[place] for place, y in weights.items())
        core = []
        for row, y in multipliers.items():
            each = self._assumed.get(row) or self._facts.get(row)
            if row < self._places or each is None or y < 0:
                continue
            core += [each] * (row in self._assumed)
            least += y * each.bound
            for place, c in each.terms:
                coefficients[place] = coefficients.get(place, 0) + y * c
        if least <= 0 or any(c > 0 for c in coefficients.values()):
            return None
        touching = {t for p in weights for t in (*net.increasers[p], *net.decreasers[p])}
        self.work += len(touching)
        if any(weighted(weights, net.effects[t]) < 0 for t in touching - self.dead - {unfired}):
            return None
        if unfired not in touching and all(y < 0 for y in weights.values()):
            self._note_bounds(weights)
        return frozenset(core)

    def _note_bounds(self, weights: dict[int, int]) -> None:
        """No transition lowers this sum, whose weights are all negative."""
        total = sum(y * self._net.initial[place] for place, y in weights.items())
        for place, y in weights.items():
            self.bounds[place] = min(total // y, self.bounds.get(place, total // y))
