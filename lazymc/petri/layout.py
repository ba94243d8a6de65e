"""Where each place's tokens lie in a packed state.

A state starts with its letter, so that a guide can mask it out. Then comes the number of steps
taken so far, if those are counted, and a field for each place. No field crosses a word.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from struct import unpack
from typing import NamedTuple

from lazymc.errors import LimitReached
from lazymc.petri.net import MOST_TOKENS, Marking

WIDEST = MOST_TOKENS.bit_length()


class Field(NamedTuple):
    offset: int
    width: int
    """0 for a place that is sliced away."""


class Layout:
    def __init__(self, atom_count: int, horizon: int, widths: Sequence[int]) -> None:
        self.atom_count, self.horizon, self.widths = atom_count, horizon, widths
        self.bits = atom_count
        self.steps = self._add(horizon.bit_length())
        self.places = [self._add(width) for width in widths]

    def _add(self, width: int) -> Field:
        if self.bits % 64 + width > 64:
            self.bits += -self.bits % 64
        self.bits += width
        return Field(self.bits - width if width else 0, width)

    def pack(self, letter: int, marking: Marking) -> int:
        words = [0] * (self.bits // 64 + 1)
        for tokens, (offset, width) in zip(marking, self.places, strict=True):
            words[offset // 64] |= tokens << offset % 64 if width else 0
        return letter | int.from_bytes(b"".join(w.to_bytes(8, "little") for w in words), "little")

    def unpack(self, state: int) -> Marking:
        words = self._words(state)
        return tuple(words[at // 64] >> at % 64 & (1 << width) - 1 for at, width in self.places)

    def variety(self, states: Iterable[int]) -> list[int]:
        """How many values each place has among them."""
        words = [set(values) for values in zip(*map(self._words, [*states] or [0]), strict=True)]
        return [
            len({w >> at % 64 & (1 << n) - 1 for w in words[at // 64]}) for at, n in self.places
        ]

    def _words(self, state: int) -> Sequence[int]:
        count = self.bits // 64 + 1
        return unpack(f"<{count}Q", state.to_bytes(8 * count, "little"))


def widened(widths: Sequence[int], marking: Sequence[int], *, others: bool) -> list[int]:
    """Wide enough for the marking, with room to spare. With `others`, each place that is no wider
    than one that was too narrow gets another bit, since it is likely to be next."""
    needed = [tokens.bit_length() if w else 0 for w, tokens in zip(widths, marking, strict=True)]
    if max(needed) > WIDEST:
        raise LimitReached("a place would have 2^62 tokens or more")
    pairs = list(zip(widths, needed, strict=True))
    narrow = max((width for width, need in pairs if width < need), default=0) * others
    return [min(WIDEST, max(n, 2 * w) if n > w else w + (0 < w <= narrow)) for w, n in pairs]
