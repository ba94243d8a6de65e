"""The pruning report. Every figure in it was counted; no saving is estimated."""

from __future__ import annotations

from collections.abc import Iterator

from lazymc.report.style import counted, duration, memory, table
from lazymc.results import Result, Sample, Stats

_HISTORY_ROWS = 8


def figures(stats: Stats) -> list[tuple[str, str, str]]:
    """Each figure's name, value and meaning."""
    return [
        ("states expanded", f"{stats.product_states:,}", "of the product of model and automaton"),
        ("dead", f"{stats.dead_states:,}", "expanded; they reach no accepting cycle"),
        ("pruned", f"{stats.pruned_states:,}", "reached, but never expanded"),
        ("transitions", f"{stats.transitions:,}", ""),
        *[("SCCs", f"{stats.sccs:,}", "")] * (stats.parallel is None),
        ("automaton states", f"{stats.automaton_states:,}", "built on the fly"),
        ("search time", duration(stats.seconds), "guides included"),
        ("peak memory", memory(stats.peak_memory), "of the whole process"),
    ]


def reduction_lines(stats: Stats) -> list[str]:
    named = {"reduction": stats.reduction, "slicing": stats.slicing, "symmetry": stats.symmetry}
    if stats.cluster:
        workers, rounds, sent = stats.cluster
        named["cluster:"] = (
            f"{counted(workers, 'worker')}, {counted(rounds, 'round')}, {memory(sent)} sent"
        )
    if stats.parallel and stats.parallel.threads > 1:
        threads, repeated, serial = stats.parallel
        named[f"{threads} threads:"] = (
            f"{counted(repeated, 'state')} expanded again; one worked alone for {duration(serial)}"
        )
    named["nothing was pruned:"] = "" if stats.pruned_states else stats.why_unpruned
    return [f"{name} {text}" for name, text in named.items() if text]


def guide_rows(stats: Stats) -> list[tuple[str, ...]]:
    """A heading, then one row for each guide."""
    rows: list[tuple[str, ...]] = [("guide", "its states", "dead there", "pruned here", "time")]
    for guide in stats.guides:
        counts = guide.states, guide.dead_states, guide.pruned_states
        rows.append((guide.name, *(f"{count:,}" for count in counts), duration(guide.seconds)))
    return rows


def side_search_rows(stats: Stats) -> list[tuple[str, ...]]:
    """A heading, then one row for each order."""
    rows: list[tuple[str, ...]] = [("order", "its states", "time", "")]
    for side in stats.side_searches:
        found = "found the violation" if side.order == stats.found_by else ""
        rows.append((side.order, f"{side.states:,}", duration(side.seconds), found))
    return rows


def side_search_lines(stats: Stats) -> Iterator[str]:
    if states := sum(side.states for side in stats.side_searches):
        found = f"; the order '{stats.found_by}' found the violation" * bool(stats.found_by)
        yield f"side searches: {counted(states, 'state')}{found}"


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


def comparison_lines(result: Result) -> Iterator[str]:
    for other in result.unreduced:
        states = counted(other.product_states, "state")
        if not other.finished:
            yield f"without {other.without}: not finished after {states}"
        elif own := result.stats.product_states:
            factor = other.product_states / own
            yield f"without {other.without}: {states}, {factor:,.1f} times as many"
        else:
            yield f"without {other.without}: {states}"


def statistics_lines(stats: Stats) -> Iterator[str]:
    yield "statistics:"
    yield from table(figures(stats), "<><", indent="  ")
    yield from table([[line] for line in reduction_lines(stats)], "<", indent="  ")
    if stats.guides:
        yield "pruning:"
        yield from table(guide_rows(stats), "<>>>>", indent="  ")
    if stats.side_searches:
        yield "side searches:"
        yield from table(side_search_rows(stats), "<>><", indent="  ")
    if stats.history:
        yield "over the search:"
        last = len(stats.history) - 1
        shown = sorted({row * last // (_HISTORY_ROWS - 1) for row in range(_HISTORY_ROWS)})
        rows = [[f"{count:,}" for count in stats.history[index]] for index in shown]
        yield from table([Sample._fields, *rows], ">" * len(Sample._fields), indent="  ")
