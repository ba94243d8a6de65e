"""Decides each property: searches, then certifies a violation or tests a proof for vacuity."""

from __future__ import annotations

from dataclasses import replace

from lazymc.checker.attempt import INTERRUPTED, Attempt, Stop, limits
from lazymc.checker.properties import SAFETY, Property
from lazymc.frontends.model import ASSERTION
from lazymc.options import Options
from lazymc.results import Result

_MOST_NAMED = 10
_UNREACHED_UNKNOWN = (
    "states were pruned, so the statements that never ran are not listed; --no-prune lists them"
)


class Checker:
    """Decides the properties of one model, under one set of options and one clock."""

    def __init__(self, options: Options, started: float) -> None:
        self._options = options
        self._started = started
        self._interrupted = False
        self._safety: dict[str, Result] = {}

    def decide_all(self, properties: list[Property]) -> list[Result]:
        safety = {prop.name: prop for prop in properties if prop.watched}
        results = []
        for prop in properties:
            if prop.watched and len(safety) == len(SAFETY):
                self._decide_together(list(safety.values()))
                safety = {}
            known = self._safety.get(prop.name) if prop.watched else None
            results.append(self._decide([prop]) if known is None else known)
        return results

    def _decide_together(self, safety: list[Property]) -> None:
        """One search for assertions and deadlock. If it refutes one, the other stays undecided."""
        result = self._decide(safety)
        for prop in safety:
            if result.verdict != "violated" or result.property == prop.name:
                unreached = result.unreached if prop.watched & ASSERTION else ()
                self._safety[prop.name] = replace(result, property=prop.name, unreached=unreached)

    def _decide(self, properties: list[Property]) -> Result:
        prop = properties[0]
        if self._interrupted or prop.unsupported:
            return Result(prop.name, "unknown", prop.unsupported or INTERRUPTED, kind=prop.kind)
        result = self._search(properties)
        result = replace(result, warnings=(*result.warnings, *prop.model.notes))
        if self._options.compare and not self._interrupted:
            from lazymc.checker.compare import Comparer

            comparer = Comparer(properties, self._options, self._started)
            result, self._interrupted = comparer.compared(result), comparer.interrupted
        return result

    def _search(self, properties: list[Property]) -> Result:
        options, prop = self._options, properties[0]
        model = prop.model
        watched = sum(each.watched for each in properties)
        formula = "" if prop.formula is None else str(prop.formula)
        fair = None if watched else options.fair
        result = Result(prop.name, "unknown", formula=formula, kind=prop.kind, fairness=fair)
        attempt = None
        with Stop() as stop, limits(options, self._started):
            task = replace(prop, watched=watched).task(fair)
            attempt = Attempt(model, task, options, prop.formula)
            search = attempt.run(prop.name)
            if search.violated:
                from lazymc.checker.violation import with_counterexample

                result = with_counterexample(result, model, properties, search)
            elif search.loop.faulty >= 0:
                from lazymc.checker.violation import describe_fault

                result = replace(result, reason=describe_fault(model, search))
            else:
                # From here on, a limit only cuts the extras short.
                result = replace(result, verdict="holds")
                if watched & ASSERTION and search.loop.pruned:
                    result = replace(result, warnings=(_UNREACHED_UNKNOWN,))
                elif watched & ASSERTION:
                    result = replace(result, unreached=tuple(search.product.space.unreached()))
                elif not (watched or search.product.space.exchanges_atoms):
                    from lazymc.checker.vacuity import vacuity_warnings

                    result = replace(result, warnings=tuple(vacuity_warnings(search, prop.formula)))
            if options.graph:
                from lazymc.checker.drawing import draw

                result = replace(result, graph=draw(model, search))
        self._interrupted = stop.reason == INTERRUPTED
        if result.verdict == "unknown" and stop.reason:
            result = replace(result, reason=stop.reason)
        if attempt is None:
            return result
        if attempt.search and options.export_trace is not None:
            attempt.search.export(options.export_trace)
        return _with_fault_warnings(
            replace(result, stats=attempt.stats()), attempt, bool(stop.reason)
        )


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
