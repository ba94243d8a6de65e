"""A guide over pairs of a letter and an automaton state, for a model that reasons about letters.

Duret-Lutz, Poitrenaud and Thierry-Mieg (arXiv 2503.16891) simplify the automaton with such
knowledge. Here it makes states dead. Each question costs a solver's time, so the guide goes over
the graph once for each level of effort, and asks only about what the last pass left live.

A component is accepting only if its steps can go on for ever. A GID cannot know that when it
merges a cycle, so the components are computed after each pass, and their states made terminal.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from functools import cache, partial

from lazymc.frontends.model import DEADLOCK, Knowledge
from lazymc.gid.api import Gid
from lazymc.graphs import components, union
from lazymc.results import GuideStats
from lazymc.search.product.automaton_table import BEFORE_START_STATE, edges_from
from lazymc.search.product.dead_set import DeadSet
from lazymc.search.product.tables import Product

_Pair = tuple[int, int]
_Edge = tuple[_Pair, _Pair, int]
"""A source, a target and the marks."""

# Work, in units of about a microsecond.
_STATE_WORK = 10
_EDGE_WORK = 5
_STEP_WORK = 30


class KnowledgeGuide:
    def __init__(self, product: Product, knowledge: Knowledge) -> None:
        self.dead = DeadSet(product.space.state_bits, knowledge)
        self.seconds = 0.0
        self.complete = False
        self._knowledge = knowledge
        self._seeks_deadlock = bool(product.watched & DEADLOCK)
        self._automaton = automaton = product.automaton
        self._step = cache(partial(edges_from, automaton))
        letters = [step.letter for step in product.start]
        self._starts = [(a, q) for a in letters for q, _ in self._step(BEFORE_START_STATE, a)]
        self._dead: set[_Pair] = set()
        self._own_work = -knowledge.work
        self._states = 0
        self._passes = self._all_passes()

    @property
    def work(self) -> int:
        return self._own_work + self._knowledge.work + _STEP_WORK * self._step.cache_info().misses

    def seed(self, state: int, automaton_state: int) -> None:
        """It starts from the initial states, and so meets every other."""

    def explore(self, until: int) -> None:
        if self.work < until:
            self.complete = not any(self.work >= until for _ in self._passes)

    def stats(self) -> GuideStats:
        counts = self._states, self.dead.size, self.dead.pruned
        proves = self._dead.issuperset(self._starts)
        return GuideStats(self._knowledge.name, *counts, self.seconds, proves)

    def _all_passes(self) -> Iterator[None]:
        """Yields wherever it can be suspended."""
        for level in range(self._knowledge.levels):
            if self._dead.issuperset(self._starts):
                return
            states, edges, terminal = yield from self._graph(level)
            terminal += yield from self._on_accepting_cycles(edges, level)
            gid: Gid[_Pair] = Gid("lazy", on_dead=self._add_dead)
            for state in terminal:
                gid.mark_terminal(state)
            for source, target, _ in edges:
                gid.add_edge(source, target)
            for state in states:
                gid.close(state)
            self._states = max(self._states, len(states))

    def _add_dead(self, state: _Pair) -> None:
        self._dead.add(state)
        if state[0] <= self._knowledge.mask:
            self.dead.add(*state)

    def _graph(
        self, level: int
    ) -> Generator[None, None, tuple[list[_Pair], list[_Edge], list[_Pair]]]:
        """The states that are not yet dead, their edges, and those that anything may follow."""
        knowledge, edges, terminal = self._knowledge, list[_Edge](), []
        states = [state for state in dict.fromkeys(self._starts) if state not in self._dead]
        met, verdicts = set(states), dict[_Pair, bool]()
        for source in states:
            letter, automaton_state = source
            self._own_work += _STATE_WORK
            is_deadlock = self._seeks_deadlock and letter > knowledge.mask
            is_terminal = is_deadlock or self._automaton.is_universal(automaton_state)
            letters = None if is_terminal else knowledge.successors(letter, level)
            terminal += [source] * (letters is None)
            for following in letters or ():
                steps = self._step(automaton_state, following & knowledge.mask)
                steps = [step for step in steps if (following, step[0]) not in self._dead]
                self._own_work += 1 + _EDGE_WORK * len(steps)
                if steps and (letter, following) not in verdicts:
                    verdicts[letter, following] = yield from knowledge.may_step(
                        letter, following, level
                    )
                    yield
                for target, marks in steps if steps and verdicts[letter, following] else ():
                    edges.append((source, (following, target), marks))
                    states += [(following, target)] * ((following, target) not in met)
                    met.add((following, target))
            yield
        return states, edges, terminal

    def _on_accepting_cycles(
        self, edges: list[_Edge], level: int
    ) -> Generator[None, None, list[_Pair]]:
        """A state of each component that is accepting, and whose steps may recur."""
        acceptance, found = self._automaton.acceptance, []
        todo = _inside_components(edges)
        while todo:
            inner = todo.pop()
            self._own_work += _EDGE_WORK * len(inner)
            marks = union(marks for _, _, marks in inner)
            if marks & acceptance.inf != acceptance.inf:
                continue
            if unanswered := acceptance.unanswered(marks):
                kept = [edge for edge in inner if not edge[2] & unanswered]
            else:
                steps = {(source[0], target[0]) for source, target, _ in inner}
                steps = yield from self._knowledge.recurring(steps, level)
                kept = [edge for edge in inner if (edge[0][0], edge[1][0]) in steps]
            if len(kept) == len(inner):
                found.append(inner[0][0])
            else:
                todo += _inside_components(kept)
            yield
        return found


def _inside_components(edges: list[_Edge]) -> list[list[_Edge]]:
    """The edges within each strongly connected component that has some."""
    numbers = {state: k for k, state in enumerate(dict.fromkeys(edge[0] for edge in edges))}
    inner = [edge for edge in edges if edge[1] in numbers]
    successors: list[list[int]] = [[] for _ in numbers]
    for source, target, _ in inner:
        successors[numbers[source]].append(numbers[target])
    owners = {node: k for k, nodes in enumerate(components(successors)) for node in nodes}
    found: dict[int, list[_Edge]] = {}
    for edge in inner:
        if (owner := owners[numbers[edge[0]]]) == owners[numbers[edge[1]]]:
            found.setdefault(owner, []).append(edge)
    return list(found.values())
