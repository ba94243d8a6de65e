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
    from lazymc.checker.api import (
        Exploration,
        assert_holds,
        check,
        check_all,
        explore,
        replay,
        simulate,
    )
    from lazymc.checker.formula_files import formulas_in
    from lazymc.checker.properties import Labelled, Named, NegatedAutomaton
    from lazymc.checker.saved import Replay
    from lazymc.checker.simulation import Simulation
    from lazymc.errors import InputError, InternalError

__all__ = [
    "Counterexample",
    "Exploration",
    "InputError",
    "InternalError",
    "Labelled",
    "Named",
    "NegatedAutomaton",
    "Replay",
    "Result",
    "Simulation",
    "Stats",
    "Step",
    "__version__",
    "assert_holds",
    "check",
    "check_all",
    "explore",
    "formulas_in",
    "replay",
    "simulate",
]

_LAZY_MODULES = (
    "errors",
    "checker.api",
    "checker.saved",
    "checker.simulation",
    "checker.formula_files",
)


def _shown_by(module: str, function: str) -> Any:
    return lambda value: getattr(import_module(f"lazymc.report.{module}"), function)(value)


# Results print themselves, and show in Jupyter. This is set here, as they know nothing of reports.
for _kind, _name in ((Result, "result"), (Counterexample, "trace")):
    _kind.__str__ = _shown_by("text", f"{_name}_text")  # type: ignore[method-assign]
    _kind._repr_html_ = _shown_by("notebook", f"{_name}_cell")  # type: ignore[union-attr]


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
