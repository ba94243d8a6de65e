"""Which processes to make room for: a guess at the proctypes that can land on each pid.

The guess need not be right. A `run` that does not fit is OUTGROWN, and the search starts again on a
`roomier` roster. Where one process does all the starting, its code is run by constant propagation,
apart for each number of processes, which counts the rounds of the usual loops exactly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import intervals, syntax
from lazymc.frontends.promela.native.graphs import gather
from lazymc.frontends.promela.native.intervals import FALSE, TRUE, Estimator, Interval
from lazymc.frontends.promela.native.outline import Edge, Graph, Outline
from lazymc.frontends.promela.state import State

Known = dict[tuple[ir.Variable, int], int]
"""The cells whose value is known."""

_SPARE_SLOTS = 2
_LARGEST_ARRAY = 256
_CASES_KEPT_APART = 8
_WALK_LIMIT = 5_000
_TENANTS_PER_SLOT = 8


class Tenant(NamedTuple):
    """One kind of process that a pid may have."""

    pid: int
    proctype: int
    values: tuple[int, ...]
    """Of the proctype's bound variables."""


@dataclass(frozen=True)
class Roster:
    slots: tuple[tuple[Tenant, ...], ...]
    """The tenants of each pid."""
    bound: tuple[tuple[ir.Variable, ...], ...]
    """For each proctype, the locals that are constants of each tenant; parameters come first."""


class _Birth(NamedTuple):
    pids: range
    proctype: int
    known: Known


def guess_roster(outline: Outline, start: State) -> Roster:
    spawners = [pid for pid, p in enumerate(start.processes) if outline.graphs[p.proctype].spawns]
    runs = sum(isinstance(s, ir.Run) for graph in outline.graphs for s in graph.statements)
    modest = min(len(start.processes) + runs + _SPARE_SLOTS, ir.MAX_PROCESSES)
    if not spawners:
        return _roster(outline, start, [])
    walk = _Walk(outline, start, spawners[0], ir.MAX_PROCESSES)
    if not walk.finished:
        walk = _Walk(outline, start, spawners[0], modest)
    births = walk.births
    size = max((birth.pids.stop for birth in births), default=0)
    if len(spawners) > 1 or any(outline.graphs[birth.proctype].spawns for birth in births):
        return _open_roster(outline, start, max(size, modest))
    if sum(len(birth.pids) for birth in births) > _TENANTS_PER_SLOT * size:
        births = [birth._replace(known={}) for birth in births]
    return _roster(outline, start, births)


def roomier(outline: Outline, start: State, roster: Roster, crowded: bool) -> Roster:
    """A roster that takes any `run` on the same pids or, if `crowded`, on twice as many."""
    size = len(roster.slots)
    more = max(size - len(start.processes), _SPARE_SLOTS) if crowded else 0
    return _open_roster(outline, start, min(size + more, ir.MAX_PROCESSES))


def _open_roster(outline: Outline, start: State, size: int) -> Roster:
    graphs = [outline.graphs[process.proctype] for process in start.processes]
    first_spawner = next(pid for pid, graph in enumerate(graphs) if graph.spawns)
    pids = range(max(first_spawner + 1, _immortals(outline, start)), size)
    started = outline.descendants({child for graph in graphs for child in graph.spawns})
    return _roster(outline, start, [_Birth(pids, proctype, {}) for proctype in sorted(started)])


def _immortals(outline: Outline, start: State) -> int:
    """How many processes there always are."""
    mortal = [outline.graphs[process.proctype].mortal for process in start.processes]
    return max((pid + 1 for pid, dies in enumerate(mortal) if not dies), default=0)


def _roster(outline: Outline, start: State, later: list[_Birth]) -> Roster:
    births = [
        _Birth(range(pid, pid + 1), p.proctype, _known(outline.graphs[p.proctype], p.locals))
        for pid, p in enumerate(start.processes)
    ]
    births += later
    bound = [_fixed_at_birth(graph) for graph in outline.graphs]
    for birth in births:
        bound[birth.proctype] = [v for v in bound[birth.proctype] if (v, 0) in birth.known]
    slots: defaultdict[int, dict[Tenant, Tenant]] = defaultdict(dict)
    for pids, proctype, known in births:
        values = tuple(known[variable, 0] for variable in bound[proctype])
        parameters = bound_parameters(outline.program.proctypes[proctype], bound[proctype])
        for pid in pids:
            # A `run` picks its tenant by the arguments alone.
            key = Tenant(pid, proctype, values[: len(parameters)])
            slots[pid].setdefault(key, Tenant(pid, proctype, values))
    size = max(slots, default=-1) + 1
    return Roster(tuple(tuple(slots[pid].values()) for pid in range(size)), (*map(tuple, bound),))


def bound_parameters(proctype: ir.Proctype, bound: Sequence[ir.Variable]) -> list[int]:
    """The positions of the parameters that are bound."""
    return [k for k, parameter in enumerate(proctype.parameters) if parameter.variable in bound]


def _fixed_at_birth(graph: Graph) -> list[ir.Variable]:
    """The scalars that get one value as the process starts, before anything reads them."""
    proctype = graph.proctype
    fixed = [ref.variable for ref in (*proctype.parameters, *(c.holder for c in proctype.channels))]
    early: set[ir.Variable] = set()
    for assignment in proctype.setup:
        read = syntax.subexpressions(syntax.evaluated(assignment))
        early |= {e.variable for e in read if isinstance(e, ir.Ref) and e.variable not in fixed}
        fixed += [target.variable for target in syntax.targets(assignment)]
    changing = early | graph.written
    return [v for v in fixed if not v.shape and v not in changing and fixed.count(v) == 1]


