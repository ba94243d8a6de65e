"""Measures what pruning and each reduction saved, by searching again without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from lazymc.checker.attempt import Attempt
from lazymc.checker.clock import Clock, Stop
from lazymc.checker.properties import Property
from lazymc.errors import InternalError
from lazymc.options import Options
from lazymc.results import Comparison, Result, Stats

_LEAST_BUDGET = 1_000_000
_BUDGET_FACTOR = 100
"""A search without a reduction may never end, so it gets this many times the first one's states."""


class Comparer:
    def __init__(self, prop: Property, options: Options, clock: Clock) -> None:
        self._property = prop
        self._options = replace(options, export_trace=None)
        self._clock = clock

    def compared(self, results: list[Result]) -> list[Result]:
        """They are the results of one search."""
        first = self._compared(results[0])
        return [first, *(replace(each, unreduced=first.unreduced) for each in results[1:])]

    def _compared(self, result: Result) -> Result:
        if not self._property.watched:
            stats, reason = self._search(result, "pruning", replace(self._options, prune=False))
            if reason:
                done = f"{stats.product_states:,} states"
                note = f"without pruning the search stopped after {done}: {reason}"
                result = replace(result, warnings=(*result.warnings, note))
            else:
                result = replace(result, unpruned=stats)
        return replace(result, unreduced=tuple(self._comparisons(result)))

    def _comparisons(self, result: Result) -> Iterator[Comparison]:
        own = result.stats
        budget = max(_LEAST_BUDGET, _BUDGET_FACTOR * own.product_states)
        options = replace(self._options, max_states=min(budget, self._options.max_states or budget))
        for name, applied, without in (
            ("slicing", own.slicing, replace(options, slice=False)),
            ("symmetry", own.symmetry, replace(options, symmetry=False)),
            ("reduction", own.reduction, replace(options, reduce=False)),
        ):
            if applied.startswith("on") and not self._clock.interrupted:
                stats, reason = self._search(result, name, without)
                yield Comparison(name, stats.product_states, not reason)  # type: ignore[arg-type]

    def _search(self, first: Result, without: str, options: Options) -> tuple[Stats, str]:
        """Returns the counts, and the reason if it was stopped."""
        prop, attempt = self._property, None
        with Stop(self._clock) as stop, self._clock.limits(options):
            task = prop.task(options.fair)
            attempt = Attempt(prop.model, task, options, prop.formula)
            search = attempt.run(prop.name)
            decided = first.verdict != "unknown" and (search.violated or search.loop.faulty < 0)
            if decided and search.violated != (first.verdict == "violated"):
                raise InternalError(f"{without} changed the verdict on '{prop.name}'")
        return attempt.stats() if attempt else Stats(), stop.reason
