"""The biases of random walks. No one kind finds every violation, so they take turns.

A bias below 0 favours a transition. The noise that is added to it is between 0 and 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from lazymc.petri.conditions import Condition
from lazymc.petri.net import Net

KINDS = ("uniform", "prioritised", "directed", "weighted", "directed")
_DECAY = 0.7
_MOST_ROUNDS = 30


def biases(kind: str, net: Net, atoms: Sequence[Condition], random: Random) -> list[float]:
    """Priorities keep a few transitions firing, which closes cycles and empties places."""
    if kind == "directed" and any(atoms):
        return _directed(net, atoms, random)
    spread = {"uniform": 0, "weighted": 1}.get(kind, 100)
    return [spread * random.random() for _ in net.transitions]


def _directed(net: Net, atoms: Sequence[Condition], random: Random) -> list[float]:
    """Picks values for some atoms, and favours what moves tokens towards those."""
    values = [0.0] * len(net.places)
    for atom in random.sample([each for each in atoms if each], 1) + [
        a for a in atoms if a and random.random() < 0.3
    ]:
        sign = random.choice([1, -1])
        for terms, _ in random.choice(atom):
            for place, coefficient in terms:
                values[place] += sign if coefficient > 0 else -sign
    # A token is worth a little of what it can be turned into.
    layer = [place for place, value in enumerate(values) if value > 0]
    for _ in range(_MOST_ROUNDS):
        sources = {p: values[q] for q in layer for t in net.increasers[q] for p, _ in net.inputs[t]}
        layer = [place for place in sources if not values[place]]
        for place in layer:
            values[place] = _DECAY * sources[place]
    strength, spread = random.choice([3, 30, 1000]), random.choice([0, 0, 3])
    return [
        spread * random.random() - strength * sum(values[p] * change for p, change in effect)
        for effect in net.effects
    ]
