"""What stubborn sets need to know of a formula and of a net."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from lazymc.ltl.normal import LITERAL, NEXT, RELEASE, UNTIL, Node, reachable
from lazymc.ltl.rewrite import Rewriter
from lazymc.ltl.terms import FALSE, FUTURE, TEMPORAL, TRUE, Term, atom, substituted, uses
from lazymc.petri.net import Net
from lazymc.petri.reasoning.repetition import Draining


class Demand(NamedTuple):
    """The truth of a formula depends only on these atoms, and on no count of steps after these."""

    atoms: int
    horizon: int


def demand(formula: Term, atoms: Sequence[str], constants: int, letter: int) -> Demand | None:
    """None if it may count steps at any time. The `constants` have their values in `letter`."""
    if uses(formula, TEMPORAL - FUTURE):
        return None
    values = {
        atom(name): TRUE if letter >> bit & 1 else FALSE
        for bit, name in enumerate(atoms)
        if constants >> bit & 1
    }
    root = Rewriter(tuple(atoms)).convert(substituted(formula, values))
    # A node is a Boolean combination of formulas without X, each under one of these numbers of Xs.
    delays: dict[Node, set[int]] = {}
    for node in reachable([root]):
        own = {0} if node.kind is LITERAL else set[int]().union(*map(delays.__getitem__, node.args))
        if node.kind in (UNTIL, RELEASE) and len(own) > 1:
            return None
        delays[node] = set() if node.suspendable else {d + (node.kind is NEXT) for d in own}
    return Demand(root.atoms, max(delays[root], default=0))


def sticky_transitions(net: Net, visible: Collection[int]) -> list[int]:
    """With the `visible` ones, a set of which every infinite run fires some infinitely often."""
    draining, sticky = Draining(net, range(len(net.transitions))), []
    draining.remove(list(visible))
    # A process's cycles mostly pass through the place where it starts.
    for place in sorted(
        range(len(net.places)), key=lambda p: (not net.initial[p], len(net.increasers[p]))
    ):
        if not draining.left.isdisjoint(net.decreasers[place]):
            closing = sorted(draining.left.intersection(net.increasers[place]))
            sticky += closing
            draining.remove(closing)
    return [*sticky, *draining.left]
