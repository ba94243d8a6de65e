"""Obligations as clauses for a SAT solver, with a layer of variables for each step of a word.

Each node has a variable that implies its expansion, and each bit of a move has one too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from itertools import count
from typing import cast

from pycryptosat import Solver

from lazymc.automata.obligations import Obligations
from lazymc.graphs import union
from lazymc.ltl.normal import LITERAL, NEXT, OR, RELEASE, UNTIL, Node, bits, reachable

# The solver cannot be interrupted, so it runs in slices of a fraction of a second. A slice is
# counted in conflicts, which keeps a run reproducible. A conflict costs more with more variables.
_MOST_CONFLICTS = 2_000
_CONFLICTS_TIMES_VARIABLES = 3_000_000

Model = tuple[bool | None, ...]
"""The value of each variable, by its number."""


def is_true(model: Model, literal: int) -> bool:
    return abs(literal) < len(model) and model[abs(literal)] == (literal > 0)


class Layer:
    """The variables of one position in the word."""

    def __init__(self, fresh: Iterator[int]) -> None:
        self.now: dict[Node, int] = {}
        self.atoms: dict[int, int] = defaultdict(fresh.__next__)
        self._bits: dict[int, int] = defaultdict(fresh.__next__)

    def variables(self, move: int) -> list[int]:
        return [self._bits[bit] for bit in bits(move)]

    def letter(self, model: Model) -> int:
        return sum(atom for atom, variable in self.atoms.items() if is_true(model, variable))

    def new(self, nodes: Iterable[Node]) -> list[Node]:
        return [node for node in nodes if node not in self.now]


class Encoding:
    """Streett pairs are not supported."""

    def __init__(self, obligations: Obligations) -> None:
        self.fresh = count(1)
        self._obligations = obligations
        self._solver = Solver()
        self.add_clause = self._solver.add_clause

    def encode(self, roots: Iterable[Node], layer: Layer) -> int:
        """Adds the nodes that the layer lacks. Returns the obligations that those may leave."""
        nodes = reachable(layer.new(roots), partial(self._new_parts, layer))
        for node in nodes:
            if node.kind is LITERAL:
                layer.now[node] = layer.atoms[node.atoms] * (1 if node.positive else -1)
            else:
                layer.now[node] = next(self.fresh)
        for node in nodes:
            for clause in self._clauses(node, layer):
                self.add_clause([-layer.now[node], *clause])
        left = union(self.later(node) for node in nodes if node.kind in (NEXT, UNTIL, RELEASE))
        return left & ~self._obligations.promise_bits

    def follow(self, before: Layer, left: int, layer: Layer) -> int:
        """As `encode`, for the obligations that the layer before may leave."""
        nodes = self._obligations.nodes(left)
        onward = self.encode(nodes, layer)
        for variable, node in zip(before.variables(left), nodes, strict=True):
            self.add_clause([-variable, layer.now[node]])
        return onward

    def _new_parts(self, layer: Layer, node: Node) -> list[Node]:
        if node.match:
            return layer.new([self._obligations.unfolded(node)])
        return [] if node.kind is NEXT else layer.new(node.args)

    def _clauses(self, node: Node, layer: Layer) -> list[list[int]]:
        """Those that the node implies."""
        if node.kind is LITERAL:
            return []
        if node.match:
            return [[layer.now[self._obligations.unfolded(node)]]]
        if node.kind is NEXT:
            return [[variable] for variable in layer.variables(self.later(node))]
        args = [layer.now[arg] for arg in node.args]
        if node.kind is UNTIL or node.kind is RELEASE:
            later = layer.variables(self.later(node))
            if node.kind is UNTIL:
                return [[args[1], needed] for needed in (args[0], *later)]
            return [[args[1]], [args[0], *later]]
        return [args] if node.kind is OR else [[arg] for arg in args]

    def later(self, node: Node) -> int:
        """The move of a next, or of an until or a release that is postponed."""
        if node.kind is NEXT:
            return self._obligations.deferred(node.args[0])
        return self._obligations.of(node) | self._obligations.promises.get(node, 0)

    def solving(self, assumptions: list[int]) -> Generator[None, None, Model | None]:
        """Yields after each slice."""
        # The solver refuses to assume a variable beyond those that its clauses mention.
        last = max(map(abs, assumptions))
        if last > self._solver.nb_vars():
            self.add_clause([last, -last])
        conflicts = min(_MOST_CONFLICTS, 10 + _CONFLICTS_TIMES_VARIABLES // self._solver.nb_vars())
        while True:
            answer, model = self._solver.solve(assumptions, confl_limit=conflicts)
            if answer is not None:
                return cast(Model | None, model)
            yield

    def solve(self, assumptions: list[int]) -> Model | None:
        slices = self.solving(assumptions)
        try:
            while True:
                next(slices)
        except StopIteration as end:
            return cast(Model | None, end.value)

    def core(self) -> set[int]:
        """The assumptions that made the last call unsatisfiable."""
        return {-literal for literal in self._solver.get_conflict()}
