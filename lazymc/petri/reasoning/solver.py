"""Proves that no reachable marking meets some conditions, or gives up.

It solves the state equation, and looks for a flaw in the solution. A condition that fails there is
split into its cases. Otherwise the solution may empty a trap, or fire a transition that is never
enabled; such facts are kept for later questions, as are the cores of refuted ones.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

from lazymc.petri.conditions import Condition, Constraint, Cube, at_least, is_true
from lazymc.petri.net import Net
from lazymc.petri.reasoning.state_equation import Core, Point, StateEquation
from lazymc.petri.reasoning.traps import marked_trap

_SLACK = 1e-6
_QUESTION_WORK = 40_000
_BOUNDS_WORK = 100_000
_LATEST = 32
_MOST_DEPTH = 200


class Solver:
    def __init__(self, net: Net, fired: Collection[int]) -> None:
        """The transitions that have `fired` are known not to be dead."""
        self._net = net
        self._size = sum(map(len, (*net.inputs, *net.outputs)))
        self._own_work = 0
        self._tried = set(fired)
        self._cores: dict[Constraint, list[Core]] = {}
        self._exceeds: set[tuple[int, int]] = set()
        self._until, self._bounds_work = 0, 0

    @cached_property
    def _equation(self) -> StateEquation:
        return StateEquation(self._net)

    @property
    def work(self) -> int:
        return self._own_work + (self._equation.work if "_equation" in vars(self) else 0)

    def refutes(self, conditions: Sequence[Condition], work: int = _QUESTION_WORK) -> bool:
        """Gives up after about this much work."""
        units = [each for condition in conditions if len(condition) == 1 for each in condition[0]]
        self._until = self.work + work
        return self._refuted(units, [each for each in conditions if len(each) != 1], 0) is not None

    def is_bounded(self, place: int, bound: int) -> bool:
        """Whether it is proved that the place never has more tokens."""
        if self._equation.bounds.get(place, bound + 1) <= bound:
            return True
        if (place, bound) in self._exceeds or self._bounds_work > _BOUNDS_WORK:
            return False
        work, more = self.work, Constraint(((place, 1),), bound + 1)
        found = self._equation.solve([more])
        self._bounds_work += self.work - work
        if isinstance(found, frozenset):
            self._equation.bounds[place] = bound
            return True
        self._exceeds.add((place, bound))
        return False

    def not_all(self, cube: Cube) -> list[Condition]:
        """That one of the constraints fails. If each asks for all the tokens that its place can
        have, that is also a linear constraint on their sum."""
        found: list[Condition] = [tuple((each.negated(),) for each in cube)]
        single = all(len(terms) == 1 and terms[0][1] == 1 for terms, _ in cube)
        if len(cube) > 1 and single and all(self.is_bounded(t[0][0], bound) for t, bound in cube):
            total = at_least((terms[0] for terms, _ in cube), sum(bound for _, bound in cube))
            found.append(((total.negated(),),))
        return found

    def _refuted(self, units: list[Constraint], cases: list[Condition], depth: int) -> Core | None:
        """The `units` that the refutation needs, if there is one."""
        self._own_work += 40 + 2 * len(units)
        if (core := self._known_core(units)) is not None:
            return core
        while self.work < self._until and depth < _MOST_DEPTH:
            found = self._equation.solve(units)
            if found is None:
                break
            if not isinstance(found, Point):
                for each in found:
                    self._cores.setdefault(each, []).append(found)
                return found
            self._own_work += 3 * len(cases)
            if failing := [each for each in cases if not is_true(each, found.marking, _SLACK)]:
                return self._split(units, min(failing, key=len), cases, depth)
            if not (self._add_trap(found) or self._add_dead(found)):
                break
        return None

    def _split(
        self, units: list[Constraint], split: Condition, cases: list[Condition], depth: int
    ) -> Core | None:
        others = [each for each in cases if each is not split]
        needed: set[Constraint] = set()
        for cube in split:
            core = self._refuted([*units, *cube], others, depth + 1)
            if core is None or core.isdisjoint(cube):
                return core
            needed |= core.difference(cube)
        return frozenset(needed)

    def _known_core(self, units: Sequence[Constraint]) -> Core | None:
        """It tries only the latest, as a deadlock has many that never change."""
        present, latest = set(units), units[-_LATEST:]
        strongest = {each.terms: each for each in sorted(latest)}
        for each in strongest.values():
            if each.bound > 0 and all(c < 0 for _, c in each.terms):
                return frozenset([each])
            opposite = strongest.get(each.negated().terms)
            if opposite and each.bound + opposite.bound > 0:
                return frozenset([each, opposite])
        cores = (core for each in latest for core in self._cores.get(each, ()))
        return next((core for core in cores if core <= present), None)

    def _add_trap(self, point: Point) -> bool:
        self._own_work += self._size // 3
        empty = (place for place, tokens in enumerate(point.marking) if tokens < _SLACK)
        if trap := marked_trap(self._net, empty, self._equation.dead):
            self._equation.add_fact(at_least(((place, 1) for place in trap), 1))
        return bool(trap)

    def _add_dead(self, point: Point) -> bool:
        for transition, count in enumerate(point.firings):
            if count > _SLACK and transition not in self._tried and self.work < self._until:
                self._tried.add(transition)
                if self._equation.proves_dead(transition):
                    return True
        return False
