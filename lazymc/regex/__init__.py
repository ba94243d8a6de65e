"""Extended regular expressions over Unicode, decided by symbolic derivatives on a GID.

The names are imported when they are first used, since a formula needs only the derivatives.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    for path in ("syntax", "parser", "api", "smtlib.script") if name in __all__ else ():
        if hasattr(module := import_module(f"lazymc.regex.{path}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'lazymc.regex' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
