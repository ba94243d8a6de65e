"""Partial-order reduction, worked out before the search and handed to the driver as tables.

In a state, the driver expands one process alone if its steps are an *ample set* (Peled, CAV 1993):
they are invisible, and commute with all that the others can still do from where they stand. The
cycle proviso is static (Kurshan, Levin, Minea, Peled and Yenigün, TACAS 1998): some nodes are
*sticky*, and never ample, such that no cycle of states consists of ample steps alone. The reduced
successors are thus a function of the state, the same in every search order and every thread.
docs/reduction.md gives the argument.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from operator import and_, or_
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import graphs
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
    """They are, if there are any, `checks` pass, and no other process has one of `needs` in its
    `future`."""
    merge: bool = False
    """A single step from here is taken at once, as part of the step that led here."""
    needs: int = 0
    future: int = 0
    checks: tuple[int, ...] = ()
    """See `Footprint.check`."""


class AmpleSets(NamedTuple):
    rules: Mapping[Instance, Sequence[AmpleRule]]
    """One for each node."""
    obstacle: str
    """Why no step is put off, if none is."""


def find_ample_sets(ranges: Ranges, atoms: Sequence[ir.Expr]) -> AmpleSets:
    observed = queries.subexpressions(atoms)
    if obstacle := _obstacle(ranges, observed):
        return AmpleSets({}, obstacle)
    visibility = _Visibility(ranges, observed)
    processes = [_Process(ranges, instances, visibility) for instances in _groups(ranges)]
    _look_ahead(ranges, processes)
    _nominate(processes, ranges, visibility)
    _cut_cycles(processes)
    if not any(process.ample for process in processes):
        return AmpleSets({}, "no step is both invisible and independent")
    conflicts = _Conflicts(processes)
    rules = {process: process.rules(conflicts) for process in processes}
    return AmpleSets({each: rules[p] for p in processes for each in p.instances}, "")


def _obstacle(ranges: Ranges, atoms: Sequence[ir.Expr]) -> str:
    """What makes every step depend on every other."""
    program = ranges.cfg.program
    expressions = [*ranges.cfg.expressions, *atoms]
    obstacles = {
        "priorities": program.has_priorities,
        "_last": program.keeps_last,
        "enabled()": any(isinstance(e, ir.Enabled) for e in expressions),
        "pc_value()": any(
            isinstance(e, ir.ProcessQuery) and e.name == "pc_value" for e in expressions
        ),
    }
    return next((f"every step matters to {name}" for name, used in obstacles.items() if used), "")


def _groups(ranges: Ranges) -> list[list[Instance]]:
    groups = []
    for proctype, graph in enumerate(ranges.cfg.graphs):
        instances = ranges.table.instances(proctype)
        apart = len(instances) * sum(map(len, graph.edges)) <= EDGES_TOLD_APART
        groups += [[instance] for instance in instances] if apart else [instances]
    return groups


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


class _Visibility:
    """What the atoms see, and what one process sees of the inside of another."""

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
        self.prints = {edge: view.footprint(edge) for edge in graph.all_edges()}
        self.spawn = view.reading(graph.setup)[0]
        provided_uses, provided_needs = view.reading(graph.provided)
        provided_needs |= OPAQUE * bool(view.disturbs(graph.proctype.provided))
        listens = [_union(map(view.listens, edges)) for edges in graph.edges]
        self.holds = [[edge.target for edge in edges if edge.atomic] for edges in graph.edges]
        held = {target for targets in self.holds for target in targets}
        self.uses, needs, strict_needs = [], [], []
        for node, edges in enumerate(graph.edges):
            prints = [self.prints[edge] for edge in edges]
            uses = provided_uses | _union(p.uses for p in prints)
            if node in held or queries.has_fallback([edge.first for edge in edges]):
                uses |= _union(p.observed for p in prints)
            if graph.proctype.channels and node in graph.ends:
                uses |= view.ending()
            # To start listening for a rendezvous is to change the channel.
            moving = provided_needs | _union(listens[edge.target] for edge in edges) << OBSERVES
            moving |= OPAQUE * any(visibility.sees(graph, node, edge) for edge in edges)
            self.uses.append(uses)
            needs.append(moving | _union(p.needs for p in prints))
            strict_needs.append(moving | _union(p.strict_needs for p in prints))
        self.needs = self.whole_steps(needs, strict_needs)
        self.future = [0] * len(needs)
        self.ample: set[int] = set()

    def whole_steps(self, first: Sequence[int], later: Sequence[int]) -> list[int]:
        """Adds to `first` the `later` bits of the nodes that an atomic run goes through."""
        if not any(self.holds):
            return list(first)
        held = graphs.gather(self.holds, later)
        return [
            bits | _union(held[t] for t in ts) for bits, ts in zip(first, self.holds, strict=True)
        ]

    def ample_graph(self, with_receives: bool) -> list[list[int]]:
        """From each ample node, the nodes at which a step may end."""
        graph = self.graph

        def stops(edge: Edge) -> int:
            return 0 if graph.keeps_hold(edge) else 1 << edge.target

        later = graphs.gather(self.holds, [_union(map(stops, edges)) for edges in graph.edges])
        successors: list[list[int]] = [[] for _ in graph.edges]
        for node in self.ample:
            for edge in graph.edges[node]:
                first = edge.first.statement
                if with_receives or not isinstance(first, ir.Receive) or first.keep:
                    successors[node] += graphs.members(
                        stops(edge) | later[edge.target] * edge.atomic
                    )
        return successors

    def rules(self, bits: _Conflicts) -> list[AmpleRule]:
        rules = []
        for node, edges in enumerate(self.graph.edges):
            ample = node in self.ample
            needs = bits.of_needs(self.needs[node]) if ample else 0
            merge = ample and not needs and not self.holds[node]
            checks = tuple({self.prints[edge].check for edge in edges} - {0}) if ample else ()
            rules.append(AmpleRule(ample, merge, needs, bits.of_uses(self.future[node]), checks))
        return rules


def _look_ahead(ranges: Ranges, processes: Sequence[_Process]) -> None:
    """Finds what a process, and any that it starts, may still do from each node."""
    lifetime: defaultdict[int, int] = defaultdict(int)
    for process in processes:
        lifetime[process.proctype] |= process.spawn | _union(process.uses)
    for process in processes:
        for node, edges in enumerate(process.graph.edges if process.graph.spawns else ()):
            runs = {s.proctype for e in edges for s in e.statements if isinstance(s, ir.Run)}
            process.uses[node] |= _union(lifetime[p] for p in ranges.cfg.descendants(runs))
        process.future = graphs.gather(process.graph.successors, process.uses)


def _of_others(by_pid: Mapping[int, int]) -> dict[int, int]:
    once = twice = 0
    for bits in by_pid.values():
        twice |= once & bits
        once |= bits
    return {pid: twice | once & ~bits for pid, bits in by_pid.items()}


def _nominate(processes: Sequence[_Process], ranges: Ranges, visibility: _Visibility) -> None:
    """Picks the nodes that may be ample, and drops the needs that nothing can threaten."""
    ever: defaultdict[int, int] = defaultdict(int)
    always: defaultdict[int, int] = defaultdict(int)
    for process in processes:
        lasting = reduce(and_, process.future)
        for instance in process.instances:
            ever[instance.pid] |= process.future[0]
            always[instance.pid] |= lasting * (len(ranges.table.slots[instance.pid]) == 1)
    threats, lasting_threats = _of_others(ever), _of_others(always)
    for process in processes:
        threat = _union(threats[instance.pid] for instance in process.instances)
        # A need that another process threatens for ever is not worth testing in each state.
        hopeless = OPAQUE | visibility.uses | lasting_threats[process.instances[0].pid]
        nodes = zip(process.graph.edges, process.needs, strict=True)
        process.ample = {
            k for k, (edges, needs) in enumerate(nodes) if edges and not needs & hopeless
        }
        process.needs = [needs & threat for needs in process.needs]


def _cut_cycles(processes: Sequence[_Process]) -> None:
    """Makes nodes sticky until no cycle of states has only ample steps."""
    traffic: dict[_Process, dict[int, int]] = {}
    for process in processes:
        if not process.ample:
            continue
        # A process that goes round without receiving needs no help to repeat a state.
        process.ample -= {node for node, _ in _back_edges(process.ample_graph(with_receives=False))}
        if looping := graphs.on_cycles(process.ample_graph(with_receives=True)):
            uses = process.whole_steps(process.uses, process.uses)
            traffic[process] = {node: uses[node] for node in looping}
    # Any other cycle needs processes that feed one another in a ring.
    ring = list(traffic)
    total = [_union(traffic[process].values()) for process in ring]
    receives = [uses >> RECEIVES & CHANNELS for uses in total]
    feeds = [[k for k, wanted in enumerate(receives) if uses >> SENDS & wanted] for uses in total]
    for sender, receiver in _back_edges(feeds):
        nodes = traffic[ring[sender]].items()
        ring[sender].ample -= {k for k, uses in nodes if uses >> SENDS & receives[receiver]}


def _back_edges(successors: graphs.Successors) -> list[tuple[int, int]]:
    """Edges without which the graph has no cycle."""
    rank = {node: k for k, node in enumerate(graphs.postorder(successors))}
    return [(s, t) for s, targets in enumerate(successors) for t in targets if rank[t] >= rank[s]]


class _Conflicts:
    """Gives each set of needs one bit of a word. Sets that share a bit only lose chances."""

    def __init__(self, processes: Sequence[_Process]) -> None:
        distinct = {process.needs[node] for process in processes for node in process.ample} - {0}
        self._bits = {needs: 1 << k % 64 for k, needs in enumerate(sorted(distinct))}
        self.of_uses = cache(self._threatened)

    def of_needs(self, needs: int) -> int:
        return self._bits.get(needs, 0)

    def _threatened(self, uses: int) -> int:
        return _union(bit for needs, bit in self._bits.items() if needs & uses)
