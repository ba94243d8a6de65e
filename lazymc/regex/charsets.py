"""Sets of Unicode characters, and their minterms: the classes that no set splits."""

from __future__ import annotations

import re
import sys
import unicodedata
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import groupby, pairwise
from typing import TypeAlias

CharSet: TypeAlias = tuple[int, ...]
"""The code points at which membership changes, ascending: (a, b, c, d) is [a, b) and [c, d)."""

END = sys.maxunicode + 1
ANY: CharSet = (0, END)

# A witness takes each character from the first of these ranges that has a suitable one.
_READABLE = ((0x61, 0x7B), (0x30, 0x3A), (0x41, 0x5B), (0x21, 0x7F), (0x20, 0x21), (0xA1, 0xD800))


def span(first: int, last: int) -> CharSet:
    return (first, last + 1) if first <= last else ()


def ranges(chars: CharSet) -> Iterable[tuple[int, int]]:
    return zip(chars[::2], chars[1::2], strict=True)


def contains(chars: CharSet, code: int) -> bool:
    return bisect_right(chars, code) % 2 == 1


def invert(chars: CharSet) -> CharSet:
    return tuple(sorted(set(chars) ^ set(ANY)))


def unite(sets: Iterable[CharSet]) -> CharSet:
    bounds: list[int] = []
    for start, end in sorted(part for chars in sets for part in ranges(chars)):
        if bounds and start <= bounds[-1]:
            bounds[-1] = max(bounds[-1], end)
        else:
            bounds += start, end
    return tuple(bounds)


@cache
def shorthand(letter: str) -> CharSet:
    """What `\\d`, `\\s`, `\\w` and their capitals mean to Python's `re`."""
    return tuple(n for run in re.finditer(rf"\{letter}+", _all_characters()) for n in run.span())


def category(name: str) -> CharSet | None:
    """A general category, such as Lu, or a family of them, such as L."""
    found = [chars for key, chars in _categories().items() if name in (key, key[0])]
    return unite(found) if found else None


def _all_characters() -> str:
    # Lays out UTF-32 a byte column at a time, which is ten times as fast as a million `chr`.
    data = bytearray(4 * END)
    data[0::4] = bytes(range(256)) * (END >> 8)
    data[1::4] = b"".join(bytes([n]) * 256 for n in range(256)) * (END >> 16)
    data[2::4] = b"".join(bytes([n]) * 65536 for n in range(END >> 16))
    return data.decode("utf-32-le", "surrogatepass")


@cache
def _categories() -> dict[str, CharSet]:
    bounds: defaultdict[str, list[int]] = defaultdict(list)
    start = 0
    for name, run in groupby(map(unicodedata.category, _all_characters())):
        end = start + len(list(run))
        bounds[name] += start, end
        start = end
    return {name: tuple(chars) for name, chars in bounds.items()}


class Minterms:
    """Splits the characters below `end` into classes, so that each predicate is a mask of bits.

    The lower a class's bit, the more readable its example.
    """

    def __init__(self, predicates: Iterable[CharSet], end: int) -> None:
        sets = list(set(predicates))
        cuts = sorted({0, end, *(n for chars in sets for n in chars if n < end)})
        flips = [0] * (len(cuts) + 1)
        for number, chars in enumerate(sets):
            for bound in chars:
                flips[bisect_left(cuts, bound)] ^= 1 << number
        examples: dict[int, tuple[int, int]] = {}
        inside, signatures = 0, []
        for flip, (start, stop) in zip(flips, pairwise(cuts), strict=False):
            inside ^= flip
            signatures.append(inside)
            example = _example(start, stop)
            examples[inside] = min(examples.get(inside, example), example)
        order = sorted(examples, key=examples.__getitem__)
        bits = {signature: 1 << number for number, signature in enumerate(order)}
        self._cuts = cuts
        self._bits = [bits[signature] for signature in signatures]
        self._examples = [chr(examples[signature][1]) for signature in order]
        self.everything = (1 << len(order)) - 1

    def mask(self, chars: CharSet) -> int:
        """The minterms of `chars`, which must be one of the predicates."""
        mask = 0
        for start, stop in ranges(chars):
            for bit in self._bits[bisect_left(self._cuts, start) : bisect_left(self._cuts, stop)]:
                mask |= bit
        return mask

    def example(self, mask: int) -> str:
        return self._examples[(mask & -mask).bit_length() - 1]


def _example(start: int, stop: int) -> tuple[int, int]:
    for rank, (low, high) in enumerate(_READABLE):
        if max(start, low) < min(stop, high):
            return rank, max(start, low)
    return len(_READABLE), stop - 1
