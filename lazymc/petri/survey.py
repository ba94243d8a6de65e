"""A first look at a net for some atoms, by random walks. It shows which letters occur, and
whether stubborn sets are worth their time. All the searches for a property share it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from random import Random

from lazymc.graphs import members
from lazymc.petri import steering
from lazymc.petri.conditions import Condition, directions, is_true, places_in
from lazymc.petri.layout import WIDEST, Layout, widened
from lazymc.petri.net import Net
from lazymc.petri.reasoning.knowledge import NetKnowledge, Seen
from lazymc.petri.steps.firing import Firing
from lazymc.petri.steps.walker import Walker

_WALKS = 6
_STEPS = 1000
_MOST_WORDS = 1 << 24
"""That the walks may read, which makes those of a huge net shorter."""


class Survey:
    def __init__(self, net: Net, atoms: Sequence[Condition]) -> None:
        self.net = net
        self.atoms = atoms
        self.letter = sum(is_true(atom, net.initial) << bit for bit, atom in enumerate(atoms))
        """That of the initial marking."""
        self.touched = [members(up | down) for up, down in directions(net, atoms)]
        """For each transition, the atoms that it may change."""
        read = places_in(atoms)
        self.idle = [p for p, readers in enumerate(net.consumers) if not (readers or p in read)]
        """The places that decide nothing."""

    def first_widths(self, *, sliced: bool) -> list[int]:
        """A guess. A search that meets a larger marking starts again with more bits."""
        net = self.net
        most = max((tokens for tokens in net.initial), default=0)
        widths = [
            max(1, tokens, most * bool(net.increasers[place])).bit_length()
            for place, tokens in enumerate(net.initial)
        ]
        for place in self.idle if sliced else ():
            widths[place] = 0
        return widths

    def firing(self, layout: Layout) -> Firing:
        return Firing(self.net, layout, self.atoms, self.touched)

    def wider(self, layout: Layout, state: int, *, others: bool) -> list[int]:
        """Widths for the successors of a packed state."""
        net, marking = self.net, layout.unpack(state)
        most: list[int] = list(marking)
        for transition, effect in enumerate(net.effects):
            for place, change in effect if net.is_enabled(transition, marking) else ():
                most[place] = max(most[place], marking[place] + change)
        return widened(layout.widths, most, others=others)

    def walks(self, layout: Layout, firing: Firing, count: int, steps: int) -> Seen:
        seen, random = Seen(letters={self.letter}), Random(0)
        start = layout.pack(self.letter, self.net.initial)
        steps = 1 + min(steps, _MOST_WORDS // _WALKS // (1 + layout.bits // 64 + len(self.touched)))
        for number in range(count):
            kind = steering.KINDS[number % len(steering.KINDS)]
            walker = Walker(firing, steering.biases(kind, self.net, self.atoms, random), number, 1)
            taken, _, outgrown = walker.walk(start, steps)
            letter = self.letter
            for transition, following in taken:
                seen.firings.add((letter, transition, following))
                seen.letters.add(letter := following)
            if len(taken) < steps and not outgrown:
                seen.ends.add(letter)
        return seen

    @cached_property
    def seen(self) -> Seen:
        widths = [width and min(WIDEST, width + 8) for width in self.first_widths(sliced=True)]
        layout = Layout(len(self.atoms), 0, widths)
        return self.walks(layout, self.firing(layout), _WALKS, _STEPS)

    @cached_property
    def knowledge(self) -> NetKnowledge:
        return NetKnowledge(self.net, self.atoms, self.letter, self.seen)
