"""Partial-order reduction, worked out before the search and handed to the driver as tables.

In a state, the driver expands one process alone if its steps are an *ample set* (Peled, CAV 1993):
they are invisible, and commute with all that the others can still do from where they stand. The
cycle proviso is static (Kurshan, Levin, Minea, Peled and Yenigün, TACAS 1998): some places are
*sticky*, and never ample, such that no cycle of states consists of ample steps alone. The reduced
successors are thus a function of the state, the same in every search order and every thread.
docs/reduction.md gives the argument.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from operator import and_, or_
from typing import NamedTuple

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import graphs, syntax
from lazymc.frontends.promela.native.footprint import (
    CHANNELS,
    OBSERVES,
    OPAQUE,
    RECEIVES,
    SENDS,
    Viewpoint,
)
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.liveness import Liveness, bits_of
from lazymc.frontends.promela.native.outline import Edge, Graph
from lazymc.frontends.promela.native.roster import Tenant

EDGES_TOLD_APART = 5_000
"""Above this many edges over all its tenants, a proctype is analysed once for all of them."""


class Hint(NamedTuple):
    """How to reduce where one tenant stands at one place."""

    ample: bool
    """Its steps are an ample set, if it has any, `checks` pass, and no other process has one of
    `needs` in its `future`."""
    merge: bool
    """A single step from here is taken at once, as part of the step that led here."""
    needs: int
    future: int
    checks: tuple[int, ...]
    """See `Footprint.check`."""
    dead: int
    """The bits of the variables that are dead here, counted from the slot's base."""
    resets: tuple[int, ...]
    """The width and the offset of each run of those bits that must be cleared on arrival."""


@dataclass
class Advice:
    forgotten: int
    """The bits of a state that are replaced by those of `fill` after each step."""
    fill: int
    places: Mapping[Tenant, Sequence[Hint]] = field(default_factory=dict)
    leftovers: Mapping[Tenant, int] = field(default_factory=dict)
    """The bits of the globals that were forgotten for good when a process ended."""
    reductions: Sequence[str] = ()
    obstacle: str = ""
    """Why no step is put off, if none is."""


def no_reduction(layout: Layout) -> Advice:
    scratch = [(v, first) for v, first in layout.shared.variables.items() if v.scratch]
    fill = sum(f.element(k).packed(x) for v, f in scratch for k, x in enumerate(v.initial))
    return Advice(sum(bits_of(variable, first) for variable, first in scratch), fill)


def advise(layout: Layout, atoms: Sequence[ir.Expr]) -> Advice:
    seen = syntax.subexpressions(atoms)
    advice = no_reduction(layout)
    liveness = Liveness(layout, seen)
    unread = liveness.unread & ~advice.forgotten
    advice.forgotten |= unread
    advice.obstacle = _obstacle(layout, seen)
    watch = _Watch(layout, seen)
    actors = [_Actor(layout, tenants, watch) for tenants in _groups(layout)]
    if not advice.obstacle:
        _look_ahead(layout, actors)
        _nominate(actors, layout, watch)
        _cut_cycles(actors)
    dead = cache(liveness.dead)
    conflicts = _Conflicts(actors)
    hints = {actor: actor.hints(conflicts, *dead(actor.proctype)) for actor in actors}
    advice.places = {tenant: hints[actor] for actor in actors for tenant in actor.tenants}
    advice.leftovers = {
        tenant: bits
        for actor in actors
        for tenant in actor.tenants
        if (bits := _leftovers(layout, tenant, hints[actor]))
    }
    every = [hint for listed in hints.values() for hint in listed]
    used = {
        "ample sets": any(hint.ample for hint in every),
        "merged local steps": any(hint.merge for hint in every),
        "dead variables": unread or any(hint.resets for hint in every),
    }
    advice.reductions = [name for name, in_use in used.items() if in_use]
    if not used["ample sets"]:
        advice.obstacle = advice.obstacle or "no step is both invisible and independent"
    return advice


def _leftovers(layout: Layout, tenant: Tenant, hints: Sequence[Hint]) -> int:
    graph, slot = layout.outline.graphs[tenant.proctype], layout.slots[tenant.pid]
    return _union(hints[place].dead for place in graph.ends) << slot.base & -1 << slot.end


def _obstacle(layout: Layout, atoms: Sequence[ir.Expr]) -> str:
    """What makes every step depend on every other."""
    program = layout.outline.program
    expressions = [*layout.outline.expressions, *atoms]
    obstacles = {
        "priorities": program.has_priorities,
        "_last": program.keeps_last,
        "enabled()": any(isinstance(e, ir.Enabled) for e in expressions),
        "pc_value()": any(
            isinstance(e, ir.ProcessQuery) and e.name == "pc_value" for e in expressions
        ),
    }
    return next((f"every step matters to {name}" for name, used in obstacles.items() if used), "")


