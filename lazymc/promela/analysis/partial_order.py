"""Partial-order reduction, worked out before the search and handed to the driver as tables.

    active [2] proctype P() { byte i; i++; g++ }      `i++` is ample; `g++` is not

In a state, the driver expands one process alone if its steps are an *ample set* (Peled, CAV 1993):
they are invisible, and commute with all that the others can still do from their locations. The
cycle proviso is static (Kurshan, Levin, Minea, Peled and Yenigün, TACAS 1998): some nodes are
*sticky*, and never ample, such that no cycle of states consists of ample steps alone. The reduced
successors are thus a function of the state, the same in every search order and every thread.
docs/reduction.md gives the argument.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from operator import and_
from typing import NamedTuple

from lazymc import graphs
from lazymc.graphs import union
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge, Graph
from lazymc.promela.analysis.footprints import (
    CHANNELS,
    OBSERVES,
    OPAQUE,
    RECEIVES,
    SENDS,
    Footprints,
)
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.ir import queries

EDGES_TOLD_APART = 5_000
"""Above this many edges over all its instances, a proctype is analysed once for all of them."""


class AmpleRule(NamedTuple):
    """When the steps of one instance at one node are an ample set."""

    ample: bool = False
    """If set, the steps are an ample set in each state where one is executable, `checks` pass, and
    no other process has one of `conflicts` in its `future_uses`."""
    merge: bool = False
    """A single step from here is taken at once, as part of the step that led here."""
    conflicts: int = 0
    future_uses: int = 0
    checks: tuple[int, ...] = ()
    """See `Footprint.check`."""


def find_ample_sets(
    ranges: Ranges, atoms: Sequence[ir.Expr], symmetric: Sequence[Sequence[Instance]] = ()
) -> tuple[Mapping[Instance, Sequence[AmpleRule]], str]:
    """The rule at each node of each instance; or no rules, and the reason why there are none."""
    observed = queries.subexpressions(atoms)
    if obstacle := _obstacle(ranges, observed):
        return {}, obstacle
    visibility = _Visibility(ranges, observed)
    processes = [_Process(ranges, instances, visibility) for instances in _groups(ranges)]
    _add_exits(processes)
    _find_future_uses(ranges, processes)
    _pick_candidates(processes, ranges, visibility.uses)
    _cut_cycles(processes)
    # Under symmetry a process takes the place of any of its group, so they share sticky nodes.
    for group in symmetric:
        members = [process for process in processes if not set(group).isdisjoint(process.instances)]
        common = set.intersection(*(process.ample for process in members))
        for process in members:
            process.ample = common
    if not any(process.ample for process in processes):
        return {}, "no step is both invisible and independent"
    # Each set of conflicts gets one bit of a word. Sets that share a bit only lose reduction.
    distinct = {process.conflicts[node] for process in processes for node in process.ample} - {0}
    bits = {conflicts: 1 << k % 64 for k, conflicts in enumerate(sorted(distinct))}
    met_by = cache(lambda uses: union(bit for conflicts, bit in bits.items() if conflicts & uses))
    rules = {process: process.rules(bits, met_by) for process in processes}
    return {each: rules[p] for p in processes for each in p.instances}, ""


def _obstacle(ranges: Ranges, atoms: Sequence[ir.Expr]) -> str:
    """Names a feature in use that makes every step depend on every other, or returns ""."""
    program = ranges.cfg.program
    expressions = [*ranges.cfg.expressions, *atoms]
    obstacles = {
        "priorities": program.has_priorities,
        "_last": program.keeps_last,
        "enabled()": any(isinstance(e, ir.Enabled) for e in expressions),
        "pc_value()": "pc_value" in {e.name for e in expressions if isinstance(e, ir.ProcessQuery)},
    }
    return next((f"every step matters to {name}" for name, used in obstacles.items() if used), "")


def _groups(ranges: Ranges) -> list[list[Instance]]:
    groups = []
    for proctype, graph in enumerate(ranges.cfg.graphs):
        instances = ranges.process_table.instances(proctype)
        apart = len(instances) * sum(map(len, graph.edges)) <= EDGES_TOLD_APART
        groups += [[instance] for instance in instances] if apart else [instances]
    return groups


class _Visibility:
    """What the atoms read, and the locals and locations that remote references read."""

    def __init__(self, ranges: Ranges, atoms: Sequence[ir.Expr]) -> None:
        self.uses = Footprints(ranges, ()).reading(atoms)[0]
        self._variables = set()
        self._regions: defaultdict[Graph, set[frozenset[int]]] = defaultdict(set)
        all_graphs = ranges.cfg.graphs
        for expr in (*ranges.cfg.expressions, *atoms):
            if isinstance(expr, ir.Remote):
                self._variables.add(expr.ref.variable)
            elif isinstance(expr, ir.At):
                self._regions[all_graphs[expr.proctype]].add(expr.locations)
            elif isinstance(expr, ir.Builtin) and expr.name in ("np_", "accepting"):
                for graph in all_graphs:
                    locations = enumerate(graph.proctype.locations)
                    progress = expr.name == "np_"
                    region = [k for k, at in locations if (at.progress if progress else at.accept)]
                    self._regions[graph].add(frozenset(region))

    def sees(self, graph: Graph, node: int, edge: Edge) -> bool:
        source, target = graph.locations[node], graph.locations[edge.target]
        written = (ref.variable for s in edge.statements for ref in queries.targets(s))
        crosses = any((source in region) != (target in region) for region in self._regions[graph])
        return crosses or not self._variables.isdisjoint(written)


class _Process:
    """The instances of one proctype that are analysed as one. The lists have an entry per node."""

    def __init__(self, ranges: Ranges, instances: list[Instance], visibility: _Visibility) -> None:
        self.instances = instances
        self.proctype = instances[0].proctype
        self.graph = graph = ranges.cfg.graphs[self.proctype]
        view = Footprints(ranges, instances)
        self.footprints = {edge: view.footprint(edge) for edge in graph.all_edges()}
        self.exit_uses = view.exit_uses
        self.spawn = view.reading(graph.setup)[0]
        provided_uses, provided_conflicts = view.reading(graph.provided)
        provided_conflicts |= OPAQUE * bool(view.fault_channels(graph.proctype.provided))
        listens = [union(map(view.listens, edges)) for edges in graph.edges]
        in_atomic = {target for targets in graph.atomic_successors for target in targets}
        self.uses, conflicts, strict_conflicts = [], [], []
        for node, edges in enumerate(graph.edges):
            footprints = [self.footprints[edge] for edge in edges]
            uses = provided_uses | union(p.uses for p in footprints)
            if node in in_atomic or queries.has_fallback([edge.first for edge in edges]):
                uses |= union(p.observed for p in footprints)
            # Arriving at a rendezvous receive changes what an observer of the channel sees.
            common = provided_conflicts | union(listens[edge.target] for edge in edges) << OBSERVES
            common |= OPAQUE * any(visibility.sees(graph, node, edge) for edge in edges)
            self.uses.append(uses)
            conflicts.append(common | union(p.conflicts for p in footprints))
            strict_conflicts.append(common | union(p.strict_conflicts for p in footprints))
        self.conflicts = self.whole_steps(conflicts, strict_conflicts)
        self.future_uses = [0] * len(conflicts)
        self.ample: set[int] = set()

    def whole_steps(self, first: Sequence[int], later: Sequence[int]) -> list[int]:
        """Adds to `first` the `later` bits of the nodes that an atomic run goes through."""
        if not any(self.graph.atomic_successors):
            return list(first)
        in_atomic = graphs.gather(self.graph.atomic_successors, later)
        nodes = zip(first, self.graph.atomic_successors, strict=True)
        return [bits | union(in_atomic[t] for t in targets) for bits, targets in nodes]

    def ample_graph(self, with_receives: bool) -> list[list[int]]:
        """From each ample node, the nodes at which a step may end."""
        graph = self.graph

        def stops(edge: Edge) -> int:
            return 0 if graph.keeps_atomicity(edge) else 1 << edge.target

        direct = [union(map(stops, edges)) for edges in graph.edges]
        later = graphs.gather(graph.atomic_successors, direct)
        successors: list[list[int]] = [[] for _ in graph.edges]
        for node in self.ample:
            for edge in graph.edges[node]:
                first = edge.first.statement
                if with_receives or not isinstance(first, ir.Receive) or first.keep:
                    ends = stops(edge) | later[edge.target] * edge.atomic
                    successors[node] += graphs.members(ends)
        return successors

    def rules(self, bits: Mapping[int, int], met_by: Callable[[int], int]) -> list[AmpleRule]:
        rules = []
        for node, edges in enumerate(self.graph.edges):
            ample = node in self.ample
            conflicts = bits.get(self.conflicts[node], 0) if ample else 0
            merge = ample and not conflicts and not self.graph.atomic_successors[node]
            checks = tuple({self.footprints[edge].check for edge in edges} - {0}) if ample else ()
            rules.append(AmpleRule(ample, merge, conflicts, met_by(self.future_uses[node]), checks))
        return rules


def _add_exits(processes: Sequence[_Process]) -> None:
    """A process takes its channels away as it exits. Only older processes are left to notice."""
    users = [p for p in processes if p.instances and p.exit_uses & union([*p.uses, *p.conflicts])]
    oldest = min((process.instances[0].pid for process in users), default=ir.MAX_PROCESSES)
    for process in processes:
        if process.graph.proctype.channels and process.instances[-1].pid > oldest:
            for node in process.graph.ends:
                process.uses[node] |= process.exit_uses


def _find_future_uses(ranges: Ranges, processes: Sequence[_Process]) -> None:
    """Finds what a process, and any that it starts, may still do from each node."""
    lifetime: defaultdict[int, int] = defaultdict(int)
    for process in processes:
        lifetime[process.proctype] |= process.spawn | union(process.uses)
    for process in processes:
        for node, runs in enumerate(process.graph.spawns_at if process.graph.spawns else ()):
            process.uses[node] |= union(lifetime[p] for p in ranges.cfg.descendants(runs))
        process.future_uses = graphs.gather(process.graph.successors, process.uses)


def _of_others(by_pid: Mapping[int, int]) -> dict[int, int]:
    """For each pid, the union of the bits of all other pids."""
    once = twice = 0
    for bits in by_pid.values():
        twice |= once & bits
        once |= bits
    return {pid: twice | once & ~bits for pid, bits in by_pid.items()}


def _pick_candidates(processes: Sequence[_Process], ranges: Ranges, visible_uses: int) -> None:
    """Picks the nodes that may be ample, and drops the conflicts that no other process has."""
    ever: defaultdict[int, int] = defaultdict(int)
    always: defaultdict[int, int] = defaultdict(int)
    for process in processes:
        lasting = reduce(and_, process.future_uses)
        for instance in process.instances:
            ever[instance.pid] |= process.future_uses[0]
            always[instance.pid] |= lasting * (len(ranges.process_table.slots[instance.pid]) == 1)
    threats, lasting_threats = _of_others(ever), _of_others(always)
    for process in processes:
        threat = union(threats[instance.pid] for instance in process.instances)
        # A conflict with what another process can do from every node is not worth testing.
        hopeless = OPAQUE | visible_uses | lasting_threats[process.instances[0].pid]
        nodes = zip(process.graph.edges, process.conflicts, strict=True)
        process.ample = {k for k, (out, bits) in enumerate(nodes) if out and not bits & hopeless}
        process.conflicts = [conflicts & threat for conflicts in process.conflicts]


def _cut_cycles(processes: Sequence[_Process]) -> None:
    """Makes nodes sticky until no cycle of states has only ample steps."""
    traffic: dict[_Process, dict[int, int]] = {}
    for process in processes:
        if not process.ample:
            continue
        # A loop without a receive can repeat a state while no other process moves.
        process.ample -= {node for node, _ in _back_edges(process.ample_graph(with_receives=False))}
        if looping := graphs.on_cycles(process.ample_graph(with_receives=True)):
            uses = process.whole_steps(process.uses, process.uses)
            traffic[process] = {node: uses[node] for node in looping}
    # In any other cycle, processes send to one another in a ring.
    ring = list(traffic)
    total = [union(traffic[process].values()) for process in ring]
    receives = [uses >> RECEIVES & CHANNELS for uses in total]
    feeds = [[k for k, wanted in enumerate(receives) if uses >> SENDS & wanted] for uses in total]
    for sender, receiver in _back_edges(feeds):
        nodes = traffic[ring[sender]].items()
        ring[sender].ample -= {k for k, uses in nodes if uses >> SENDS & receives[receiver]}


def _back_edges(successors: graphs.Successors) -> list[tuple[int, int]]:
    """Edges without which the graph has no cycle."""
    rank = {node: k for k, node in enumerate(graphs.postorder(successors))}
    return [(s, t) for s, targets in enumerate(successors) for t in targets if rank[t] >= rank[s]]
