"""Conditions on a marking: linear constraints, in disjunctive normal form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import gcd
from typing import NamedTuple

from lazymc.petri.net import Arcs, Net, summed


class Constraint(NamedTuple):
    """The sum of each place's tokens times its coefficient is at least `bound`."""

    terms: Arcs
    bound: int

    def negated(self) -> Constraint:
        return Constraint(tuple((place, -c) for place, c in self.terms), 1 - self.bound)

    def change(self, effect: Mapping[int, int]) -> int:
        """By how much a transition with this effect changes the sum."""
        return sum(c * effect[place] for place, c in self.terms if place in effect)


Cube = tuple[Constraint, ...]
"""All of them hold."""
Condition = tuple[Cube, ...]
"""One of them holds."""


def at_least(terms: Iterable[tuple[int, int]], bound: int) -> Constraint:
    """In lowest terms. Tokens are whole, so the bound is rounded up."""
    arcs = summed(terms)
    divisor = gcd(*(c for _, c in arcs)) or 1
    return Constraint(tuple((place, c // divisor) for place, c in arcs), -(-bound // divisor))


def enabling(net: Net, transition: int) -> Cube:
    return tuple(Constraint(((place, 1),), weight) for place, weight in net.inputs[transition])


def is_true(condition: Condition, marking: Sequence[float], slack: float = 0) -> bool:
    # Plain loops, as each step of a trace comes here several times.
    for cube in condition:
        for terms, bound in cube:
            total: float = slack
            for place, coefficient in terms:
                total += coefficient * marking[place]
            if total < bound:
                break
        else:
            return True
    return False


def before(condition: Condition, effect: Mapping[int, int]) -> Condition:
    """What holds before a transition with this effect, if `condition` holds after it."""
    return tuple(
        tuple(Constraint(each.terms, each.bound - each.change(effect)) for each in cube)
        for cube in condition
    )


def places_in(conditions: Iterable[Condition]) -> set[int]:
    return {p for each in conditions for cube in each for terms, _ in cube for p, _ in terms}


def directions(net: Net, atoms: Sequence[Condition]) -> list[tuple[int, int]]:
    """For each transition, the atoms that it may make true and those that it may make false."""
    raising, lowering = [0] * len(net.transitions), [0] * len(net.transitions)
    for bit, atom in enumerate(atoms):
        for terms in {each.terms for cube in atom for each in cube}:
            changes: dict[int, int] = {}
            for place, coefficient in terms:
                for transition in (*net.increasers[place], *net.decreasers[place]):
                    change = coefficient * dict(net.effects[transition])[place]
                    changes[transition] = changes.get(transition, 0) + change
            for transition, change in changes.items():
                raising[transition] |= (change > 0) << bit
                lowering[transition] |= (change < 0) << bit
    return list(zip(raising, lowering, strict=True))
