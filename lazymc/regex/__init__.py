"""Extended regular expressions over Unicode, decided by symbolic derivatives on a GID."""

from lazymc.regex.api import Answer, empty, equiv, matches, subset
from lazymc.regex.parser import parse
from lazymc.regex.smtlib.script import Solution, solve
from lazymc.regex.syntax import Regex, literal

__all__ = [
    "Answer",
    "Regex",
    "Solution",
    "empty",
    "equiv",
    "literal",
    "matches",
    "parse",
    "solve",
    "subset",
]
