"""Guesses the process table: which proctypes can run on each pid, and with which arguments.

    init { atomic { run P(1); run P(2) } }      pid 0: init, pid 1: P(1), pid 2: P(2)

The guess need not be right. A `run` that does not fit is OUTGROWN, and the search starts again on
an `enlarged` table. Where one process starts all others, constant propagation runs its code,
separately for each number of processes, which counts the iterations of the usual loops exactly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import NamedTuple

from lazymc.graphs import gather
from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Cfg, Edge, Graph
from lazymc.promela.analysis.intervals import FALSE, TRUE, Estimator, Interval
from lazymc.promela.ir import queries
from lazymc.promela.semantics.state import State

Known = dict[tuple[ir.Variable, int], int]
"""The cells whose value is known."""

_SPARE_SLOTS = 2
_LARGEST_ARRAY = 256
_CASES_KEPT_APART = 8
_WALK_LIMIT = 5_000
_INSTANCES_PER_SLOT = 8


class Instance(NamedTuple):
    """One kind of process that a pid may have."""

    pid: int
    proctype: int
    values: tuple[int, ...]
    """The values of the proctype's `constant_locals`."""


@immutable
class ProcessTable:
    slots: tuple[tuple[Instance, ...], ...]
    """The instances of each pid."""
    constant_locals: tuple[tuple[ir.Variable, ...], ...]
    """For each proctype, the locals that never change once it has started; parameters first."""
    complete: bool = field(default=False, compare=False)
    """Whether every `run` that can happen was followed, and fits."""

    def instances(self, proctype: int | None = None) -> list[Instance]:
        """All, or those of one proctype, in the order of their pids."""
        return [each for slot in self.slots for each in slot if proctype in (None, each.proctype)]


class _Spawn(NamedTuple):
    pids: range
    proctype: int
    known: Known


def guess_processes(cfg: Cfg, start: State) -> ProcessTable:
    spawners = [pid for pid, p in enumerate(start.processes) if cfg.graphs[p.proctype].spawns]
    runs = sum(isinstance(s, ir.Run) for graph in cfg.graphs for s in graph.statements)
    modest = min(len(start.processes) + runs + _SPARE_SLOTS, ir.MAX_PROCESSES)
    if not spawners:
        return _table(cfg, start, [], complete=True)
    finder = _SpawnFinder(cfg, start, spawners[0], ir.MAX_PROCESSES)
    if not finder.finished:
        finder = _SpawnFinder(cfg, start, spawners[0], modest)
    spawns = finder.spawns
    size = max((spawn.pids.stop for spawn in spawns), default=0)
    if len(spawners) > 1 or any(cfg.graphs[spawn.proctype].spawns for spawn in spawns):
        return _general_table(cfg, start, max(size, modest))
    if sum(len(spawn.pids) for spawn in spawns) > _INSTANCES_PER_SLOT * size:
        spawns = [spawn._replace(known={}) for spawn in spawns]
    return _table(cfg, start, spawns, complete=finder.finished and finder.certain)


def enlarged(cfg: Cfg, start: State, table: ProcessTable, more_pids: bool) -> ProcessTable:
    """A table that takes any `run` on the same pids or, with `more_pids`, on twice as many."""
    size = len(table.slots)
    more = max(size - len(start.processes), _SPARE_SLOTS) if more_pids else 0
    return _general_table(cfg, start, min(size + more, ir.MAX_PROCESSES))


def _general_table(cfg: Cfg, start: State, size: int) -> ProcessTable:
    graphs = [cfg.graphs[process.proctype] for process in start.processes]
    first_spawner = next(pid for pid, graph in enumerate(graphs) if graph.spawns)
    pids = range(max(first_spawner + 1, _always_present(cfg, start)), size)
    started = cfg.descendants({child for graph in graphs for child in graph.spawns})
    return _table(cfg, start, [_Spawn(pids, proctype, {}) for proctype in sorted(started)])


def _always_present(cfg: Cfg, start: State) -> int:
    """How many processes there always are."""
    graphs = [cfg.graphs[process.proctype] for process in start.processes]
    return max((pid + 1 for pid, graph in enumerate(graphs) if not graph.ends), default=0)


def _table(cfg: Cfg, start: State, later: list[_Spawn], complete: bool = False) -> ProcessTable:
    spawns = [
        _Spawn(range(pid, pid + 1), p.proctype, _known(cfg.program.proctypes[p.proctype], p.locals))
        for pid, p in enumerate(start.processes)
    ]
    spawns += later
    fixed = [_fixed_at_start(graph) for graph in cfg.graphs]
    for spawn in spawns:
        fixed[spawn.proctype] = [v for v in fixed[spawn.proctype] if (v, 0) in spawn.known]
    slots: defaultdict[int, dict[Instance, Instance]] = defaultdict(dict)
    for pids, proctype, known in spawns:
        values = tuple(known[variable, 0] for variable in fixed[proctype])
        parameters = constant_parameters(cfg.program.proctypes[proctype], fixed[proctype])
        for pid in pids:
            # A `run` picks its instance by the arguments alone.
            key = Instance(pid, proctype, values[: len(parameters)])
            complete &= slots[pid].setdefault(key, Instance(pid, proctype, values)).values == values
    by_pid = (tuple(slots[pid].values()) for pid in range(max(slots, default=-1) + 1))
    return ProcessTable(tuple(by_pid), tuple(map(tuple, fixed)), complete)


