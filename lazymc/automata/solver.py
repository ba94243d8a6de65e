"""The ways for a set of obligations to take a step, found one at a time by a SAT solver.

The idea is from Li et al., "SAT-based Explicit LTL Reasoning" (HVC 2015). Each node has a variable
that implies its expansion, and each bit of a way has one too. One incremental solver serves all
states, so what it learns, and the states that have died, help everywhere.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

from pysat.solvers import Minisat22

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, RELEASE, UNTIL, Node, arguments, below, bits

# The solver cannot be interrupted, so it runs in slices of a fraction of a second.
_CONFLICTS = 2_000
_PROPAGATIONS = 300_000


class Step(NamedTuple):
    way: int
    letter: int


class StepSolver:
    """For the obligations below `roots`, which have no pairs."""

    def __init__(self, obligations: Obligations, roots: Iterable[Node]) -> None:
        self._obligations = obligations
        self._solver = Minisat22()
        self._fresh = count(1)
        self._now: dict[Node, int] = {}
        self._atoms: dict[int, int] = {}
        self._bits: dict[int, int] = {}
        for node in below(roots, arguments):
            self._encode(node)
        # Nothing holds, and nothing is owed, unless it has to.
        self._solver.set_phases([-variable for variable in range(1, next(self._fresh))])

    def close(self) -> None:
        self._solver.delete()

    def _variables(self, way: int) -> list[int]:
        for bit in bits(way):
            if bit not in self._bits:
                self._bits[bit] = next(self._fresh)
        return [self._bits[bit] for bit in bits(way)]

    def _encode(self, node: Node) -> None:
        if node.kind is LITERAL:
            if node.atoms not in self._atoms:
                self._atoms[node.atoms] = next(self._fresh)
            self._now[node] = self._atoms[node.atoms] * (1 if node.positive else -1)
            return
        args = [self._now[arg] for arg in node.args]
        if node.kind is AND:
            clauses = [[arg] for arg in args]
        elif node.kind is OR:
            clauses = [args]
        else:
            later = self._variables(self._later(node))
            if node.kind is NEXT:
                clauses = [[variable] for variable in later]
            elif node.kind is UNTIL:
                clauses = [[args[1], needed] for needed in (args[0], *later)]
            else:
                clauses = [[args[1]], [args[0], *later]]
        self._now[node] = next(self._fresh)
        for clause in clauses:
            self._solver.add_clause([-self._now[node], *clause])

    def _later(self, node: Node) -> int:
        """The way that a next takes, or an until or a release that is not yet over."""
        if node.kind is NEXT:
            return self._obligations.of(node.args[0])
        return self._obligations.of(node) | self._obligations.debts.get(node, 0)

    def new_switch(self) -> int:
        """A variable under which the steps of one state are ruled out as they are found."""
        return next(self._fresh)

    def rule_out(self, way: int, switch: int | None = None) -> None:
        """No later step includes `way`: while `switch` is on, or else ever."""
        guard = [switch] if switch else []
        self._solver.add_clause([-variable for variable in (*guard, *self._variables(way))])

    def retire(self, switch: int) -> None:
        self._solver.add_clause([-switch])

    def step(self, nodes: Sequence[Node], switch: int, unwanted: int) -> Step | None:
        """A step not yet ruled out, with as few of the debts in `unwanted` as come easily."""
        needed = [switch, *(self._now[node] for node in nodes)]
        wishes = [-variable for variable in self._variables(unwanted)]
        while not self._solve(needed + wishes):
            core = set(self._solver.get_core() or ())
            if blamed := [wish for wish in wishes if wish in core]:
                wishes.remove(blamed[-1])
                continue
            if switch not in core:
                self._rule_out_core(nodes, core)
            return None
        return self._justified(nodes, set(self._solver.get_model()))

    def refutes(self, nodes: Sequence[Node], debts: int) -> bool:
        """Whether an until with one of `debts` can never be met, given what holds for ever."""
        lasting = [node for node in nodes if node.is_unary(RELEASE)]
        for node in nodes:
            if self._obligations.debts.get(node, 0) & debts and not self._solve(
                [*(self._now[other] for other in lasting), self._now[node.args[1]]]
            ):
                core = {*(self._solver.get_core() or ()), self._now[node]}
                self._rule_out_core([node, *lasting], core)
                return True
        return False

    def _rule_out_core(self, nodes: Sequence[Node], core: set[int]) -> None:
        self.rule_out(sum(self._obligations.of(n) for n in nodes if self._now[n] in core))

    def _solve(self, assumptions: list[int]) -> bool:
        while True:
            self._solver.conf_budget(_CONFLICTS)
            self._solver.prop_budget(_PROPAGATIONS)
            # Told to expect an interrupt, it leaves Python's handler of Ctrl-C in place.
            answer: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
            if answer is not None:
                return answer

    def _justified(self, nodes: Sequence[Node], model: set[int]) -> Step:
        """The part of `model` that `nodes` need; the rest of it is arbitrary."""
        now = self._now
        way, seen, todo = 0, set(nodes), list(nodes)
        while todo:
            node = todo.pop()
            needs: Sequence[Node] = node.args
            if not node.temporal:
                continue
            if node.kind is OR:
                true = [arg for arg in node.args if now[arg] in model]
                needs = [min(true, key=lambda arg: arg.temporal and arg not in seen)]
            elif node.kind is NEXT:
                needs = ()
                way |= self._later(node)
            elif node.kind is UNTIL and now[node.args[1]] in model:
                needs = node.args[1:]
            elif node.kind is UNTIL or (node.kind is RELEASE and now[node.args[0]] not in model):
                needs = node.args[:1] if node.kind is UNTIL else node.args[1:]
                way |= self._later(node)
            todo += [arg for arg in needs if arg not in seen]
            seen.update(needs)
        return Step(way, sum(atom for atom, variable in self._atoms.items() if variable in model))
