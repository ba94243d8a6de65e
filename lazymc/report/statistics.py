"""The pruning report. Every figure in it was counted; no saving is estimated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lazymc.report.style import counted, duration, memory, table
from lazymc.results import Result, Sample, Stats

_HISTORY_ROWS = 8


def figures(stats: Stats) -> list[tuple[str, str, str]]:
    """Each figure's name, value and meaning."""
    return [
        ("states expanded", f"{stats.product_states:,}", "of the product of model and automaton"),
        ("dead", f"{stats.dead_states:,}", "expanded, then proved hopeless"),
        ("pruned", f"{stats.pruned_states:,}", "met, but never expanded"),
        ("transitions", f"{stats.transitions:,}", ""),
        ("SCCs", f"{stats.sccs:,}", ""),
        ("automaton states", f"{stats.automaton_states:,}", "only those met are built"),
        ("search time", duration(stats.seconds), "guides included"),
        ("peak memory", memory(stats.peak_memory), "of the whole process"),
    ]


def guide_rows(stats: Stats) -> list[tuple[str, ...]]:
    """A heading, then one row for each guide."""
    return [
        ("guide", "its states", "dead there", "pruned here", "time"),
        *(
            (
                g.name,
                f"{g.states:,}",
                f"{g.dead_states:,}",
                f"{g.pruned_states:,}",
                duration(g.seconds),
            )
            for g in stats.guides
        ),
    ]


def saving(result: Result) -> str:
    """What the second search, without pruning, showed; "" if there was none."""
    if result.unpruned is None:
        return ""
    pruned, plain = result.stats.product_states, result.unpruned.product_states
    effect = "pruning saved no states"
    if pruned < plain:
        # Rounded down, so that 100% means that nothing at all was expanded.
        percent = 1000 * (plain - pruned) // plain / 10
        effect = f"pruning saved {counted(plain - pruned, 'state')} ({percent:g}%)"
    elif pruned > plain:
        effect = f"with pruning it was {pruned - plain:,} more"
    time = duration(result.unpruned.seconds)
    return f"without pruning: {counted(plain, 'state')} in {time}; {effect}"


def statistics_lines(stats: Stats) -> Iterator[str]:
    yield "statistics:"
    yield from _indented(table(figures(stats), "<><"))
    if stats.reduction:
        yield from _indented(table([[f"reduction {stats.reduction}"]], "<"))
    if stats.guides:
        yield "pruning:"
        yield from _indented(table(guide_rows(stats), "<>>>>"))
    if stats.history:
        yield "over the search:"
        rows = [[f"{count:,}" for count in sample] for sample in _spread(stats.history)]
        yield from _indented(table([Sample._fields, *rows], ">" * len(Sample._fields)))


def _spread(history: Sequence[Sample]) -> list[Sample]:
    last = len(history) - 1
    rows = {row * last // (_HISTORY_ROWS - 1) for row in range(_HISTORY_ROWS)}
    return [history[row] for row in sorted(rows)]


def _indented(lines: Sequence[str]) -> Iterator[str]:
    return ("  " + line for line in lines)