def constant_parameters(proctype: ir.Proctype, fixed: Sequence[ir.Variable]) -> list[int]:
    """The positions of the parameters that are among these constant locals."""
    return [k for k, parameter in enumerate(proctype.parameters) if parameter.variable in fixed]


def _fixed_at_start(graph: Graph) -> list[ir.Variable]:
    """The scalars that get one value as the process starts, before anything reads them."""
    proctype = graph.proctype
    fixed = [ref.variable for ref in (*proctype.parameters, *(c.holder for c in proctype.channels))]
    early: set[ir.Variable] = set()
    for assignment in proctype.setup:
        read = queries.subexpressions(queries.evaluated(assignment))
        early |= {e.variable for e in read if isinstance(e, ir.Ref) and e.variable not in fixed}
        fixed += [target.variable for target in queries.targets(assignment)]
    changing = early | graph.written
    return [v for v in fixed if not v.shape and v not in changing and fixed.count(v) == 1]


def _known(owner: ir.Proctype | ir.Program, cells: tuple[int, ...]) -> Known:
    return {
        (variable, cell): cells[variable.offset + cell]
        for variable in owner.variables
        if variable.size <= _LARGEST_ARRAY
        for cell in range(variable.size)
    }


class _Counts(NamedTuple):
    """How many processes and channels there are, at a point in the starting process's code."""

    most: int
    least: int
    lasting: int
    """What is left of `least` once others have had the time to end."""
    channels: int


class _SpawnFinder(Estimator):
    """Finds the processes that one process starts, up to `limit` processes."""

    def __init__(self, cfg: Cfg, start: State, pid: int, limit: int) -> None:
        self.cfg = cfg
        self.pid = (pid, pid)
        self.limit = limit
        self.spawns: list[_Spawn] = []
        self.finished = True
        self.certain = True
        """Whether nothing was assumed that a run of the program could contradict."""
        process = start.processes[pid]
        self.graph = graph = cfg.graphs[process.proctype]
        self.shared = {v for g in cfg.graphs if g is not graph for v in g.written}
        self.known = _known(cfg.program, start.globals) | _known(graph.proctype, process.locals)
        self.known = {key: x for key, x in self.known.items() if key[0] not in self.shared}
        lasting = max(pid + 1, _always_present(cfg, start))
        self.counts = _Counts(len(start.processes), lasting, lasting, len(start.channels))
        self.explore()

    def explore(self) -> None:
        graph = self.graph
        can_run = gather(graph.successors, [bool(children) for children in graph.spawns_at])
        seen: defaultdict[tuple[int, _Counts], list[Known]] = defaultdict(list)
        pending = [(0, self.counts, self.known)]
        for count, (node, counts, known) in enumerate(pending):
            if count > _WALK_LIMIT:
                self.finished = False
                return
            cases = seen[node, counts]
            if not can_run[node] or any(case.items() <= known.items() for case in cases):
                continue
            if len(cases) >= _CASES_KEPT_APART:
                known = dict(known.items() & cases.pop().items())
            cases.append(known)
            for edge in self.choices(graph.edges[node], known):
                self.counts, self.known = counts, dict(known)
                straight = queries.is_straight(edge.first.statement)
                # The statements of a d_step with choices are each followed once.
                self.certain &= all(queries.is_straight(t.statement) for t in edge.transitions)
                for statement in edge.statements:
                    self.run(statement, straight)
                if not edge.atomic:
                    self.counts = self.counts._replace(least=self.counts.lasting)
                elif can_run[edge.target] and not graph.keeps_atomicity(edge):
                    # Should the atomic sequence block here, the others could end and free pids.
                    self.certain &= self.counts.least == self.counts.lasting
                if self.counts.most <= self.limit:
                    pending.append((edge.target, self.counts, self.known))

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
        for target in queries.targets(statement):
            if straight and isinstance(statement, ir.Assign):
                self.store(target, self.value(statement.value))
            else:
                self.store(target, intervals.ANY)

    def spawn(self, run: ir.Run) -> None:
        most, least, lasting, channels = self.counts
        graph = self.cfg.graphs[run.proctype]
        created = graph.proctype.channels
        lasting = lasting if graph.ends else least + 1
        self.counts = _Counts(most + 1, least + 1, lasting, channels + len(created))
        self.certain &= self.counts.channels <= ir.MAX_CHANNELS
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
        spawn = _Spawn(range(least, most + 1), run.proctype, own)
        if spawn not in self.spawns:
            self.spawns.append(spawn)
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
