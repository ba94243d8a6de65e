"""Extended regular expressions as they were written; nothing here simplifies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

from lazymc.regex.charsets import ANY, CharSet, span

Kind = Literal["chars", "concat", "union", "inter", "complement", "loop"]


class Regex:
    """A set of strings. Combine with `+`, `|`, `&`, `-`, `~` and `repeat`.

    `==` is identity; `equiv` compares the sets.
    """

    __slots__ = ("chars", "high", "kind", "low", "parts")

    def __init__(
        self,
        kind: Kind,
        parts: Iterable[Regex] = (),
        *,
        chars: CharSet = (),
        low: int = 0,
        high: int | None = None,
    ) -> None:
        self.kind = kind
        self.parts = tuple(parts)
        self.chars = chars
        self.low = low
        self.high = high

    def repeat(self, low: int = 0, high: int | None = None) -> Regex:
        """From `low` to `high` times, or to any number. No string at all if `low` is the larger."""
        if low < 0:
            raise ValueError(f"cannot repeat {low} times")
        if high is not None and high < low:
            return NOTHING
        return Regex("loop", [self], low=low, high=high)

    def __add__(self, other: Regex) -> Regex:
        return Regex("concat", [self, other]) if isinstance(other, Regex) else NotImplemented

    def __or__(self, other: Regex) -> Regex:
        return Regex("union", [self, other]) if isinstance(other, Regex) else NotImplemented

    def __and__(self, other: Regex) -> Regex:
        return Regex("inter", [self, other]) if isinstance(other, Regex) else NotImplemented

    def __sub__(self, other: Regex) -> Regex:
        return self & ~other if isinstance(other, Regex) else NotImplemented

    def __invert__(self) -> Regex:
        return Regex("complement", [self])


def one_of(chars: CharSet) -> Regex:
    return Regex("chars", chars=chars)


def literal(text: str) -> Regex:
    """The expression that matches just this text."""
    letters = {letter: one_of(span(ord(letter), ord(letter))) for letter in set(text)}
    return Regex("concat", [letters[letter] for letter in text])


def xor(left: Regex, right: Regex) -> Regex:
    """The symmetric difference."""
    return (left - right) | (right - left)


def subexpressions(regex: Regex) -> Iterator[Regex]:
    seen, work = {regex}, [regex]
    while work:
        yield (regex := work.pop())
        fresh = set(regex.parts) - seen
        seen |= fresh
        work += fresh


NOTHING = one_of(())
ANY_CHARACTER = one_of(ANY)
ANYTHING = ANY_CHARACTER.repeat()
