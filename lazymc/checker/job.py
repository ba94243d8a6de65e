"""One property's way from its search to its results. It can be suspended while it searches."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lazymc.checker.attempt import Attempt
from lazymc.checker.clock import INTERRUPTED, Clock, Stop
from lazymc.checker.properties import Property
from lazymc.frontends.model import ASSERTION, DEADLOCK
from lazymc.options import Options
from lazymc.results import Result
from lazymc.search.run import Search

if TYPE_CHECKING:
    from lazymc.checker.checkpoint import Checkpoint

_MOST_NAMED = 10
_UNREACHED_UNKNOWN = (
    "states were pruned, so the statements that never ran are not listed; --no-prune lists them"
)


class Turns:
    """Runs an attempt a turn at a time. The first turn makes it, since that may take long too."""

    def __init__(self, name: str, make: Callable[[], Attempt], clock: Clock) -> None:
        self.attempt: Attempt | None = None
        self.last = Stop(clock)
        """How the last turn ended."""
        self._name = name
        self._make = make
        self._clock = clock
        self._slices: Generator[None, None, None] | None = None

    def take(self, options: Options, is_over: Callable[[], bool]) -> bool:
        """Searches until the turn `is_over`. Returns whether the attempt has ended."""
        with Stop(self._clock) as self.last, self._clock.limits(options):
            if self._slices is None:
                self.attempt = self._make()
                self._slices = self.attempt.slices(self._name)
            if any(is_over() for _ in self._slices):
                return False
        self.stop()
        return True

    def stop(self) -> None:
        if self._slices is not None:
            self._slices.close()

    def restart(self) -> None:
        """Frees the search. The next turn starts from the beginning."""
        self.stop()
        self.attempt = self._slices = None
        self.last = Stop(self._clock)


class Job:
    """Decides one property, or `assertions` and `deadlock` in one search."""

    def __init__(
        self,
        properties: list[Property],
        options: Options,
        clock: Clock,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.properties = properties
        self.joined = replace(properties[0], watched=sum(p.watched for p in properties))
        self._searched = self.joined

        def attempt() -> Attempt:
            self._searched = prop = self.joined.representative(options)
            made = Attempt(prop.model, prop.task(options.fair), options, prop.formula)
            if checkpoint:
                made.on_start = partial(checkpoint.follow, properties)
                made.resumes = checkpoint.stage(properties)
            return made

        self.turns = Turns(self.joined.name, attempt, clock)
        self.is_final = False
        """Whether its results are those that it would have had without limits."""
        self._options = options
        self._clock = clock

    def results(self, timeout: float | None, turns: Turns) -> list[Result]:
        """From a search that has ended: its own, or a shared one. If one of two properties is
        refuted, the other gets no result. What is optional must be done by `timeout`."""
        options, prop = replace(self._options, timeout=timeout), self.joined
        attempt = turns.attempt
        reason = turns.last.reason or INTERRUPTED
        fair = None if prop.watched else options.fair
        result = Result(
            prop.name, "unknown", reason, kind=prop.kind, fairness=fair, fair_steps=prop.fair_steps
        )
        search = attempt.decisive if attempt else None
        if attempt and search and search.violated:
            from lazymc.checker.violation import Violation

            violation = Violation(replace(result, reason=""), options, self._clock)
            results = violation.results(self.properties, self._searched, attempt.query(), search)
            self.is_final = violation.is_final
        elif search:
            self.is_final = True
            results = self._without_violation(replace(result, reason=""), search)
        else:
            results = [replace(result, property=each.name) for each in self.properties]
        if attempt:
            results = [self._with_statistics(each, attempt) for each in results]
        if attempt and attempt.search and options.export_trace is not None:
            attempt.search.export(options.export_trace)
        if options.compare and not self._clock.interrupted:
            from lazymc.checker.compare import Comparer

            results = Comparer(prop, options, self._clock).compared(results)
        return [self._as_asked(each) for each in results]

    def _without_violation(self, result: Result, search: Search) -> list[Result]:
        """A limit only cuts the explanations short."""
        prop, space = self._searched, search.product.space
        if search.loop.faulty >= 0:
            from lazymc.checker.violation import describe_fault

            reason = "the search met a run-time fault"
            with Stop(self._clock), self._clock.limits(self._options):
                reason = describe_fault(prop.model, search)
            return [replace(result, property=each.name, reason=reason) for each in self.properties]
        if self._options.bitstate:
            reason = _nothing_found(search.stats().coverage)
            return [replace(result, property=each.name, reason=reason) for each in self.properties]
        result = replace(result, verdict="holds")
        if prop.watched:
            listed = replace(result, unreached=tuple(space.unreached()))
            if not search.saw_every_state:
                listed = result
            elif search.loop.pruned:
                listed = replace(result, warnings=(_UNREACHED_UNKNOWN,))
            return [
                replace(listed if each.watched & ASSERTION else result, property=each.name)
                for each in self.properties
            ]
        if space.exchanges_atoms or prop.quantifier == "some" or search.options.cluster:
            return [result]
        from lazymc.checker.vacuity import vacuity_warnings

        with Stop(self._clock), self._clock.limits(self._options):
            result = replace(result, warnings=tuple(vacuity_warnings(search, prop.formula)))
        return [result]

    def _with_statistics(self, result: Result, attempt: Attempt) -> Result:
        stopped = result.verdict == "unknown" and attempt.decisive is None
        stats = attempt.stats()
        if share := self._searched.stands_for:
            more = stats.symmetry.replace("on:", ", with", 1) * stats.symmetry.startswith("on:")
            stats = replace(stats, symmetry=f"on: {share}{more}")
        result = _with_fault_warnings(replace(result, stats=stats), attempt, stopped)
        if (search := attempt.decisive or attempt.search) is None:
            return result
        if stopped:
            from lazymc.checker.advice import advice

            return replace(result, advice=tuple(advice(result, search)))
        watched = sum(each.watched for each in self.properties if each.name == result.property)
        with Stop(self._clock), self._clock.limits(self._options):
            free = bool(result) and bool(watched & DEADLOCK)
            own = search.product.space.warnings(self._searched.atoms, deadlock_free=free)
            result = replace(result, warnings=(*result.warnings, *own))
            if self._options.graph and search.saw_every_state and not self._options.bitstate:
                from lazymc.checker.drawing import draw

                result = replace(result, graph=draw(self.joined.model, search))
        return result

    def _as_asked(self, result: Result) -> Result:
        """A witness of a formula is a counterexample to its negation."""
        prop, warnings = self.joined, (*result.warnings, *self.joined.model.notes)
        if prop.formula is None:
            return replace(result, warnings=warnings)
        some = prop.quantifier == "some"
        formula = prop.formula.args[0] if some else prop.formula
        if prop.atoms and not formula.temporal:
            remedy = f"write {'F (...) for some' if some else 'G (...) for every'} state"
            warnings += (
                f"with no temporal operator, this is about the first state only; {remedy}",
            )
        result = replace(result, formula=str(formula), warnings=warnings)
        if not some:
            return result
        if result.verdict != "unknown":
            result = replace(result, verdict="violated" if result else "holds")
        return replace(result, quantifier="some")


def _nothing_found(coverage: float | None) -> str:
    if coverage is None:
        return "no violation was found; the search was small, so leave out --bitstate for a proof"
    share = f"{int(coverage * 10_000) / 100:g}%"
    return f"the bitstate search found no violation; its estimated coverage is {share} at most"


def _with_fault_warnings(result: Result, attempt: Attempt, stopped: bool) -> Result:
    """Names what may fault, and warns where that has a bearing on the verdict."""
    faults = attempt.faults
    names = [f"{each.file}:{each.line}: {each.text}" for each in faults.statements]
    names = [f"the atom {atom}" for atom in faults.atoms] or list(dict.fromkeys(names))
    listed = "".join(f"\n  {name}" for name in names[:_MOST_NAMED])
    listed += f"\n  and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    warnings = result.warnings
    if result.verdict == "holds" and attempt.passed_over_faults:
        warnings += (
            "this holds on every run without a run-time fault, but a fault in a pruned region "
            f"was not ruled out; --property assertions checks these:{listed}",
        )
    elif result.verdict == "unknown" and stopped and names:
        warnings += (
            "nothing is pruned where a run-time fault may follow; a guard that bounds the index, "
            f"the divisor or the loop may clear these:{listed}",
        )
    return replace(result, warnings=warnings, uncleared=faults.statements)
