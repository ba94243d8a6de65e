"""Enumerates the moves of a set of obligations with a SAT solver.

The idea is from Li et al., "SAT-based Explicit LTL Reasoning" (HVC 2015). Each node has a variable
that implies its expansion, and each bit of a move has one too. One incremental solver serves all
states, so they share its learned clauses and the clauses that block dead states.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple, cast

from pycryptosat import Solver

from lazymc.automata.obligations import Obligations
from lazymc.graphs import union
from lazymc.ltl.normal import LITERAL, NEXT, OR, RELEASE, UNTIL, Node, bits, reachable

# The solver cannot be interrupted, so it runs in slices of a fraction of a second. A slice is
# counted in conflicts, which keeps a run reproducible. A conflict costs more with more variables.
_MOST_CONFLICTS = 2_000
_CONFLICTS_TIMES_VARIABLES = 3_000_000
_RETRIES = 100
"""How many soft assumptions a step drops singly. After that, it drops all later ones too."""
_LOOKAHEAD = 2
"""The further steps that must be possible after the one that is found."""

_Model = tuple[bool | None, ...]
"""The value of each variable, by its number."""


class Step(NamedTuple):
    move: int
    letter: int


class _Layer:
    """The variables of one position in the word."""

    def __init__(self, fresh: Iterator[int]) -> None:
        self.now: dict[Node, int] = {}
        self.atoms: dict[int, int] = defaultdict(fresh.__next__)
        self._bits: dict[int, int] = defaultdict(fresh.__next__)
        self._fresh = fresh

    def new(self, nodes: Iterable[Node]) -> list[Node]:
        return [node for node in nodes if node not in self.now]

    def add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if node.kind is LITERAL:
                self.now[node] = self.atoms[node.atoms] * (1 if node.positive else -1)
            else:
                self.now[node] = next(self._fresh)

    def variables(self, move: int) -> list[int]:
        return [self._bits[bit] for bit in bits(move)]


class StepSolver:
    """Finds the steps of states, starting with that of `roots`. Streett pairs are not supported."""

    def __init__(self, obligations: Obligations, roots: Iterable[Node]) -> None:
        self._obligations = obligations
        self._solver = Solver()
        self._fresh = count(1)
        self._layers = [_Layer(self._fresh) for _ in range(1 + _LOOKAHEAD)]
        self._now = self._layers[0].now
        self._blocked = 0
        self._possible: dict[tuple[Node, ...], int] = {}
        """For an until and some G formulas: the value of `_blocked` when last found consistent."""
        self._encode_from(roots)

    def _encode_from(self, roots: Iterable[Node]) -> None:
        """Encodes what is new in the first layer, and in each other what the one before leaves."""
        obligations, links = self._obligations, list[tuple[int, Node]]()
        for layer in self._layers:
            nodes = reachable(layer.new(roots), partial(self._new_parts, layer))
            layer.add(nodes)
            for node in nodes:
                for clause in self._clauses(node, layer):
                    self._solver.add_clause([-layer.now[node], *clause])
            for variable, node in links:
                self._solver.add_clause([-variable, layer.now[node]])
            left = union(self._later(n) for n in nodes if n.kind in (NEXT, UNTIL, RELEASE))
            roots = obligations.nodes(left)
            links = list(zip(layer.variables(left & ~obligations.promise_bits), roots, strict=True))

    def _new_parts(self, layer: _Layer, node: Node) -> list[Node]:
        if node.match:
            return layer.new([self._obligations.unfolded(node)])
        return [] if node.kind is NEXT else layer.new(node.args)

    def _clauses(self, node: Node, layer: _Layer) -> list[list[int]]:
        """Those that the node implies."""
        if node.match:
            return [[layer.now[self._obligations.unfolded(node)]]]
        if node.kind is NEXT:
            return [[variable] for variable in layer.variables(self._later(node))]
        args = [layer.now[arg] for arg in node.args]
        if node.kind is UNTIL or node.kind is RELEASE:
            later = layer.variables(self._later(node))
            if node.kind is UNTIL:
                return [[args[1], needed] for needed in (args[0], *later)]
            return [[args[1]], [args[0], *later]]
        return [args] if node.kind is OR else [[arg] for arg in args]

    def _later(self, node: Node) -> int:
        """The move of a next, or of an until or a release that is postponed."""
        if node.kind is NEXT:
            return self._obligations.deferred(node.args[0])
        return self._obligations.of(node) | self._obligations.promises.get(node, 0)

    def rule_out(self, obligations: int) -> None:
        """Blocks every move that leaves all of `obligations`, which no word satisfies."""
        self._blocked += 1
        for layer in self._layers:
            self._solver.add_clause([-variable for variable in layer.variables(obligations)])

    def steps(self, nodes: Sequence[Node], unwanted: int) -> Iterator[Step]:
        """All steps but subsumed ones, first those that avoid the promises in `unwanted`."""
        self._encode_from(nodes)
        selector = next(self._fresh)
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
        while not (model := self._solve(needed + soft)):
            core = self._core()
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
            if not self._solve([self._now[other] for other in (*invariants, goal)]):
                core = {*self._core(), self._now[node]}
                self._rule_out_core(nodes, core)
                return True
            self._possible[key] = self._blocked
        return False

    def _rule_out_core(self, nodes: Sequence[Node], core: set[int]) -> None:
        self.rule_out(sum(self._obligations.of(n) for n in nodes if self._now[n] in core))

    def _solve(self, assumptions: list[int]) -> _Model | None:
        # The solver refuses to assume a variable beyond those that its clauses mention.
        last = max(map(abs, assumptions))
        if last > self._solver.nb_vars():
            self._solver.add_clause([last, -last])
        conflicts = min(_MOST_CONFLICTS, 10 + _CONFLICTS_TIMES_VARIABLES // self._solver.nb_vars())
        while True:
            answer, model = self._solver.solve(assumptions, confl_limit=conflicts)
            if answer is not None:
                return cast(_Model | None, model)

    def _core(self) -> set[int]:
        """The assumptions that made the last call unsatisfiable."""
        return {-literal for literal in self._solver.get_conflict()}

    def _decode(self, nodes: Sequence[Node], model: _Model) -> Step:
        """The step that `model` gives `nodes`, ignoring variables that they do not need."""

        def true(literal: int) -> bool:
            return abs(literal) < len(model) and model[abs(literal)] == (literal > 0)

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
                move |= self._later(node)
            elif node.kind is UNTIL and true(now[node.args[1]]):
                needs = node.args[1:]
            elif node.kind is UNTIL or (node.kind is RELEASE and not true(now[node.args[0]])):
                needs = node.args[:1] if node.kind is UNTIL else node.args[1:]
                move |= self._later(node)
            todo += [arg for arg in needs if arg not in seen]
            seen.update(needs)
        atoms = self._layers[0].atoms
        return Step(move, sum(atom for atom, variable in atoms.items() if true(variable)))
