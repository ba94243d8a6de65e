"""Translates a formula to a complete state-based Büchi automaton, for other tools to read.

Checking never builds this. The steps: expand every state symbolically; keep those that can reach an
accepting cycle; degeneralise each accepting component; merge bisimilar states.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lazymc.automata.lazy import LazyAutomaton
from lazymc.automata.tableau import branches
from lazymc.errors import too_many_states
from lazymc.ltl.normal import AND, OR, Node, Table, bits
from lazymc.ltl.terms import Term

_COMPARED = 2000
"""The most edges of a state that are compared pairwise."""
_ROUNDS = 50
"""The most rounds of partition refinement. A chain takes one for each state, and merges none."""


class Buchi(NamedTuple):
    """State 0 is the initial one."""

    atoms: tuple[str, ...]
    accepting: list[bool]
    edges: list[dict[int, Node]]
    """For each state, the propositional guard of the edge to each target."""


class _Arc(NamedTuple):
    guard: Node
    target: int
    marks: int


_Graph = Sequence[Sequence[_Arc]]


def translate(formula: Term, max_states: int | None = None) -> Buchi:
    automaton = LazyAutomaton(formula, lift=False)
    graph: list[list[_Arc]] = []
    while len(graph) < len(automaton):
        _check_limit(len(graph), max_states)
        graph.append(_arcs(automaton, len(graph)))
    accepting, arcs = _degeneralise(graph, automaton.acceptance.inf, max_states)
    return Buchi(automaton.atoms, *_quotient(accepting, arcs, automaton.obligations.table))


def _check_limit(states: int, max_states: int | None) -> None:
    if states == max_states:
        raise too_many_states(max_states)


def _arcs(automaton: LazyAutomaton, state: int) -> list[_Arc]:
    obligations = automaton.obligations
    table, remembered = obligations.table, automaton.remembered(state)
    found = {}
    for branch in branches(obligations, automaton.nodes(state), remembered):
        if branch and (move := obligations.reduced(branch.move)) is not None:
            own = set(branch.guards)
            if any(remembered):
                own = {table.restricted(guard, *remembered) for guard in own} - {table.true}
            if table.false not in own:
                found[sum(1 << guard.number for guard in own), move] = own
    kept: list[tuple[int, int]] = []
    for guards, move in sorted(found, key=lambda key: key[0].bit_count() + key[1].bit_count()):
        if len(found) > _COMPARED or all(g & ~guards or w & ~move for g, w in kept):
            kept.append((guards, move))
    return [
        _Arc(table.make(AND, *found[guards, move]), *edge)
        for guards, move in kept
        if (edge := automaton.edge(move))
    ]


def _components(graph: _Graph) -> list[list[int]]:
    """The strongly connected components, each after those that it reaches (Gabow, 2000)."""
    components: list[list[int]] = []
    stack, starts, position = [0], [0], {0: 0}
    path = [(0, iter(graph[0]))]
    while path:
        state, arcs = path[-1]
        for _, target, _ in arcs:
            if target not in position:
                position[target] = len(stack)
                starts.append(len(stack))
                stack.append(target)
                path.append((target, iter(graph[target])))
                break
            while starts[-1] > position[target]:
                starts.pop()
        else:
            path.pop()
            if starts[-1] == position[state]:
                components.append(stack[starts.pop() :])
                del stack[position[state] :]
                position.update(dict.fromkeys(components[-1], len(graph)))
    return components


def _useful_states(graph: _Graph, marks: int) -> dict[int, tuple[int, list[int] | None]]:
    """For each state that accepts some word: its component, and the marks to degeneralise there.

    The marks are None if the component has no accepting cycle.
    """
    useful: dict[int, tuple[int, list[int] | None]] = {}
    for index, component in enumerate(_components(graph)):
        members, some, every = set(component), 0, marks
        arcs = [arc for state in component for arc in graph[state]]
        inner = [arc for arc in arcs if arc.target in members]
        for arc in inner:
            some, every = some | arc.marks, every & arc.marks
        accepts = inner and some == marks
        if accepts or any(arc.target in useful for arc in arcs):
            counted = list(bits(marks & ~every)) if accepts else None
            useful.update(dict.fromkeys(component, (index, counted)))
    return useful


def _degeneralise(graph: _Graph, marks: int, max_states: int | None) -> tuple[list[bool], _Graph]:
    """Pairs each state with a level: the number of marks seen in order. The last level accepts."""
    useful = _useful_states(graph, marks)
    if 0 not in useful:
        return [False], [[]]
    order = [(0, 0)]
    numbers: dict[tuple[int, int], int] = {order[0]: 0}
    accepting: list[bool] = []
    result: list[list[_Arc]] = []
    for state, level in order:
        _check_limit(len(result), max_states)
        component, counted = useful[state]
        accepting.append(counted is not None and level == len(counted))
        result.append([])
        for guard, target, arc_marks in graph[state]:
            if target not in useful:
                continue
            reached = 0
            if counted and useful[target][0] == component:
                reached = level % len(counted)
                while reached < len(counted) and arc_marks >> counted[reached] & 1:
                    reached += 1
            if (target, reached) not in numbers:
                numbers[target, reached] = len(order)
                order.append((target, reached))
            result[-1].append(_Arc(guard, numbers[target, reached], 0))
    return accepting, result


def _quotient(
    accepting: list[bool], graph: _Graph, table: Table
) -> tuple[list[bool], list[dict[int, Node]]]:
    classes = [0] * len(graph)
    for _ in range(_ROUNDS):
        numbers: dict[object, int] = {}
        signatures = (
            (accepts, frozenset((arc.guard, classes[arc.target]) for arc in arcs))
            for accepts, arcs in zip(accepting, graph, strict=True)
        )
        refined = [numbers.setdefault(signature, len(numbers)) for signature in signatures]
        if refined == classes:
            break
        classes = refined
    else:
        classes = list(range(len(graph)))
    members: Mapping[int, int] = {number: state for state, number in enumerate(classes)}
    edges = []
    for state in members.values():
        guards: dict[int, list[Node]] = {}
        for guard, target, _ in graph[state]:
            guards.setdefault(classes[target], []).append(guard)
        edges.append({target: _disjunction(guards[target], table) for target in sorted(guards)})
    return [accepting[state] for state in members.values()], edges


def _disjunction(guards: list[Node], table: Table) -> Node:
    """The disjunction of `guards`, without those that only add conjuncts to another."""
    kept: dict[Node, set[Node]] = {}
    for guard in sorted(guards, key=lambda guard: len(guard.parts(AND))):
        parts = set(guard.parts(AND))
        if len(guards) > _COMPARED or not any(other <= parts for other in kept.values()):
            kept[guard] = parts
    return table.make(OR, *kept)
