"""Results for a terminal: each verdict first, then its evidence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from lazymc.outputs import printable
from lazymc.report.statistics import comparison_lines, saving, statistics_lines
from lazymc.report.steps import location
from lazymc.report.style import Style, counted, duration, table
from lazymc.report.trace import trace_lines
from lazymc.results import Action, Counterexample, Result

_KEPT_STATEMENTS = 20
_KEPT_CHARACTERS = 2000


def report_lines(results: Sequence[Result], style: Style) -> Iterator[str]:
    return style.fitted(_unbroken_lines(results, style))


def result_text(result: Result) -> str:
    return "\n".join(report_lines([result], Style()))


def trace_text(trace: Counterexample) -> str:
    return "\n".join(trace_lines(trace, Style()))


def _unbroken_lines(results: Sequence[Result], style: Style) -> Iterator[str]:
    """A warning about the model, which every result has, is shown with the first."""
    common = set.intersection(*(set(result.warnings) for result in results)) if results else ()
    for number, result in enumerate(results):
        if number:
            yield ""
            result = replace(result, warnings=tuple(w for w in result.warnings if w not in common))
        yield f"{style.paint(result.verdict, result.verdict)}: {_truncated(title(result), style)}"
        yield from ("  " + line for line in evidence_lines(result, style))
    if len(results) > 1:
        yield ""
        yield tally(results)


def title(result: Result) -> str:
    """What was checked."""
    fairness = f" (under {fairness_name(result.fairness)})" if result.fairness else ""
    if picks := result.fair_steps:
        kinds = (f"{kind} fairness for {'all' if x == '*' else x}" for x, kind in picks.items())
        fairness = f" (under {', '.join(kinds)})"
    some = " (on some run)" if result.quantifier == "some" else ""
    return " ".join(result.property.split()) + some + fairness


def fairness_name(kind: str) -> str:
    return "fairness between options" if kind == "steps" else f"{kind} fairness"


def tally(results: Sequence[Result]) -> str:
    """The violations that --all finds of one property count as one."""
    again = (b for a, b in pairwise(results) if a.verdict == "violated" and title(a) == title(b))
    verdicts = Counter(r.verdict for r in results) - Counter(r.verdict for r in again)
    total = verdicts.total()
    counts = [f"{verdicts[v]} {v}" for v in ("violated", "unknown", "holds") if verdicts[v]]
    return f"{total} {'properties' if total > 1 else 'property'}: {', '.join(counts)}"


def evidence_lines(result: Result, style: Style) -> Iterator[str]:
    if result.reason:
        yield from map(printable, f"reason: {result.reason}".split("\n"))
    if result.formula and result.formula.split() != result.property.split():
        yield f"read as: {_truncated(result.formula, style)}"
    if result.counterexample:
        yield from trace_lines(result.counterexample, style, witness=result.quantifier == "some")
    elif result.quantifier == "some" and result.verdict == "violated":
        yield "no run satisfies the formula"
    yield from map(printable, result.advice)
    for warning in result.warnings:
        yield from (style.paint("warning", line) for line in f"warning: {warning}".split("\n"))
    if result.unreached:
        yield from _statement_lines(result.unreached, "never reached", style)
    stats = result.stats
    if style.stats:
        yield from statistics_lines(stats)
        if result.uncleared:
            yield from _statement_lines(result.uncleared, "not cleared of run-time faults", style)
    else:
        pruned = f" and {stats.pruned_states:,} pruned" if stats.pruned_states else ""
        expanded = counted(stats.product_states, "state")
        yield style.paint("faint", f"{expanded} expanded{pruned} in {duration(stats.seconds)}")
    if result and stats.symmetry.endswith("representative()"):
        yield style.paint("faint", "this proof rests on the model's representative()")
    if stats.resumed_states:
        yield style.paint("faint", f"resumed after {counted(stats.resumed_states, 'state')}")
    if stats.shared_with:
        yield style.paint(
            "faint", f"one search with: {_truncated(', '.join(stats.shared_with), style)}"
        )
    if result.unpruned:
        yield saving(result)
    yield from comparison_lines(result)


def _statement_lines(actions: Sequence[Action], what: str, style: Style) -> Iterator[str]:
    shown = actions if style.full else actions[:_KEPT_STATEMENTS]
    yield f"{counted(len(actions), 'statement')} {what}:"
    rows = [(a.process, location(a), " ".join(a.text.split())[:100]) for a in shown]
    yield from table(rows, "<<<", indent="  ")
    if len(shown) < len(actions):
        yield f"  ... and {len(actions) - len(shown):,} more (--full-trace shows them)"


def _truncated(text: str, style: Style) -> str:
    long = len(text) > _KEPT_CHARACTERS and not style.full
    return printable(text[:_KEPT_CHARACTERS] + " ..." if long else text)