def _groups(layout: Layout) -> list[list[Tenant]]:
    groups = []
    for proctype, graph in enumerate(layout.outline.graphs):
        tenants = layout.tenants_of(proctype)
        apart = len(tenants) * sum(map(len, graph.edges)) <= EDGES_TOLD_APART
        groups += [[tenant] for tenant in tenants] if apart else [tenants]
    return groups


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


def _members(bits: int) -> list[int]:
    members = []
    while bits:
        members.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return members


class _Watch:
    """What the atoms see, and what one process sees of the inside of another."""

    def __init__(self, layout: Layout, atoms: Sequence[ir.Expr]) -> None:
        self.uses = Viewpoint(layout, ()).reading(atoms)[0]
        self._variables = set()
        self._regions: defaultdict[Graph, set[frozenset[int]]] = defaultdict(set)
        all_graphs = layout.outline.graphs
        for expr in (*layout.outline.expressions, *atoms):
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

    def sees(self, graph: Graph, place: int, edge: Edge) -> bool:
        source, target = graph.locations[place], graph.locations[edge.target]
        written = (ref.variable for s in edge.statements for ref in syntax.targets(s))
        crosses = any((source in region) != (target in region) for region in self._regions[graph])
        return crosses or not self._variables.isdisjoint(written)


class _Actor:
    """The tenants of one proctype that are analysed as one. The lists have an entry per place."""

    def __init__(self, layout: Layout, tenants: list[Tenant], watch: _Watch) -> None:
        self.tenants = tenants
        self.proctype = tenants[0].proctype
        self.graph = graph = layout.outline.graphs[self.proctype]
        view = Viewpoint(layout, tenants)
        self.prints = {edge: view.footprint(edge) for edge in graph.all_edges()}
        self.birth = view.reading(graph.setup)[0]
        provided_uses, provided_needs = view.reading(graph.provided)
        provided_needs |= OPAQUE * bool(view.disturbs(graph.proctype.provided))
        listens = [_union(map(view.listens, edges)) for edges in graph.edges]
        self.holds = [[edge.target for edge in edges if edge.atomic] for edges in graph.edges]
        held = {target for targets in self.holds for target in targets}
        self.uses, needs, strict_needs = [], [], []
        for place, edges in enumerate(graph.edges):
            prints = [self.prints[edge] for edge in edges]
            uses = provided_uses | _union(p.uses for p in prints)
            if place in held or syntax.has_fallback([edge.first for edge in edges]):
                uses |= _union(p.observed for p in prints)
            if graph.proctype.channels and place in graph.ends:
                uses |= view.ending()
            # To start listening for a rendezvous is to change the channel.
            moving = provided_needs | _union(listens[edge.target] for edge in edges) << OBSERVES
            moving |= OPAQUE * any(watch.sees(graph, place, edge) for edge in edges)
            self.uses.append(uses)
            needs.append(moving | _union(p.needs for p in prints))
            strict_needs.append(moving | _union(p.strict_needs for p in prints))
        self.needs = self.whole_steps(needs, strict_needs)
        self.future = [0] * len(needs)
        self.ample: set[int] = set()

    def whole_steps(self, first: Sequence[int], later: Sequence[int]) -> list[int]:
        """Adds to `first` the `later` bits of the places that an atomic run goes through."""
        if not any(self.holds):
            return list(first)
        held = graphs.gather(self.holds, later)
        return [
            bits | _union(held[t] for t in ts) for bits, ts in zip(first, self.holds, strict=True)
        ]

    def ample_graph(self, with_receives: bool) -> list[list[int]]:
        """From each ample place, the places at which a step may end."""
        graph = self.graph

        def stops(edge: Edge) -> int:
            return 0 if graph.keeps_hold(edge) else 1 << edge.target

        later = graphs.gather(self.holds, [_union(map(stops, edges)) for edges in graph.edges])
        successors: list[list[int]] = [[] for _ in graph.edges]
        for place in self.ample:
            for edge in graph.edges[place]:
                first = edge.first.statement
                if with_receives or not isinstance(first, ir.Receive) or first.keep:
                    successors[place] += _members(stops(edge) | later[edge.target] * edge.atomic)
        return successors

    def hints(self, bits: _Conflicts, dead: Sequence[int], dirty: Sequence[int]) -> list[Hint]:
        hints = []
        for place, edges in enumerate(self.graph.edges):
            ample = place in self.ample
            needs = bits.of_needs(self.needs[place]) if ample else 0
            merge = ample and not needs and not self.holds[place]
            checks = tuple({self.prints[edge].check for edge in edges} - {0}) if ample else ()
            future = bits.of_uses(self.future[place])
            hints.append(
                Hint(ample, merge, needs, future, checks, dead[place], _runs(dirty[place]))
            )
        return hints


