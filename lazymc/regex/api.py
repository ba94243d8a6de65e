"""Emptiness, inclusion, equivalence and matching of patterns."""

from __future__ import annotations

from dataclasses import dataclass

from lazymc.regex import matcher
from lazymc.regex.parser import parse
from lazymc.regex.search import Searcher
from lazymc.regex.syntax import Regex, xor


@dataclass(frozen=True)
class Answer:
    """True if the claim holds."""

    witness: str | None
    """A string that refutes the claim, if one does. It may be the empty string."""
    states: int
    """How many derivatives were expanded."""

    def __bool__(self) -> bool:
        return self.witness is None


def empty(regex: Regex | str, *, max_states: int | None = None) -> Answer:
    """Whether no string matches. Raises `LimitReached` if that takes more than `max_states`."""
    searcher = Searcher(max_states=max_states)
    return Answer(searcher.witness(_regex(regex)), searcher.states)


def subset(left: Regex | str, right: Regex | str, *, max_states: int | None = None) -> Answer:
    """Whether every string that matches `left` matches `right`."""
    return empty(_regex(left) - _regex(right), max_states=max_states)


def equiv(left: Regex | str, right: Regex | str, *, max_states: int | None = None) -> Answer:
    """Whether the same strings match both."""
    return empty(xor(_regex(left), _regex(right)), max_states=max_states)


def matches(regex: Regex | str, text: str) -> bool:
    """Whether the whole text matches."""
    return matcher.matches(_regex(regex), text)


def _regex(regex: Regex | str) -> Regex:
    return regex if isinstance(regex, Regex) else parse(regex)
