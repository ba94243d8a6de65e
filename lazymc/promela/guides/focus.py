"""Picks each abstraction's *focus*: the processes and cells that it tracks."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import field, replace

from lazymc.graphs import gather
from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.intervals import Estimator
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.ir import queries
from lazymc.promela.transform.abstract_expressions import Cell

_MOST_CELLS = 64
_WIDEST_DEPENDENCY = 8
_Acting = Sequence[tuple[Instance, Edge]]


@immutable
class Focus:
    pids: frozenset[int]
    """The processes whose location is tracked."""
    cells: frozenset[Cell]
    """Globals, and locals of tracked processes that have their slot to themselves."""
    pending: frozenset[Cell] = field(default=frozenset(), compare=False)
    """Cells that the next focus adds."""
    data_next: bool = field(default=True, compare=False)
    """Whether the next widening begins with data or with control."""

    def mask(self, layout: Layout) -> int:
        codes = sum(layout.slots[pid].code.mask for pid in self.pids)
        return codes + sum(layout.cell(*cell).mask for cell in self.cells)

    def name(self, layout: Layout) -> str:
        proctypes = layout.cfg.program.proctypes
        instances = layout.process_table.instances()
        tracked = {proctypes[t.proctype].name for t in instances if t.pid in self.pids}
        names = [*sorted(tracked), *sorted({v.name.replace("[]", "") for v, _, _ in self.cells})]
        return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


class UntrackedEdges:
    """The edges with which an untracked process can start a step that changes the focus."""

    def __init__(self, layout: Layout, focus: Focus) -> None:
        self.graphs = graphs = layout.cfg.graphs
        self._shared: dict[ir.Variable, set[int]] = {}
        for variable, cell, owner in focus.cells:
            if owner is None:
                self._shared.setdefault(variable, set()).add(cell)
        self._layout = layout
        self._heard: set[int] = set()
        """The channel numbers on which a rendezvous may show."""
        for instance in layout.process_table.instances():
            if instance.pid in focus.pids:
                self._listen(graphs[instance.proctype].all_edges())
        outside = {t.proctype for t in layout.process_table.instances() if t.pid not in focus.pids}
        self.edges: dict[int, list[tuple[int, Edge]]] = {}
        """For each proctype, those edges with their nodes."""
        heard = -1
        while heard != len(self._heard):
            heard = len(self._heard)
            for proctype in outside:
                self.edges[proctype] = self._showing(proctype)
                self._listen(edge for _, edge in self.edges[proctype])

    def writes_focus(self, ref: ir.Ref) -> bool:
        cells = self._shared.get(ref.variable)
        return cells is not None and not cells.isdisjoint(Estimator().cells(ref))

    def _showing(self, proctype: int) -> list[tuple[int, Edge]]:
        edges = self.graphs[proctype].edges
        direct = {edge for out in edges for edge in out if any(map(self._shows, edge.statements))}
        atomic = self.graphs[proctype].atomic_successors
        later = [not direct.isdisjoint(out) for out in edges]
        leads_to = gather(atomic, later) if direct and any(atomic) else later
        return [
            (node, edge)
            for node, out in enumerate(edges)
            for edge in out
            if edge in direct or (edge.atomic and leads_to[edge.target])
        ]

    def _shows(self, statement: ir.Statement) -> bool:
        if isinstance(statement, ir.Send):
            return not self._heard.isdisjoint(self.numbers(statement.channel))
        return any(map(self.writes_focus, queries.targets(statement)))

    def _listen(self, edges: Iterable[Edge]) -> None:
        self._heard |= self.received(edges)

    def received(self, edges: Iterable[Edge]) -> set[int]:
        """The channel numbers on which these edges may be the receiver of a rendezvous."""
        return {
            number
            for edge in (edges if self._layout.cfg.rendezvous else ())
            for opener in queries.openers(edge.first)
            if isinstance(opener.statement, ir.Receive)
            for number in self.numbers(opener.statement.channel)
        }

    def numbers(self, channel: ir.Expr) -> range:
        low, high = self._layout.ranges.value(channel)
        return range(max(low, 1), min(high, ir.MAX_CHANNELS) + 1)


def coarsest(
    layout: Layout, atoms: Sequence[ir.Expr], proctypes: Collection[int], *, assertions: bool
) -> Focus | None:
    """What the atoms name.

    Every process of these `proctypes` is tracked throughout. With `assertions`, it starts from
    what they read too, and from the processes that have them.
    """
    tracked = frozenset(t.pid for t in layout.process_table.instances() if t.proctype in proctypes)
    named = _with_reads(layout, Focus(frozenset(), frozenset()), atoms, None, widest=32)
    for instance in layout.process_table.instances() if assertions else ():
        statements = layout.cfg.graphs[instance.proctype].statements
        if conditions := [s.condition for s in statements if isinstance(s, ir.Assert)]:
            named = Focus(named.pids | {instance.pid}, named.cells)
            named = _with_reads(layout, named, conditions, instance, widest=32)
    focus = Focus(named.pids | tracked, named.cells)
    # A wide variable may make the guide too large to finish.
    if named.pids and any(layout.cell(*cell).width > _WIDEST_DEPENDENCY for cell in named.cells):
        return Focus(focus.pids, frozenset(), pending=focus.cells)
    return focus if named.pids or named.cells else None


def refined(layout: Layout, focus: Focus, spurious: Sequence[tuple[int, int]]) -> Focus | None:
    """Adds what decides the `spurious` steps. If that is nothing new, it adds, in turns, the data
    and the control that any step of the focus depends on."""
    if focus.pending:
        return Focus(focus.pids, focus.pending)
    acting = list(_acting(layout, focus))
    if blamed := [each for step in spurious for each in _taking(layout, focus, acting, *step)]:
        wider = _with_control(layout, _with_data(layout, focus, blamed), blamed)
        if wider != focus:
            return wider
    for widen in (_with_data, _with_control) if focus.data_next else (_with_control, _with_data):
        if (wider := widen(layout, focus, acting)) != focus:
            return replace(wider, data_next=widen is _with_control)
    return None


def _taking(
    layout: Layout, focus: Focus, acting: _Acting, source: int, target: int
) -> Iterator[tuple[Instance, Edge]]:
    """The edges that may take part in the abstract step from `source` to `target`."""
    changed = source ^ target
    nodes = {}
    for pid in sorted(focus.pids):
        code = layout.slots[pid].code
        if changed & code.mask and (at := layout.decode(pid, code.read(source))):
            nodes[at[0]] = [at[1]]
    for instance, reached in nodes.items():
        graph = layout.cfg.graphs[instance.proctype]
        for node in reached:
            yield from ((instance, edge) for edge in graph.edges[node])
            reached += set(graph.atomic_successors[node]).difference(reached)
    if not nodes:
        variables = {cell[0] for cell in focus.cells if changed & layout.cell(*cell).mask}
        for instance, edge in acting:
            if any(r.variable in variables for s in edge.statements for r in queries.targets(s)):
                yield instance, edge


def _acting(layout: Layout, focus: Focus) -> Iterator[tuple[Instance, Edge]]:
    """Each edge that may show in the focus, with who takes it."""
    untracked = UntrackedEdges(layout, focus)
    for instance in layout.process_table.instances():
        graph = untracked.graphs[instance.proctype]
        if instance.pid not in focus.pids:
            yield from ((instance, edge) for _, edge in untracked.edges[instance.proctype])
        elif not graph.spawns or len(focus.pids) == 1:
            yield from ((instance, edge) for edge in graph.all_edges())


def _with_data(layout: Layout, focus: Focus, acting: _Acting) -> Focus:
    """Adds what is stored into the tracked cells, and the locations of the processes that do."""
    variables = {variable for variable, _, _ in focus.cells}
    pids = set(focus.pids)
    sources: dict[Instance, list[ir.Expr]] = {}
    for instance, edge in acting:
        for statement in edge.statements:
            if any(ref.variable in variables for ref in queries.targets(statement)):
                pids.add(instance.pid)
                sources.setdefault(instance, []).extend(queries.evaluated(statement))
    focus = Focus(frozenset(pids), focus.cells)
    for instance, expressions in sources.items():
        focus = _with_reads(layout, focus, expressions, instance)
    return focus


def _with_control(layout: Layout, focus: Focus, acting: _Acting) -> Focus:
    """Adds what the guards read or, if that is nothing new, each process that changes the focus."""
    guards: dict[Instance, list[ir.Expr]] = {}
    for instance, edge in acting:
        conditions = [s.condition for s in edge.statements if isinstance(s, ir.Guard)]
        guards.setdefault(instance, []).extend(conditions)
    wider = focus
    for instance, expressions in guards.items():
        wider = _with_reads(layout, wider, expressions, instance)
    if wider != focus:
        return wider
    return Focus(focus.pids | {instance.pid for instance in guards}, focus.cells)


def _with_reads(
    layout: Layout,
    focus: Focus,
    expressions: Iterable[ir.Expr],
    reader: Instance | None,
    widest: int = _WIDEST_DEPENDENCY,
) -> Focus:
    pids, cells, slots = set(focus.pids), set(focus.cells), layout.process_table.slots

    def add(ref: ir.Ref, owner: Instance | None) -> None:
        variable, indices = ref.variable, Estimator().cells(ref)
        if variable in layout.cfg.program.scratch or not 0 < len(indices) <= _MOST_CELLS:
            return
        if not variable.local:
            owner = None
        elif owner is None or owner.pid not in pids or len(slots[owner.pid]) > 1:
            return
        if 0 < layout.cell(variable, indices[0], owner).width <= widest:
            cells.update((variable, index, owner) for index in indices)

    for expr in queries.subexpressions(expressions):
        if isinstance(expr, ir.Ref):
            add(expr, reader)
        elif isinstance(expr, ir.At | ir.Remote):
            low, high = Estimator().value(expr.pid)
            instances = layout.process_table.instances(expr.proctype)
            for instance in (t for t in instances if low <= t.pid <= high):
                pids.add(instance.pid)
                if isinstance(expr, ir.Remote):
                    add(expr.ref, instance)
    return Focus(frozenset(pids), frozenset(cells))
