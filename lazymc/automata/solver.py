"""The ways for a set of obligations to take a step, found one at a time by a SAT solver.

The idea is from Li et al., "SAT-based Explicit LTL Reasoning" (HVC 2015). Each node has a variable
that implies its expansion, and each bit of a way has one too. One incremental solver serves all
states, so what it learns, and the states that have died, help everywhere.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import count, pairwise
from operator import or_
from typing import NamedTuple, cast

from pycryptosat import Solver

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, RELEASE, UNTIL, Node, arguments, below, bits

# The solver cannot be interrupted, so it runs in slices of a fraction of a second. A slice is
# counted in conflicts, which keeps a run reproducible. A conflict costs more with more variables.
_MOST_CONFLICTS = 2_000
_CONFLICTS_TIMES_VARIABLES = 3_000_000
_RETRIES = 100
"""How many wishes a step gives up one by one. After that, each takes all later wishes with it."""
_LOOKAHEAD = 2
"""The further steps that must be possible after the one that is found."""

_Model = tuple[bool | None, ...]
"""The value of each variable, by its number."""


class Step(NamedTuple):
    way: int
    letter: int


class _Layer:
    """The variables of one position in the word."""

    def __init__(self, fresh: Iterator[int]) -> None:
        self.now: dict[Node, int] = {}
        self.atoms: dict[int, int] = defaultdict(fresh.__next__)
        self._bits: dict[int, int] = defaultdict(fresh.__next__)

    def way(self, way: int) -> list[int]:
        return [self._bits[bit] for bit in bits(way)]


class StepSolver:
    """For the obligations below `roots`, which have no pairs."""

    def __init__(self, obligations: Obligations, roots: Iterable[Node]) -> None:
        self._obligations = obligations
        self._solver = Solver()
        self._fresh = count(1)
        self._layers = [_Layer(self._fresh) for _ in range(1 + _LOOKAHEAD)]
        self._now = self._layers[0].now
        self._lessons = 0
        self._possible: dict[tuple[Node, ...], int] = {}
        """The untils found possible beside what holds for ever, and after how many lessons."""
        nodes = below(roots, arguments)
        for layer in self._layers:
            for node in nodes:
                self._encode(node, layer)
        left = reduce(or_, (self._later(n) for n in nodes if n.kind in (NEXT, UNTIL, RELEASE)), 0)
        for layer, following in pairwise(self._layers):
            variables = layer.way(left & ~obligations.debt_bits)
            for variable, node in zip(variables, obligations.nodes(left), strict=True):
                self._solver.add_clause([-variable, following.now[node]])

    def _encode(self, node: Node, layer: _Layer) -> None:
        if node.kind is LITERAL:
            layer.now[node] = layer.atoms[node.atoms] * (1 if node.positive else -1)
            return
        args = [layer.now[arg] for arg in node.args]
        if node.kind is AND:
            clauses = [[arg] for arg in args]
        elif node.kind is OR:
            clauses = [args]
        else:
            later = layer.way(self._later(node))
            if node.kind is NEXT:
                clauses = [[variable] for variable in later]
            elif node.kind is UNTIL:
                clauses = [[args[1], needed] for needed in (args[0], *later)]
            else:
                clauses = [[args[1]], [args[0], *later]]
        layer.now[node] = next(self._fresh)
        for clause in clauses:
            self._solver.add_clause([-layer.now[node], *clause])

    def _later(self, node: Node) -> int:
        """The way that a next takes, or an until or a release that is not yet over."""
        if node.kind is NEXT:
            return self._obligations.of(node.args[0])
        return self._obligations.of(node) | self._obligations.debts.get(node, 0)

    def rule_out(self, obligations: int) -> None:
        """No word satisfies all of `obligations`, so no later step of any state leaves them."""
        self._lessons += 1
        for layer in self._layers:
            self._solver.add_clause([-variable for variable in layer.way(obligations)])

    def steps(self, nodes: Sequence[Node], unwanted: int) -> Iterator[Step]:
        """All the steps worth taking, first those that avoid the debts in `unwanted`."""
        switch = next(self._fresh)
        while step := self._step(nodes, switch, unwanted):
            if clash := self._obligations.clash(step.way):
                self.rule_out(clash)
                continue
            if self._refutes(nodes, step.way & unwanted):
                break
            yield step
            self._solver.add_clause([-v for v in (switch, *self._layers[0].way(step.way))])
        self._solver.add_clause([-switch])

    def _step(self, nodes: Sequence[Node], switch: int, unwanted: int) -> Step | None:
        """`switch` turns on the clauses that rule out the steps which this state has had."""
        needed = [switch, *(self._now[node] for node in nodes)]
        wishes = [-variable for variable in self._layers[0].way(unwanted)]
        fewest = len(wishes) - _RETRIES
        while not (model := self._solve(needed + wishes)):
            core = self._core()
            if blamed := [wish for wish in wishes if wish in core]:
                index = wishes.index(blamed[-1])
                del wishes[index : index + 1 if len(wishes) > fewest else None]
                continue
            if switch not in core:
                self._rule_out_core(nodes, core)
            return None
        return self._justified(nodes, model)

    def _refutes(self, nodes: Sequence[Node], debts: int) -> bool:
        """Whether an until with one of `debts` can never be met, given what holds for ever."""
        lasting = [node for node in nodes if node.is_unary(RELEASE)]
        goals = [(node, node.args[1]) for node in lasting]
        for node, until in [*zip(nodes, nodes, strict=True), *goals]:
            key = (until, *lasting)
            owed = self._obligations.debts.get(until, 0) & debts
            if not owed or self._possible.get(key) == self._lessons:
                continue
            goal = until.args[1]
            while goal.kind is UNTIL:
                goal = goal.args[1]
            if not self._solve([self._now[other] for other in (*lasting, goal)]):
                core = {*self._core(), self._now[node]}
                self._rule_out_core(nodes, core)
                return True
            self._possible[key] = self._lessons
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

    def _justified(self, nodes: Sequence[Node], model: _Model) -> Step:
        """The part of `model` that `nodes` need; the rest of it is arbitrary."""

        def true(literal: int) -> bool:
            return abs(literal) < len(model) and model[abs(literal)] == (literal > 0)

        now = self._now
        way, seen, todo = 0, set(nodes), list(nodes)
        while todo:
            node = todo.pop()
            needs: Sequence[Node] = node.args
            if not node.temporal:
                continue
            if node.kind is OR:
                met = [arg for arg in node.args if true(now[arg])]
                needs = [min(met, key=lambda arg: arg.temporal and arg not in seen)]
            elif node.kind is NEXT:
                needs = ()
                way |= self._later(node)
            elif node.kind is UNTIL and true(now[node.args[1]]):
                needs = node.args[1:]
            elif node.kind is UNTIL or (node.kind is RELEASE and not true(now[node.args[0]])):
                needs = node.args[:1] if node.kind is UNTIL else node.args[1:]
                way |= self._later(node)
            todo += [arg for arg in needs if arg not in seen]
            seen.update(needs)
        atoms = self._layers[0].atoms
        return Step(way, sum(atom for atom, variable in atoms.items() if true(variable)))
