"""Random Kripke structures, with or without fairness sets, and the ways to make one smaller."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

from lazymc.oracles.chunks import chunks


class State(NamedTuple):
    labels: tuple[str, ...]
    edges: tuple[tuple[int, int], ...]
    """The target and the fairness sets of each."""


@dataclass(frozen=True)
class Structure:
    states: tuple[State, ...]
    initial: tuple[int, ...]
    atoms: tuple[str, ...]
    fair_sets: int | None = None
    """None for Kripke text, and a number for HOA."""

    @property
    def file(self) -> str:
        return "model.txt" if self.fair_sets is None else "model.hoa"

    @property
    def text(self) -> str:
        return "\n".join([*(self._kripke() if self.fair_sets is None else self._hoa()), ""])

    def _kripke(self) -> Iterator[str]:
        yield "init " + " ".join(f"s{start}" for start in self.initial)
        if self.atoms:
            yield "atoms " + " ".join(self.atoms)
        for number, (labels, edges) in enumerate(self.states):
            yield " ".join([f"s{number}:", *labels, "->", *(f"s{target}" for target, _ in edges)])

    def _hoa(self) -> Iterator[str]:
        sets = range(self.fair_sets or 0)
        yield f"HOA: v1\nStates: {len(self.states)}"
        yield from (f"Start: {start}" for start in self.initial)
        yield " ".join([f"AP: {len(self.atoms)}", *(f'"{atom}"' for atom in self.atoms)])
        yield f"Acceptance: {len(sets)} " + (" & ".join(f"Inf({i})" for i in sets) or "t")
        yield "--BODY--"
        for number, (labels, edges) in enumerate(self.states):
            literals = [f"{'' if a in labels else '!'}{bit}" for bit, a in enumerate(self.atoms)]
            yield f"State: [{' & '.join(literals) or 't'}] {number}"
            for target, marks in edges:
                listed = " ".join(str(i) for i in sets if marks >> i & 1)
                yield f"  {target} {{{listed}}}" if listed else f"  {target}"
        yield "--END--"

    def smaller(self) -> Iterator[Structure]:
        """The boldest first."""
        for chunk in chunks(len(self.states)):
            for bypass in (False, True):
                if (rest := self._without_states(set(chunk), bypass=bypass)).initial:
                    yield rest
        for chunk in chunks(len(self.atoms)):
            gone = {self.atoms[index] for index in chunk}
            states = tuple(s._replace(labels=_except(s.labels, gone)) for s in self.states)
            yield replace(self, states=states, atoms=_except(self.atoms, gone))
        for chunk in chunks(self.fair_sets or 0):
            yield self._without_sets(chunk)
        if self.fair_sets == 0:
            yield replace(self, fair_sets=None)
        if len(self.initial) > 1:
            yield from (replace(self, initial=(start,)) for start in self.initial)
        for number, (labels, edges) in enumerate(self.states):
            others = [State(labels, edges[:i] + edges[i + 1 :]) for i in range(len(edges))]
            others += [State(_except(labels, {label}), edges) for label in labels]
            for other in others:
                before, after = self.states[:number], self.states[number + 1 :]
                yield replace(self, states=(*before, other, *after))

    def _without_states(self, gone: Set[int], *, bypass: bool) -> Structure:
        """With `bypass`, an edge into what is gone leads to where that first leads out again."""
        kept = [number for number in range(len(self.states)) if number not in gone]
        numbers = {old: new for new, old in enumerate(kept)}
        for old in sorted(gone, reverse=True) if bypass else ():
            exits = [numbers[target] for target, _ in self.states[old].edges if target in numbers]
            if exits:
                numbers[old] = exits[0]
        states = tuple(
            State(labels, tuple((numbers[to], marks) for to, marks in edges if to in numbers))
            for labels, edges in (self.states[old] for old in kept)
        )
        initial = dict.fromkeys(numbers[start] for start in self.initial if start in numbers)
        return replace(self, states=states, initial=tuple(initial))

    def _without_sets(self, gone: range) -> Structure:
        def cut(marks: int) -> int:
            return marks >> gone.stop << gone.start | marks % (1 << gone.start)

        states = tuple(
            State(labels, tuple((target, cut(marks)) for target, marks in edges))
            for labels, edges in self.states
        )
        return replace(self, states=states, fair_sets=(self.fair_sets or 0) - len(gone))


def _except(names: Sequence[str], gone: Set[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in gone)


def random_structure(
    random: Random, size: int, densities: Mapping[str, float], fair_sets: int | None = None
) -> Structure:
    """`densities` gives, for each atom, the chance that a state has it."""
    targets = random.choice([_scattered, _ring, _layered, _layered])(random, size)
    ends = random.choice([0, 0, 0.05, 0.25]) * min(1, 20 / size)
    # With many sets nearly all must be common, or no run is fair and every property holds.
    count = fair_sets or 0
    shares = [random.choice([0.2, 0.5]) if random.random() * count < 3 else 1 for _ in range(count)]

    def marks() -> int:
        return sum((random.random() < share) << i for i, share in enumerate(shares))

    states = tuple(
        State(
            tuple(atom for atom, density in densities.items() if random.random() < density),
            () if random.random() < ends else tuple((target, marks()) for target in successors),
        )
        for successors in targets
    )
    extra = [random.randrange(size) for _ in range(random.choice([0, 0, 0, 1, 2]))]
    return Structure(states, tuple(dict.fromkeys([0, *extra])), tuple(densities), fair_sets)


def _scattered(random: Random, size: int) -> list[list[int]]:
    most = min(size, random.choice([1, 2, 2, 3, 4]) if size < 100 else 3)
    return [random.sample(range(size), random.randint(1, most)) for _ in range(size)]


def _ring(random: Random, size: int) -> list[list[int]]:
    """One long cycle behind a prefix, and some chords: cycles that share states merge late."""
    targets = [[state + 1] for state in range(size - 1)] + [[random.randrange(size)]]
    for _ in range(random.randint(0, 1 + size // 2)):
        chosen = random.choice(targets)
        chosen.insert(random.randint(0, len(chosen)), random.randrange(size))
    return targets


def _layered(random: Random, size: int) -> list[list[int]]:
    """A row of small components: most die, while the search still has somewhere to go."""
    width = random.randint(1, 5)
    targets = []
    for state in range(size):
        first = state - state % width
        chosen = [state + 1 if state + 1 < size else first]
        if random.random() < 0.6:
            chosen.append(random.randint(first, state))
        if random.random() < 0.3:
            chosen.append(random.randint(state, min(size - 1, state + 3 * width)))
        random.shuffle(chosen)
        targets.append(chosen)
    return targets
