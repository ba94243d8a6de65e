"""Decides whether the exits of processes that have ended may be postponed.

    active [3] proctype P() { n++ }      P[0] may end first, but can exit only after P[1] and P[2]

Processes exit in the reverse order of their pids, which is not symmetric. If they all wait until
the last has ended, their order makes no difference. Waiting changes only the number of steps,
unless something can tell a process that has ended from one that has gone.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from lazymc.promela import ir
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.ir import arithmetic, queries

_COUNT = ir.Builtin("_nr_pr")


def why_exits_matter(
    ranges: Ranges,
    nodes: Sequence[set[int]],
    atoms: Mapping[str, ir.Expr],
    first: int,
    counts_steps: bool,
) -> tuple[ir.Source, str] | None:
    """What can see the exits of the pids from `first` on, where processes stand at `nodes`."""
    graphs = ranges.cfg.graphs
    later = {each.proctype for slot in ranges.process_table.slots[first:] for each in slot}
    ends = {k: graphs[k].locations[node] for k in sorted(later) for node in graphs[k].ends}
    for number, location in ends.items():
        proctype, end = graphs[number].proctype, graphs[number].proctype.locations[location]
        if counts_steps:
            return end.source, f"{proctype.name} exits in pid order, which X or fairness can see"
        if proctype.channels or proctype.provided or end.progress or end.accept:
            cause = "has channels, a 'provided' or a last label that end with it"
            return end.source, f"{proctype.name} exits in pid order, and {cause}"
    counts = range(first + 1, len(ranges.process_table.slots) + 1)
    for source, expr in _expressions(ranges, nodes, atoms):
        if _sees_count(expr, counts):
            return source, "_nr_pr shows in which order the processes exit"
        for part in queries.subexpressions([expr]):
            at_end = isinstance(part, ir.At) and ends.get(part.proctype) in part.locations
            if at_end or (isinstance(part, ir.Remote) and part.proctype in ends):
                return source, "a remote reference shows in which order the processes exit"
    return None


def _expressions(
    ranges: Ranges, nodes: Sequence[set[int]], atoms: Mapping[str, ir.Expr]
) -> Iterator[tuple[ir.Source, ir.Expr]]:
    yield from ((ir.Source("", 0, name), atom) for name, atom in atoms.items())
    for graph, own in zip(ranges.cfg.graphs, nodes, strict=True):
        if graph.proctype.provided:
            yield graph.proctype.locations[0].source, graph.proctype.provided
        for edge in (edge for node in sorted(own) for edge in graph.edges[node]):
            for statement in edge.statements:
                yield from ((edge.first.source, expr) for expr in queries.evaluated(statement))


def _sees_count(expr: ir.Expr, counts: range) -> bool:
    """Whether its value may differ between these numbers of processes."""
    values = {_value(expr, count) for count in counts}
    if None in values:
        return any(_sees_count(operand, counts) for operand in queries.operands(expr))
    return len(values) > 1


def _value(expr: ir.Expr, count: int) -> int | None:
    """None unless it is made of `_nr_pr` and constants alone."""
    match expr:
        case ir.Const(value):
            return value
        case ir.Binary(sign, left, right) if sign not in "/%":
            first, second = _value(left, count), _value(right, count)
            return (
                None if first is None or second is None else arithmetic.apply(sign, first, second)
            )
    return count if expr == _COUNT else None