def _runs(bits: int) -> tuple[int, ...]:
    starts, stops = _members(bits & ~(bits << 1)), _members(bits << 1 & ~bits)
    return tuple(
        x for start, stop in zip(starts, stops, strict=True) for x in (stop - start, start)
    )


def _look_ahead(layout: Layout, actors: Sequence[_Actor]) -> None:
    """Finds what a process, and any that it starts, may still do from each place."""
    lifetime: defaultdict[int, int] = defaultdict(int)
    for actor in actors:
        lifetime[actor.proctype] |= actor.birth | _union(actor.uses)
    for actor in actors:
        for place, edges in enumerate(actor.graph.edges if actor.graph.spawns else ()):
            runs = {s.proctype for e in edges for s in e.statements if isinstance(s, ir.Run)}
            actor.uses[place] |= _union(lifetime[p] for p in layout.outline.descendants(runs))
        actor.future = graphs.gather(actor.graph.successors, actor.uses)


def _of_others(by_pid: Mapping[int, int]) -> dict[int, int]:
    once = twice = 0
    for bits in by_pid.values():
        twice |= once & bits
        once |= bits
    return {pid: twice | once & ~bits for pid, bits in by_pid.items()}


def _nominate(actors: Sequence[_Actor], layout: Layout, watch: _Watch) -> None:
    """Picks the places that may be ample, and drops the needs that nothing can threaten."""
    ever: defaultdict[int, int] = defaultdict(int)
    always: defaultdict[int, int] = defaultdict(int)
    for actor in actors:
        lasting = reduce(and_, actor.future)
        for tenant in actor.tenants:
            ever[tenant.pid] |= actor.future[0]
            always[tenant.pid] |= lasting * (len(layout.roster.slots[tenant.pid]) == 1)
    threats, lasting_threats = _of_others(ever), _of_others(always)
    for actor in actors:
        threat = _union(threats[tenant.pid] for tenant in actor.tenants)
        # A need that another process threatens for ever is not worth testing in each state.
        hopeless = OPAQUE | watch.uses | lasting_threats[actor.tenants[0].pid]
        places = zip(actor.graph.edges, actor.needs, strict=True)
        actor.ample = {
            k for k, (edges, needs) in enumerate(places) if edges and not needs & hopeless
        }
        actor.needs = [needs & threat for needs in actor.needs]


def _cut_cycles(actors: Sequence[_Actor]) -> None:
    """Makes places sticky until no cycle of states has only ample steps."""
    traffic: dict[_Actor, dict[int, int]] = {}
    for actor in actors:
        if not actor.ample:
            continue
        # A process that goes round without receiving needs no help to repeat a state.
        actor.ample -= {place for place, _ in _back_edges(actor.ample_graph(with_receives=False))}
        if looping := graphs.on_cycles(actor.ample_graph(with_receives=True)):
            uses = actor.whole_steps(actor.uses, actor.uses)
            traffic[actor] = {place: uses[place] for place in looping}
    # Any other cycle needs processes that feed one another in a ring.
    ring = list(traffic)
    total = [_union(traffic[actor].values()) for actor in ring]
    receives = [uses >> RECEIVES & CHANNELS for uses in total]
    feeds = [[k for k, wanted in enumerate(receives) if uses >> SENDS & wanted] for uses in total]
    for sender, receiver in _back_edges(feeds):
        places = traffic[ring[sender]].items()
        ring[sender].ample -= {k for k, uses in places if uses >> SENDS & receives[receiver]}


def _back_edges(successors: graphs.Successors) -> list[tuple[int, int]]:
    """Edges without which the graph has no cycle."""
    rank = {node: k for k, node in enumerate(graphs.postorder(successors))}
    return [(s, t) for s, targets in enumerate(successors) for t in targets if rank[t] >= rank[s]]


class _Conflicts:
    """Gives each set of needs one bit of a word. Sets that share a bit only lose chances."""

    def __init__(self, actors: Sequence[_Actor]) -> None:
        distinct = {actor.needs[place] for actor in actors for place in actor.ample} - {0}
        self._bits = {needs: 1 << k % 64 for k, needs in enumerate(sorted(distinct))}
        self.of_uses = cache(self._threatened)

    def of_needs(self, needs: int) -> int:
        return self._bits.get(needs, 0)

    def _threatened(self, uses: int) -> int:
        return _union(bit for needs, bit in self._bits.items() if needs & uses)
