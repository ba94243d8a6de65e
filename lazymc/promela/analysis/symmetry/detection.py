"""Finds the groups of processes that may be permuted, and all that must be permuted with them.

    init { for (i : 0 .. 2) { run P(i) } }       the start-up, which need not be symmetric
    proctype P(byte me) { flag[me] = 1; … }      pids 1, 2 and 3 are a group, with flag[0 .. 2]

Each permutation within the groups maps steps to steps and keeps the property's truth, in every
state after the start-up. The initial state need not be symmetric.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import factorial, prod

from lazymc.graphs import gather, on_cycles
from lazymc.ltl.terms import Term
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Graph
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Holder, Ranges
from lazymc.promela.analysis.symmetry.exits import why_exits_matter
from lazymc.promela.analysis.symmetry.groups import Group, Groups, Identities
from lazymc.promela.analysis.symmetry.inference import NOWHERE, Inference, Test
from lazymc.promela.analysis.symmetry.propositions import propositions_of
from lazymc.promela.ir import queries

Conditions = Mapping[str, ir.Expr]
"""By the names under which they are shown."""

NO_CANDIDATES = "no two processes have the same proctype"


@dataclass(frozen=True)
class Symmetry:
    groups: Sequence[Group] = ()
    obstacle: str = ""
    """What keeps some processes of one proctype apart, with its line."""
    nodes: Sequence[set[int]] = ()
    """For each proctype, the nodes after the start-up."""
    values: Mapping[Holder, Sequence[Identities]] = field(default_factory=dict)
    indices: Mapping[tuple[ir.Variable, int], Sequence[Identities]] = field(default_factory=dict)
    channels: Sequence[Identities] = ()
    first_postponed: int = ir.MAX_PROCESSES
    """After the start-up, processes from this pid on exit only once all of them have ended."""
    exchanges_atoms: bool = False
    """Whether a permutation keeps only the propositions, and not each atom in them."""
    exchanged: frozenset[ir.Source] = frozenset()
    """The statements that a permutation may turn into one another."""
    waits_for: str = ""
    """A statement of the start-up that waits for other processes. Nothing is permuted before it."""
    in_rounds: bool = False
    """Whether states say which members have had their turn in this round of weak fairness."""

    @property
    def order(self) -> int:
        return prod(factorial(len(group)) for group in self.groups)


def find_symmetry(
    ranges: Ranges, atoms: Conditions, formula: Term | None, *, counts_steps: bool
) -> Symmetry:
    """The permutations keep each atom, or else the truth of the `formula` on every run."""
    cfg = ranges.cfg
    candidates, obstacle = _candidates(ranges)
    if candidates and (cfg.program.has_priorities or cfg.program.keeps_last):
        return Symmetry(obstacle="priorities and _last tell the processes apart")
    propositions = propositions_of(formula, atoms) if formula and candidates else {}
    best, most = Symmetry(obstacle=obstacle), Symmetry(candidates).order
    for first_step in (False, True):
        for joined in (False, True) if propositions else (False,):
            if best.order == most:
                return best
            nodes = [_after_start_up(ranges, k, first_step) for k in range(len(cfg.graphs))]
            seen = propositions if joined else {}
            found = _prove(ranges, candidates, nodes, atoms, seen, counts_steps)
            if found.order > best.order or not (first_step or joined):
                best = found
    return best


def _candidates(ranges: Ranges) -> tuple[list[Group], str]:
    """The instances of each proctype that always have the same pid, or else why there are none."""
    numbered = ranges.channel_owners.values()
    groups: dict[tuple[int, bool], list[Instance]] = {}
    obstacle = NO_CANDIDATES
    for pid, slot in enumerate(ranges.process_table.slots):
        proctype = ranges.cfg.program.proctypes[slot[0].proctype]
        if len(slot) == 1 and all((slot[0], own) in numbered for own in proctype.channels):
            started = pid >= len(ranges.start.processes)
            groups.setdefault((slot[0].proctype, started), []).append(slot[0])
        else:
            remedy = "start all processes in one atomic sequence of one process"
            cause = f"the pids of {proctype.name} differ from run to run; {remedy}"
            obstacle = _at(proctype.locations[0].source, cause)
    return [tuple(group) for group in groups.values() if len(group) > 1], obstacle


def _after_start_up(ranges: Ranges, proctype: int, first_step: bool) -> set[int]:
    """The start-up lasts while a `run` can follow, and perhaps for the first step of `init`."""
    graph = ranges.cfg.graphs[proctype]
    runs = [bool(children) for children in graph.spawns_at]
    if first_step and graph.proctype.name == "init" and 0 not in on_cycles(graph.successors):
        runs[0] = True
    starting = gather(graph.successors, runs)
    resting = {0} | {edge.target for edge in graph.all_edges() if not graph.keeps_atomicity(edge)}
    nodes = {node for node in resting if not starting[node]}
    pending = list(nodes)
    for node in pending:
        pending += set(graph.successors[node]) - nodes
        nodes.update(graph.successors[node])
    return nodes


def _prove(
    ranges: Ranges,
    candidates: Sequence[Group],
    nodes: Sequence[set[int]],
    atoms: Conditions,
    propositions: Conditions,
    counts_steps: bool,
) -> Symmetry:
    inference = _constraints(ranges, nodes, atoms, propositions)
    constraints, graphs = inference.found, ranges.cfg.graphs
    solved = Groups(constraints, candidates)
    ending = [group for group in solved.groups if graphs[group[0].proctype].ends]
    first, obstacle = min((group[0].pid for group in ending), default=ir.MAX_PROCESSES), ""
    if ending and (found := why_exits_matter(ranges, nodes, atoms, first, counts_steps)):
        obstacle, first = _at(*found), ir.MAX_PROCESSES
        solved = Groups(constraints, [group for group in solved.groups if group not in ending])
    if solved.splits and not obstacle:
        obstacle = _at(solved.splits[0].source, solved.splits[0].cause)
    if not solved.groups:
        return Symmetry(obstacle=obstacle)
    return Symmetry(
        solved.groups,
        obstacle,
        nodes,
        {
            key: each
            for key, kind in constraints.holders.items()
            if (each := solved.identities(kind))
        },
        {
            key: each
            for key, kind in constraints.indices.items()
            if (each := solved.identities(kind))
        },
        solved.identities(constraints.channels),
        first,
        bool(propositions),
        frozenset(solved.exchanged),
        next(_waits_in_start_up(graphs, nodes), ""),
    )


def _waits_in_start_up(graphs: Sequence[Graph], nodes: Sequence[set[int]]) -> Iterator[str]:
    for graph, after in zip(graphs, nodes, strict=True):
        for node, edges in enumerate(graph.edges):
            if node not in after and edges and all(_may_wait(edge.first) for edge in edges):
                yield _at(edges[0].first.source, f"{graph.proctype.name} has stopped waiting")


def _may_wait(transition: ir.Transition) -> bool:
    statement = transition.statement
    if not isinstance(statement, ir.Guard):
        return isinstance(statement, ir.Receive)
    parts = queries.subexpressions([statement.condition])
    own = (ir.Const, ir.Binary, ir.Conditional)
    return not all(
        isinstance(p, own) or (isinstance(p, ir.Ref) and p.variable.local) for p in parts
    )


def _constraints(
    ranges: Ranges, nodes: Sequence[set[int]], atoms: Conditions, propositions: Conditions
) -> Inference:
    inference, table = Inference(ranges), ranges.process_table
    for proctype, graph in enumerate(ranges.cfg.graphs):
        if instances := table.instances(proctype):
            inference.add_proctype(proctype, sorted(nodes[proctype]))
            if any(len(table.slots[instance.pid]) > 1 for instance in instances):
                inference.freeze_locals(graph, "a process whose pid varies holds an identity")
    for name, condition in (propositions or atoms).items():
        inference.add_property(name, condition)
    for name, atom in atoms.items() if propositions else ():
        inference.add_property(name, atom, only_faults=True)

    found, owners = inference.found, ranges.channel_owners
    found.own.append((found.pids, {each: each.pid for each in table.instances()}, NOWHERE))
    found.own[:0] = [(found.channels, numbers, NOWHERE) for numbers in _own_channels(ranges)]

    def shape(number: int) -> Hashable:
        if number not in owners:
            return None
        owner, channel = owners[number]
        fields = [found.holders.get((channel, k)) for k in range(len(channel.fields))]
        roots = tuple(field and field.root() for field in fields)
        return owner and owner.proctype, channel.capacity, channel.fields, roots

    found.tests.append(Test(found.channels, shape, NOWHERE, "the processes' channels differ"))
    return inference


def _own_channels(ranges: Ranges) -> Iterator[dict[Instance, int]]:
    """For each channel that a proctype with several instances declares, its number in each."""
    numbers: dict[ir.Channel, dict[Instance, int]] = {}
    for number, (owner, channel) in ranges.channel_owners.items():
        if owner and len(ranges.process_table.instances(owner.proctype)) > 1:
            numbers.setdefault(channel, {})[owner] = number
    return iter(numbers.values())


def _at(source: ir.Source, cause: str) -> str:
    where = f"{source.file}:{source.line}: " if source.line else ""
    return f"{where}{cause}, in: {source.text}" if source.text else cause
