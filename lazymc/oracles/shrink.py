"""Makes a disagreement small, by greedy delta debugging of its model, formula and options."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import cycle, islice

from lazymc.oracles.answers import Comparison
from lazymc.oracles.cases import Case
from lazymc.oracles.workers import Dialogue

_PARTS = (Case.fewer_options, Case.smaller_models, Case.smaller_goals)


def shrink(
    case: Case, found: Comparison, attempt: Callable[[Case], Dialogue[Comparison]], seconds: float
) -> Dialogue[tuple[Case, Comparison]]:
    """A case that goes wrong in the same way, and, time allowing, that no one cut leaves so."""
    deadline = time.monotonic() + seconds
    parts, stuck = cycle(_PARTS), 0
    while stuck < len(_PARTS):
        smaller, failed = next(parts), 0
        stuck += 1
        # After a cut, those that failed before it are skipped; the next round tries them again.
        candidates = smaller(case)
        while (candidate := next(candidates, None)) and time.monotonic() < deadline:
            again = yield from attempt(candidate)
            if (again.outcome, again.reason) == (found.outcome, found.reason):
                case, found, stuck = candidate, again, 0
                candidates = islice(smaller(case), failed, None)
            else:
                failed += 1
    return case, found