def _known(owner: Graph | Outline, cells: tuple[int, ...]) -> Known:
    variables = (owner.proctype if isinstance(owner, Graph) else owner.program).variables
    return {
        (variable, cell): cells[variable.offset + cell]
        for variable in variables
        if variable.size <= _LARGEST_ARRAY
        for cell in range(variable.size)
    }


class _Census(NamedTuple):
    """How many processes and channels there are, at a point of the walk."""

    most: int
    least: int
    lasting: int
    """What is left of `least` once others have had the time to end."""
    channels: int


class _Walk(Estimator):
    """The births that one process causes, up to `limit` processes."""

    def __init__(self, outline: Outline, start: State, pid: int, limit: int) -> None:
        self.outline = outline
        self.pid = (pid, pid)
        self.limit = limit
        self.births: list[_Birth] = []
        self.finished = True
        process = start.processes[pid]
        self.graph = graph = outline.graphs[process.proctype]
        self.shared = {v for g in outline.graphs if g is not graph for v in g.written}
        self.known = _known(outline, start.globals) | _known(graph, process.locals)
        self.known = {key: x for key, x in self.known.items() if key[0] not in self.shared}
        lasting = max(pid + 1, _immortals(outline, start))
        self.census = _Census(len(start.processes), lasting, lasting, len(start.channels))
        self.explore()

    def explore(self) -> None:
        graph = self.graph
        runs = [
            any(isinstance(s, ir.Run) for e in out for s in e.statements) for out in graph.edges
        ]
        can_run = gather(graph.successors, runs)
        seen: defaultdict[tuple[int, _Census], list[Known]] = defaultdict(list)
        pending = [(0, self.census, self.known)]
        for count, (place, census, known) in enumerate(pending):
            if count > _WALK_LIMIT:
                self.finished = False
                return
            cases = seen[place, census]
            if not can_run[place] or any(case.items() <= known.items() for case in cases):
                continue
            if len(cases) >= _CASES_KEPT_APART:
                known = dict(known.items() & cases.pop().items())
            cases.append(known)
            for edge in self.choices(graph.edges[place], known):
                self.census, self.known = census, dict(known)
                straight = syntax.is_straight(edge.first.statement)
                for statement in edge.statements:
                    self.run(statement, straight)
                if not edge.atomic:
                    self.census = self.census._replace(least=self.census.lasting)
                if self.census.most <= self.limit:
                    pending.append((edge.target, self.census, self.known))

    def choices(self, edges: tuple[Edge, ...], known: Known) -> Iterator[Edge]:
        certain = False
        for edge in edges:
            self.known = known
            statement = edge.first.statement
            if isinstance(statement, ir.Guard):
                outcome = intervals.truth(self.value(statement.condition))
                certain |= outcome == TRUE
                if outcome == FALSE:
                    continue
            if not (certain and isinstance(statement, ir.Else)):
                yield edge

    def run(self, statement: ir.Statement, straight: bool) -> None:
        if isinstance(statement, ir.Run):
            self.spawn(statement)
        for target in syntax.targets(statement):
            if straight and isinstance(statement, ir.Assign):
                self.store(target, self.value(statement.value))
            else:
                self.store(target, intervals.ANY)

    def spawn(self, run: ir.Run) -> None:
        most, least, lasting, channels = self.census
        graph = self.outline.graphs[run.proctype]
        created = graph.proctype.channels
        lasting = lasting if graph.mortal else least + 1
        self.census = _Census(most + 1, least + 1, lasting, channels + len(created))
        if most >= self.limit:
            self.finished = False
            return
        arguments = [self.value(argument) for argument in run.arguments]
        caller = self.known, self.pid
        self.known = {key: x for key, x in self.known.items() if not key[0].local}
        self.known |= {(v, 0): v.initial[0] for v in graph.proctype.variables}
        self.pid = (least, most)
        for parameter, argument in zip(graph.proctype.parameters, arguments, strict=True):
            self.store(parameter, argument)
        for number, channel in enumerate(created, channels + 1):
            self.store(channel.holder, (number, number) if least == most else intervals.ANY)
        for assignment in graph.proctype.setup:
            self.run(assignment, straight=True)
        own = {key: x for key, x in self.known.items() if key[0].local}
        birth = _Birth(range(least, most + 1), run.proctype, own)
        if birth not in self.births:
            self.births.append(birth)
        self.known, self.pid = caller

    def store(self, ref: ir.Ref, value: Interval) -> None:
        variable, cells = ref.variable, self.cells(ref)
        if variable.size > _LARGEST_ARRAY or (variable in self.shared and not variable.local):
            return
        if len(cells) == 1 and value[0] == value[1]:
            self.known[variable, cells[0]] = variable.type.wrap(value[0])
        else:
            for cell in cells:
                self.known.pop((variable, cell), None)

    def read(self, ref: ir.Ref) -> Interval:
        cells = self.cells(ref)
        value = self.known.get((ref.variable, cells[0])) if len(cells) == 1 else None
        return intervals.of_type(ref.variable.type) if value is None else (value, value)
