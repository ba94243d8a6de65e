"""Enumerates the moves of a set of obligations with a SAT solver.

The idea is from Li et al., "SAT-based Explicit LTL Reasoning" (HVC 2015). One incremental solver
serves all states, so they share its learned clauses and the clauses that block dead states.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from lazymc.automata.encoding import Encoding, Layer, Model, is_true
from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import NEXT, OR, RELEASE, UNTIL, Node

_RETRIES = 100
"""How many soft assumptions a step drops singly. After that, it drops all later ones too."""
_LOOKAHEAD = 2
"""The further steps that must be possible after the one that is found."""


class Step(NamedTuple):
    move: int
    letter: int


class StepSolver:
    """Streett pairs are not supported."""

    def __init__(self, obligations: Obligations) -> None:
        self._obligations = obligations
        self._solver = Encoding(obligations)
        self._layers = [Layer(self._solver.fresh) for _ in range(1 + _LOOKAHEAD)]
        self._now = self._layers[0].now
        self._blocked = 0
        self._possible: dict[tuple[Node, ...], int] = {}
        """For an until and some G formulas: the value of `_blocked` when last found consistent."""

    def rule_out(self, obligations: int) -> None:
        """Blocks every move that leaves all of `obligations`, which no word satisfies."""
        self._blocked += 1
        for layer in self._layers:
            self._solver.add_clause([-variable for variable in layer.variables(obligations)])

    def steps(self, nodes: Sequence[Node], unwanted: int) -> Iterator[Step]:
        """All steps but subsumed ones, first those that avoid the promises in `unwanted`."""
        left = self._solver.encode(nodes, self._layers[0])
        for before, layer in pairwise(self._layers):
            left = self._solver.follow(before, left, layer)
        selector = next(self._solver.fresh)
        while step := self._step(nodes, selector, unwanted):
            if conflict := self._obligations.conflict(step.move):
                self.rule_out(conflict)
                continue
            if self._refutes(nodes, step.move & unwanted):
                break
            yield step
            self._solver.add_clause([-v for v in (selector, *self._layers[0].variables(step.move))])
        self._solver.add_clause([-selector])

    def _step(self, nodes: Sequence[Node], selector: int, unwanted: int) -> Step | None:
        """The next step. `selector` enables the clauses that block the steps already found."""
        needed = [selector, *(self._now[node] for node in nodes)]
        soft = [-variable for variable in self._layers[0].variables(unwanted)]
        fewest = len(soft) - _RETRIES
        while not (model := self._solver.solve(needed + soft)):
            core = self._solver.core()
            if failed := [literal for literal in soft if literal in core]:
                index = soft.index(failed[-1])
                del soft[index : index + 1 if len(soft) > fewest else None]
                continue
            if selector not in core:
                self._rule_out_core(nodes, core)
            return None
        return self._decode(nodes, model)

    def _refutes(self, nodes: Sequence[Node], promises: int) -> bool:
        """Whether the G formulas in `nodes` contradict the goal of an until in `promises`."""
        invariants = [node for node in nodes if node.is_unary(RELEASE)]
        goals = [(node, node.args[1]) for node in invariants]
        for node, until in [*zip(nodes, nodes, strict=True), *goals]:
            key = (until, *invariants)
            promised = self._obligations.promises.get(until, 0) & promises
            if not promised or self._possible.get(key) == self._blocked:
                continue
            goal = until.args[1]
            while goal.kind is UNTIL:
                goal = goal.args[1]
            if not self._solver.solve([self._now[other] for other in (*invariants, goal)]):
                core = {*self._solver.core(), self._now[node]}
                self._rule_out_core(nodes, core)
                return True
            self._possible[key] = self._blocked
        return False

    def _rule_out_core(self, nodes: Sequence[Node], core: set[int]) -> None:
        self.rule_out(sum(self._obligations.of(n) for n in nodes if self._now[n] in core))

    def _decode(self, nodes: Sequence[Node], model: Model) -> Step:
        """The step that `model` gives `nodes`, ignoring variables that they do not need."""
        true = partial(is_true, model)
        now = self._now
        move, seen, todo = 0, set(nodes), list(nodes)
        while todo:
            node = todo.pop()
            needs: Sequence[Node] = node.args
            if not node.temporal:
                continue
            if node.match:
                needs = [self._obligations.unfolded(node)]
            elif node.kind is OR:
                met = [arg for arg in node.args if true(now[arg])]
                needs = [min(met, key=lambda arg: arg.temporal and arg not in seen)]
            elif node.kind is NEXT:
                needs = ()
                move |= self._solver.later(node)
            elif node.kind is UNTIL and true(now[node.args[1]]):
                needs = node.args[1:]
            elif node.kind is UNTIL or (node.kind is RELEASE and not true(now[node.args[0]])):
                needs = node.args[:1] if node.kind is UNTIL else node.args[1:]
                move |= self._solver.later(node)
            todo += [arg for arg in needs if arg not in seen]
            seen.update(needs)
        return Step(move, self._layers[0].letter(model))
