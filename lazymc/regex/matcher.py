"""Matches a string straight from the definitions, to validate every witness.

It shares nothing with the derivatives. An expression maps a set of positions at which it may start
to those at which it may end, and a set of positions is the bits of an int.
"""

from __future__ import annotations

from lazymc.regex.charsets import CharSet, contains
from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.syntax import Regex

_REMEMBERED_BITS = 1 << 30


def matches(regex: Regex, text: str) -> bool:
    return bool(trampoline(_Matcher(text).ends(regex, 1)) >> len(text))


class _Matcher:
    def __init__(self, text: str) -> None:
        self._text = text
        self._everywhere = (2 << len(text)) - 1
        self._before: dict[CharSet, int] = {}
        self._known: dict[tuple[Regex, int], int] = {}

    def ends(self, regex: Regex, starts: int) -> Call[int]:
        if regex.kind == "chars" or not starts:
            return (starts & self._positions_before(regex.chars)) << 1
        if (ends := self._known.get((regex, starts))) is not None:
            return ends
        ends = 0
        if regex.kind == "concat":
            ends = starts
            for part in regex.parts:
                ends = yield self.ends(part, ends)
        elif regex.kind == "union":
            for part in regex.parts:
                ends |= yield self.ends(part, starts)
        elif regex.kind == "loop":
            ends = yield self._loop(regex, starts)
        else:
            left = starts
            while start := left & -left:
                left ^= start
                ends |= yield self._boolean(regex, start)
        if len(self._known) * len(self._text) > _REMEMBERED_BITS:
            self._known.clear()
        self._known[regex, starts] = ends
        return ends

    def _positions_before(self, chars: CharSet) -> int:
        if chars not in self._before:
            digits = {ord(c): "01"[contains(chars, ord(c))] for c in set(self._text)}
            self._before[chars] = int("0" + self._text.translate(digits)[::-1], 2)
        return self._before[chars]

    def _loop(self, loop: Regex, reached: int) -> Call[int]:
        (body,) = loop.parts
        for _ in range(loop.low):
            before, reached = reached, (yield self.ends(body, reached))
            if reached == before:
                break
        fresh, rounds = reached, loop.low
        while fresh and rounds != loop.high:
            fresh = (yield self.ends(body, fresh)) & ~reached
            reached |= fresh
            rounds += 1
        return reached

    def _boolean(self, regex: Regex, start: int) -> Call[int]:
        """An intersection or complement is about one substring, so it takes a single start."""
        ends = self._everywhere & -start
        for part in regex.parts:
            found = yield self.ends(part, start)
            ends &= ~found if regex.kind == "complement" else found
        return ends
