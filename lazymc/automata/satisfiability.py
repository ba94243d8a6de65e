"""LTL satisfiability: emptiness of the lazy automaton, decided on a GID.

A state may have exponentially many successors, and a GID needs all the edges of a vertex to close
it. So a vertex here is a state and an index: it has an edge to one more successor, and one to the
vertex with the next index, which is expanded only if that successor did not decide the search.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from itertools import count, islice, repeat
from typing import NamedTuple

from lazymc.automata.bounded import short_lasso
from lazymc.automata.cores import by_cores
from lazymc.automata.lazy import LazyAutomaton
from lazymc.automata.obligations import Obligations
from lazymc.automata.solver import Step, StepSolver
from lazymc.automata.tableau import branches
from lazymc.errors import InternalError, too_many_states
from lazymc.gid import Gid, Status
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.normal import LITERAL, Node, bits
from lazymc.ltl.terms import Term, conjuncts

_ALONE = 48
"""How many vertices the search expands before others join it."""
_TABLEAU_BUDGET = 4
"""A state does without the solver if the tableau yields at most this many items for it."""


class Witness(NamedTuple):
    """The word `prefix`, then `cycle` for ever. Each step lists the atoms that are true."""

    prefix: tuple[frozenset[str], ...]
    cycle: tuple[frozenset[str], ...]


class _Arc(NamedTuple):
    source: int
    target: int
    marks: int
    letter: int


_Searching = Generator[None, None, Witness | None]


def find_witness(formula: Term, max_states: int | None = None) -> Witness | None:
    """A word that satisfies `formula`, or None if there is none. Once the search is long, it takes
    turns with one for a short lasso, and one for an unsatisfiable core."""
    automaton = LazyAutomaton(formula, lift=False)
    searches = [_searching(automaton, max_states)]
    try:
        for turn in count():
            if turn == _ALONE:
                parts = conjuncts(formula)
                searches += [_short(automaton), *[by_cores(parts, _of_part)] * (len(parts) > 1)]
            next(searches[turn % len(searches)])
    except StopIteration as end:
        witness: Witness | None = end.value
    if witness and not holds_on(formula, *witness):
        raise InternalError("the witness does not satisfy the formula")
    return witness


def _of_part(formula: Term) -> _Searching:
    return _searching(LazyAutomaton(formula, lift=False), None)


def _searching(automaton: LazyAutomaton, max_states: int | None) -> _Searching:
    search = _Search(automaton)
    if (goal := (yield from search.run(max_states))) is None:
        return None
    lasso = _lasso(search.arcs, goal, automaton.acceptance.inf)
    return _witness(automaton.atoms, *([arc.letter for arc in part] for part in lasso))


def _short(automaton: LazyAutomaton) -> _Searching:
    """It never ends without a witness."""
    while not (lasso := (yield from short_lasso(automaton.obligations, automaton.nodes(0)))):
        yield from repeat(None)
    return _witness(automaton.atoms, *lasso)


def _witness(atoms: Sequence[str], *lasso: Sequence[int]) -> Witness:
    own = (1 << len(atoms)) - 1
    prefix, cycle = (
        [frozenset(atoms[bit] for bit in bits(letter & own)) for letter in part] for part in lasso
    )
    while prefix and prefix[-1] == cycle[-1]:
        cycle = [prefix.pop(), *cycle[:-1]]
    return Witness(tuple(prefix), tuple(cycle))


class _Search:
    def __init__(self, automaton: LazyAutomaton) -> None:
        self.automaton = automaton
        self.solver = StepSolver(automaton.obligations)
        self.all_marks = automaton.acceptance.inf
        self.graph: Gid[tuple[int, int]] = Gid("path", acceptance=automaton.acceptance)
        self.arcs: dict[int, list[_Arc]] = {}
        self.steps: dict[int, Iterator[Step]] = {}
        self.missing = {0: self.all_marks}
        """For each state, the marks that the path to it has not seen since it last had them all."""

    def run(self, max_states: int | None) -> Generator[None, None, int | None]:
        """Yields after each vertex. Returns a state on an accepting cycle, or None."""
        start = vertex = (0, 0)
        while True:
            state, index = vertex
            if not index:
                if len(self.arcs) == max_states:
                    raise too_many_states(max_states)
                self.arcs[state] = []
                self.steps[state] = self.steps_from(state)
            if arc := self.next_arc(state):
                self.graph.add_edge(vertex, (arc.target, 0), arc.marks)
                self.graph.add_edge(vertex, (state, index + 1))
            for dead, its_index in self.graph.close(vertex).dead:
                if not its_index:
                    self.solver.rule_out(self.automaton.states[dead])
            if (root := self.graph.root(start)) is None:
                break
            vertex = root
            yield
        if self.graph.status(start) is Status.DEAD:
            return None
        return (self.graph.path_to_terminal(start) or [start])[-1][0]

    def next_arc(self, state: int) -> _Arc | None:
        missing = self.missing[state]
        for step in self.steps[state]:
            if edge := self.automaton.edge(step.move):
                target, marks = edge
                self.missing.setdefault(target, missing & ~marks or self.all_marks)
                self.arcs[state].append(_Arc(state, target, marks, step.letter))
                return self.arcs[state][-1]
        del self.steps[state]
        return None

    def steps_from(self, state: int) -> Iterator[Step]:
        nodes, missing = self.automaton.nodes(state), self.missing[state]
        steps = _tableau_steps(self.automaton.obligations, nodes)
        if steps is None:
            return self.solver.steps(nodes, missing)
        return iter(sorted(steps, key=lambda step: (step.move & missing).bit_count()))


def _tableau_steps(obligations: Obligations, nodes: list[Node]) -> list[Step] | None:
    """All the steps, if the tableau finds them quickly and their guards are literals.

    A solver call costs as much as the whole formula: on a long chain of small states, quadratic.
    """
    found = list(islice(branches(obligations, nodes), _TABLEAU_BUDGET + 1))
    steps = []
    for branch in filter(None, found):
        if any(guard.kind is not LITERAL for guard in branch.guards):
            return None
        steps.append(Step(branch.move, sum(g.atoms for g in branch.guards if g.positive)))
    return steps if len(found) <= _TABLEAU_BUDGET else None


def _lasso(
    arcs: Mapping[int, Sequence[_Arc]], goal: int, marks: int
) -> tuple[list[_Arc], list[_Arc]]:
    """A path from state 0 to `goal`, and a cycle through it that has all of `marks`."""
    sources: dict[int, list[int]] = {}
    for source, leaving in arcs.items():
        for arc in leaving:
            sources.setdefault(arc.target, []).append(source)
    returning, todo = {goal}, [goal]
    while todo:
        fresh = set(sources.get(todo.pop(), ())) - returning
        returning |= fresh
        todo += fresh

    def path(start: int, ends: Callable[[_Arc], object]) -> list[_Arc]:
        entered: dict[int, _Arc] = {}
        queue = [start]
        for state in queue:
            for arc in arcs[state]:
                if arc.target in returning and ends(arc):
                    found = [arc]
                    while found[-1].source != start:
                        found.append(entered[found[-1].source])
                    return found[::-1]
                if arc.target in returning and arc.target not in entered:
                    entered[arc.target] = arc
                    queue.append(arc.target)
        raise InternalError("the accepting cycle was lost")

    cycle: list[_Arc] = []

    def has_missing_mark(arc: _Arc) -> int:
        return arc.marks & marks

    while marks:
        leg = path(cycle[-1].target if cycle else goal, has_missing_mark)
        for arc in leg:
            marks &= ~arc.marks
        cycle += leg
    if not cycle or cycle[-1].target != goal:
        cycle += path(cycle[-1].target if cycle else goal, lambda arc: arc.target == goal)
    return path(0, lambda arc: arc.target == goal) if goal else [], cycle
