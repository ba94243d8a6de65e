"""Which transitions can fire infinitely often, in a run that in the end fires only some of them.

Give the places weights of 0 or more, such that none of those transitions raises the weighted sum
of the tokens. The sum is never negative, so each that lowers it fires only finitely often.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from lazymc.petri.net import Net
from lazymc.petri.reasoning.certificates import (
    INFINITY,
    new_program,
    sparse,
    weighted,
    whole_numbers,
)


class Draining:
    """The cheap case, with one place at a time: what takes from a place that nothing refills."""

    def __init__(self, net: Net, transitions: Iterable[int]) -> None:
        self.left = set(transitions)
        self._net = net
        self._refills = [len(self.left.intersection(each)) for each in net.increasers]
        dry = (place for place, count in enumerate(self._refills) if not count)
        self.remove([t for place in dry for t in net.decreasers[place]])

    def remove(self, transitions: list[int]) -> None:
        """These, and those that cannot go on for ever without them."""
        for transition in transitions:
            if transition in self.left:
                self.left.remove(transition)
                for place, change in self._net.effects[transition]:
                    self._refills[place] -= change > 0
                    if change > 0 and not self._refills[place]:
                        transitions += self._net.decreasers[place]


def repeatable(net: Net, transitions: Collection[int]) -> tuple[set[int], int]:
    """At least those that can, and the work."""
    left = sorted(Draining(net, transitions).left)
    work = len(net.places) + 2 * len(transitions)
    if not left:
        return set(), work
    # A column for each place's weight, and for each transition one that is up to 1 if it lowers.
    program, places, count = new_program(), len(net.places), len(left)
    costs, uppers = [0.0] * places + [-1.0] * count, [INFINITY] * places + [1.0] * count
    program.addCols(
        places + count, costs, [0.0] * (places + count), uppers, 0, [0] * len(costs), [], []
    )
    rows = [(*net.effects[transition], (places + k, 1)) for k, transition in enumerate(left)]
    program.addRows(count, [-INFINITY] * count, [0.0] * count, *sparse(rows))
    program.run()
    work += (
        1000 + 10 * count + program.getInfoValue("simplex_iteration_count")[1] * (4 + count // 64)
    )
    weights = whole_numbers(enumerate(program.getSolution().col_value[:places]))
    changes = {transition: weighted(weights, net.effects[transition]) for transition in left}
    if min(weights.values(), default=0) < 0 or max(changes.values()) > 0:
        return set(left), work
    return {transition for transition, change in changes.items() if not change}, work
