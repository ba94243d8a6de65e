"""The exceptions that end a run, one class for each exit status."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_EXCERPT = 100


@dataclass(frozen=True)
class Place:
    """A location in the user's input. Lines and columns count from 1; 0 means not known."""

    file: str = ""
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""
    """The whole line on which the location lies."""

    @classmethod
    def at(cls, text: str, offset: int, length: int = 1, file: str = "") -> Place:
        """The place of `text[offset]`."""
        start = text.rfind("\n", 0, offset) + 1
        end = text.find("\n", offset)
        line = text[start:] if end < 0 else text[start:end]
        return cls(file, text.count("\n", 0, start) + 1, offset - start + 1, length, line)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.file and self.line else self.file


class InputError(Exception):
    """Bad input or usage, with its place, its cause and a remedy."""

    trace: Any = None
    """For an error in a Python model's own code: a `Counterexample` that leads to it."""

    def __init__(self, cause: str, place: Place | None = None, remedy: str = "") -> None:
        super().__init__(cause, place, remedy)
        self.cause = cause
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        place = self.place or Place()
        lines = [f"{place}: {self.cause}" if place.file else self.cause]
        pointer = ""
        if place.text.strip():
            start = max(0, place.column - 1 - _EXCERPT // 2) if len(place.text) > _EXCERPT else 0
            excerpt = place.text[start : start + _EXCERPT]
            lines.append("  " + "".join(c if c.isprintable() else " " for c in excerpt))
            if place.column:
                indent = place.column - 1 - start
                pointer = " " * indent + "^" * max(1, min(place.length, _EXCERPT - indent)) + " "
        if pointer or self.remedy:
            lines.append(f"  {pointer}{self.remedy}".rstrip())
        if self.trace:
            lines += ["the run that leads there:", *str(self.trace).split("\n")[1:]]
        return "\n".join(lines)


class InternalError(Exception):
    """A bug in lazymc, such as a counterexample that does not replay."""


class LimitReached(BaseException):
    """Work stopped before a verdict; the text is the reason.

    Like `KeyboardInterrupt` it can arrive at any point, so `except Exception` must not catch it.
    """


class OutOfTime(LimitReached):
    pass


class OutOfMemory(LimitReached):
    pass


def too_many_states(limit: int) -> LimitReached:
    return LimitReached(f"the limit of {limit:,} states was reached")


def closest(name: str, known: Iterable[str]) -> str:
    """The one of `known` that `name` may be a slip for, or a short form of; otherwise ""."""
    from difflib import get_close_matches

    typed, spellings = name.lower(), {candidate.lower(): candidate for candidate in known}
    # Two swapped letters make a short word very unlike itself.
    swaps = (
        typed[:k] + typed[k + 1] + typed[k] + typed[k + 2 :] for k in range(len(typed[:8]) - 1)
    )
    near = [each for each in swaps if each in spellings]
    near += get_close_matches(typed, spellings, n=1, cutoff=0.66)
    near += sorted(each for each in spellings if len(typed) > 2 and each.startswith(typed))
    return spellings[near[0]] if near else ""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A remedy that names the `closest` of `known`, or "" if none is near."""
    return f"did you mean '{meant}'?" if (meant := closest(name, known)) else ""
