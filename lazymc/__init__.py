"""A lazy LTL model checker.

    result = lazymc.check("model.txt", "G F p")

The public names are those below, and those of `lazymc.gid` and `lazymc.regex`. Most are imported
when they are first used, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lazymc.results import Counterexample, Result, Stats, Step
from lazymc.version import VERSION as __version__

if TYPE_CHECKING:
    from lazymc.checker.api import Exploration, check, check_all, explore, replay, simulate
    from lazymc.checker.properties import Named, NegatedAutomaton
    from lazymc.checker.saved import Replay
    from lazymc.checker.simulation import Simulation
    from lazymc.errors import InputError, InternalError

__all__ = [
    "Counterexample",
    "Exploration",
    "InputError",
    "InternalError",
    "Named",
    "NegatedAutomaton",
    "Replay",
    "Result",
    "Simulation",
    "Stats",
    "Step",
    "__version__",
    "check",
    "check_all",
    "explore",
    "replay",
    "simulate",
]

_LAZY_MODULES = ("errors", "checker.api", "checker.saved", "checker.simulation")


def _notebook_cell(result: Result) -> str:
    from lazymc.report.page import notebook_cell

    return notebook_cell(result)


# A result shows itself in Jupyter. This is set here, since results know nothing of reports.
Result._repr_html_ = _notebook_cell  # type: ignore[attr-defined]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for path in _LAZY_MODULES:
            module = import_module(f"lazymc.{path}")
            if hasattr(module, name):
                globals()[name] = value = getattr(module, name)
                return value
    raise AttributeError(f"module 'lazymc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
