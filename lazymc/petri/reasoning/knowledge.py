"""What a net's structure says about its letters, for a guide.

Level 0 knows which way each transition can move each atom. Level 1 refutes letters and deadlocks
with the state equation, and steps that cannot repeat for ever. Level 2 refutes single firings, and
level 3 does so for each transition that is to repeat. Whatever a random walk has met is not tried.
"""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

from lazymc.frontends.model import Knowledge, LetterStep
from lazymc.graphs import members
from lazymc.petri.conditions import Condition, Cube, before, directions, enabling
from lazymc.petri.net import Net
from lazymc.petri.reasoning.repetition import Draining, repeatable
from lazymc.petri.reasoning.solver import Solver

_MOST_CHANGING = 10
"""The most atoms that one transition may change, for the letters after it to be listed."""
_DEADLOCK_WORK = 150_000
_SHARED_BY = 8
"""Each property pays this part of the work that is done once for the net."""


@dataclass
class Seen:
    """What random walks have met."""

    firings: set[tuple[int, int, int]] = field(default_factory=set)
    """Each is a letter, a transition and the next letter."""
    letters: set[int] = field(default_factory=set)
    ends: set[int] = field(default_factory=set)
    """The letters of deadlocks."""


class NetKnowledge(Knowledge):
    name = "the state equation"
    levels = 4

    def __init__(self, net: Net, atoms: Sequence[Condition], first: int, seen: Seen) -> None:
        """`first` is the letter of the initial marking."""
        self.mask = (1 << len(atoms)) - 1
        self._end = self.mask + 1
        self._net = net
        self._atoms = atoms
        self._first = first
        self._seen = seen
        self._steps_seen = {(source, target) for source, _, target in seen.firings}
        self._solver = Solver(net, {transition for _, transition, _ in seen.firings})
        self._own_work, self._has_paid = 0, False
        self._kinds: dict[tuple[int, int], list[int]] = {}
        """The transitions, by the atoms that they may make true and false."""
        for transition, kind in enumerate(directions(net, atoms)):
            self._kinds.setdefault(kind, []).append(transition)
        self._fires: dict[tuple[int, int, int], bool] = {}
        self._repeatable: dict[frozenset[int], set[int]] = {}
        self._literal = cache(self._conditions_of)
        self._may_occur = cache(self._try_letter)
        self._may_end = cache(self._try_deadlock)

    @property
    def work(self) -> int:
        return self._own_work + self._solver.work

    @cached_property
    def constants(self) -> int:
        """The atoms that are proved to keep their first value."""
        changing = 0
        for letter in self._seen.letters:
            changing |= letter ^ self._first
        movable = 0
        for raising, lowering in self._kinds:
            movable |= raising & ~self._first | lowering & self._first
        found = self.mask & ~movable
        for bit in members(movable & ~changing):
            found |= self._solver.refutes(self._literal(bit, not self._first >> bit & 1)) << bit
        return found

    def successors(self, letter: int, level: int) -> Iterable[int] | None:
        if letter & self._end:
            return (letter,)
        free = ~self.constants if level else self.mask
        found = {letter | self._end: None}
        for changing in {(up & ~letter | down & letter) & free for up, down in self._kinds}:
            if changing.bit_count() > _MOST_CHANGING:
                return None
            found |= dict.fromkeys(letter ^ subset for subset in _subsets(changing))
        self._own_work += len(self._kinds) + len(found)
        return sorted(found)

    def may_step(self, source: int, target: int, level: int) -> Generator[None, None, bool]:
        if not level or source & self._end or (source, target) in self._steps_seen:
            return True
        if target & self._end:
            return self._may_end(source)
        if not self._may_occur(target):
            return False
        for transition in self._candidates(source, target):
            if level == 1 or self._may_fire(source, transition, target):
                return True
            yield
        return False

    def recurring(
        self, steps: Collection[LetterStep], level: int
    ) -> Generator[None, None, set[LetterStep]]:
        if any(source & self._end for source, _ in steps):
            return set(steps)
        taking: dict[int, list[LetterStep]] = {}
        for step in sorted(steps):
            for transition in self._candidates(*step):
                taking.setdefault(transition, []).append(step)
        self._own_work += sum(map(len, taking.values())) // 2
        left = self._repeat(frozenset(taking), level)
        for transition in sorted(left) if level == 3 else ():
            own = taking[transition]
            if not any((a, transition, b) in self._seen.firings for a, b in own):
                while own and not self._may_fire(own[-1][0], transition, own[-1][1]):
                    own.pop()
                    yield
                yield
        left = self._repeat(frozenset(t for t in left if taking[t]), level) if level == 3 else left
        return {step for transition in left for step in taking[transition]}

    def _repeat(self, transitions: frozenset[int], level: int) -> set[int]:
        if not level:
            self._own_work += len(self._net.places) + len(transitions)
            return Draining(self._net, transitions).left
        if transitions not in self._repeatable:
            self._repeatable[transitions], work = repeatable(self._net, transitions)
            self._own_work += work
        return self._repeatable[transitions]

    def _candidates(self, source: int, target: int) -> Iterator[int]:
        """The transitions that are not yet known never to lead from one letter to the other."""
        for (raising, lowering), transitions in self._kinds.items():
            if not (target & ~source & ~raising or source & ~target & ~lowering):
                yield from (t for t in transitions if self._fires.get((source, t, target), True))

    def _conditions_of(self, bit: int, value: bool) -> list[Condition]:
        atom = self._atoms[bit]
        return [atom] if value else [each for cube in atom for each in self._solver.not_all(cube)]

    def _conditions(self, letter: int) -> list[Condition]:
        bits = members(self.mask & ~self.constants)
        return [each for bit in bits for each in self._literal(bit, bool(letter >> bit & 1))]

    def _try_letter(self, letter: int) -> bool:
        return letter in self._seen.letters or not self._solver.refutes(self._conditions(letter))

    def _may_fire(self, source: int, transition: int, target: int) -> bool:
        key = source, transition, target
        if key not in self._fires:
            effect = dict(self._net.effects[transition])
            conditions = [(enabling(self._net, transition),), *self._conditions(source)]
            conditions += [before(each, effect) for each in self._conditions(target)]
            self._own_work += 10 * len(conditions)
            self._fires[key] = not self._solver.refutes(list(dict.fromkeys(conditions)))
        return self._fires[key]

    @cached_property
    def _enabling(self) -> set[Cube]:
        return {enabling(self._net, t) for t in range(len(self._net.transitions))}

    def _try_deadlock(self, letter: int) -> bool:
        if letter in self._seen.ends:
            return True
        if any(self._enabling.issuperset(self._atoms[bit]) for bit in members(letter)):
            return False
        conditions, work = _deadlock(self._net, bool(self._seen.ends))
        self._own_work += work * (not self._has_paid)
        self._has_paid = True
        return conditions is not None and not self._solver.refutes(
            [*self._conditions(letter), *conditions]
        )


@lru_cache(maxsize=2)
def _deadlock(net: Net, met: bool) -> tuple[list[Condition] | None, int]:
    """What holds in one, or None if none was `met` and there is provably none; and the work."""
    solver = Solver(net, ())
    cubes = dict.fromkeys(enabling(net, t) for t in range(len(net.transitions)))
    conditions = [each for cube in cubes for each in solver.not_all(cube)]
    refuted = not met and solver.refutes(conditions, _DEADLOCK_WORK)
    return None if refuted else conditions, solver.work // _SHARED_BY


def _subsets(bits: int) -> Iterator[int]:
    subset = bits
    while subset:
        yield subset
        subset = subset - 1 & bits
    yield 0
