"""Proves which parts of some candidate groups are symmetric; `detection` has the argument."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from lazymc.graphs import gather, on_cycles
from lazymc.ltl.terms import Term
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Graph
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.analysis.symmetry.exits import why_exits_matter
from lazymc.promela.analysis.symmetry.facts import Conditions, Group, Symmetry, placed
from lazymc.promela.analysis.symmetry.groups import Groups
from lazymc.promela.analysis.symmetry.inference import NOWHERE, Constraints, Inference, Test
from lazymc.promela.analysis.symmetry.propositions import propositions_of
from lazymc.promela.ir import queries


def prove_symmetry(
    ranges: Ranges,
    unproved: Symmetry,
    atoms: Conditions,
    formula: Term | None,
    counts_steps: bool,
) -> Symmetry:
    cfg, candidates, obstacle = ranges.cfg, unproved.groups, unproved.obstacle
    propositions = propositions_of(formula, atoms) if formula else {}
    best, most = Symmetry(obstacle=obstacle), Symmetry(candidates).order
    for first_step in (False, True):
        for joined in (False, True) if propositions else (False,):
            if best.order == most:
                return best
            nodes = [_after_start_up(ranges, k, first_step) for k in range(len(cfg.graphs))]
            seen = propositions if joined else {}
            inference = _of_program(ranges, nodes)
            for name, condition in (seen or atoms).items():
                inference.add_property(name, condition)
            for name, atom in atoms.items() if seen else ():
                inference.add_property(name, atom, only_faults=True)
            found, _ = _prove(ranges, candidates, nodes, atoms, inference, counts_steps)
            found = replace(found, exchanges_atoms=bool(seen and found.groups))
            if found.order > best.order or not (first_step or joined):
                best = found
    return best


def prove_renaming(
    ranges: Ranges, candidates: Sequence[Group], atoms: Conditions, counts_steps: bool
) -> tuple[Symmetry, Groups]:
    """The permutations of the program alone, with what they make of each atom."""
    found = []
    for first_step in (False, True):
        nodes = [_after_start_up(ranges, k, first_step) for k in range(len(ranges.cfg.graphs))]
        inference = _of_program(ranges, nodes)
        for name, atom in atoms.items():
            inference.add_renamed(name, atom)
        found.append(_prove(ranges, candidates, nodes, atoms, inference, counts_steps))
    return max(found, key=lambda each: each[0].order)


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
    inference: Inference,
    counts_steps: bool,
) -> tuple[Symmetry, Groups]:
    constraints, graphs = _with_own_values(inference.found, ranges), ranges.cfg.graphs
    solved = Groups(constraints, candidates)
    ending = [group for group in solved.groups if graphs[group[0].proctype].ends]
    first, obstacle = min((group[0].pid for group in ending), default=ir.MAX_PROCESSES), ""
    if ending and (found := why_exits_matter(ranges, nodes, atoms, first, counts_steps)):
        obstacle, first = placed(*found), ir.MAX_PROCESSES
        solved = Groups(constraints, [group for group in solved.groups if group not in ending])
    if solved.splits and not obstacle:
        obstacle = placed(solved.splits[0].source, solved.splits[0].cause)
    if not solved.groups:
        return Symmetry(obstacle=obstacle), solved
    symmetry = Symmetry(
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
        exchanged=frozenset(solved.exchanged),
        waits_for=next(_waits_in_start_up(graphs, nodes), ""),
    )
    return symmetry, solved


def _waits_in_start_up(graphs: Sequence[Graph], nodes: Sequence[set[int]]) -> Iterator[str]:
    for graph, after in zip(graphs, nodes, strict=True):
        for node, edges in enumerate(graph.edges):
            if node not in after and edges and all(_may_wait(edge.first) for edge in edges):
                yield placed(edges[0].first.source, f"{graph.proctype.name} has stopped waiting")


def _may_wait(transition: ir.Transition) -> bool:
    statement = transition.statement
    if not isinstance(statement, ir.Guard):
        return isinstance(statement, ir.Receive)
    parts = queries.subexpressions([statement.condition])
    own = (ir.Const, ir.Binary, ir.Conditional)
    return not all(
        isinstance(p, own) or (isinstance(p, ir.Ref) and p.variable.local) for p in parts
    )


def _of_program(ranges: Ranges, nodes: Sequence[set[int]]) -> Inference:
    inference, table = Inference(ranges), ranges.process_table
    for proctype, graph in enumerate(ranges.cfg.graphs):
        if instances := table.instances(proctype):
            inference.add_proctype(proctype, sorted(nodes[proctype]))
            if any(len(table.slots[instance.pid]) > 1 for instance in instances):
                inference.freeze_locals(graph, "a process whose pid varies holds an identity")
    return inference


def _with_own_values(found: Constraints, ranges: Ranges) -> Constraints:
    """Adds each process's pid and channels, once all else is known."""
    table, owners = ranges.process_table, ranges.channel_owners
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
    return found


def _own_channels(ranges: Ranges) -> Iterator[dict[Instance, int]]:
    """For each channel that a proctype with several instances declares, its number in each."""
    numbers: dict[ir.Channel, dict[Instance, int]] = {}
    for number, (owner, channel) in ranges.channel_owners.items():
        if owner and len(ranges.process_table.instances(owner.proctype)) > 1:
            numbers.setdefault(channel, {})[owner] = number
    return iter(numbers.values())
