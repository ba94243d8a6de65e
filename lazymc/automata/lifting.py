"""Lifts the fairness conditions of a formula into the acceptance condition, as Streett pairs.

An automaton must guess which side of `F G !a | G F b` holds, and n such conjuncts make 2^n guesses.
Lifted, each is one obligation that stays for ever and marks the letters with `a` as requests and
those with `b` as responses. Like any obligation, it may stand anywhere in the formula. A plain
`G F b` is not lifted: its derivative is deterministic already.
"""

from __future__ import annotations

from collections.abc import Generator
from itertools import product
from math import prod
from typing import NamedTuple

from lazymc.ltl.normal import AND, DUAL, OR, RELEASE, UNTIL, Kind, Node, evaluate, reachable
from lazymc.ltl.rewrite import Rewriter

_CLAUSES = 64
"""The most clauses into which one disjunction is multiplied out."""

_Clauses = list[tuple[Node, ...]]


class Pair(NamedTuple):
    """`F G no_request | G F response`, both propositional."""

    no_request: Node
    response: Node


def lift_fairness(root: Node, rewriter: Rewriter) -> tuple[Node, dict[Node, Pair]]:
    """A formula equivalent to `root`, and those of its nodes that are to be Streett pairs."""
    lifter = _Lifter(rewriter)
    lifted = evaluate(root, lifter.lift, {})
    if not lifter.pairs:
        return root, {}
    pairs = {}
    for node in reachable([lifted], lambda node: () if node in lifter.pairs else node.args):
        if node in lifter.pairs:
            pairs[node] = lifter.pairs[node]
        elif no_request := _limit(UNTIL, node):
            pairs[node] = Pair(no_request, rewriter.table.false)
    return lifted, pairs


def _limit(kind: Kind, node: Node) -> Node | None:
    """The propositional `b` of `F G b`, for UNTIL, or of `G F b`, for RELEASE."""
    if node.is_unary(kind) and node.args[1].is_unary(DUAL[kind]):
        body = node.args[1].args[1]
        return None if body.temporal else body
    return None


class _Lifter:
    def __init__(self, rewriter: Rewriter) -> None:
        self.rewriter = rewriter
        self.table = rewriter.table
        self.pairs: dict[Node, Pair] = {}
        self.known: dict[Node, _Clauses] = {}

    def lift(self, node: Node) -> Generator[Node, Node, Node]:
        if node.match or not (node.has_until and node.has_release):
            return node
        args, lifted = list(node.args), []
        if node.kind is OR:
            fair = [arg for arg in args if self._clauses(arg)]
            clauses = self._clauses(self.table.make(OR, *fair)) if len(fair) > 1 else []
            guesses = [sum(bool(_limit(UNTIL, part)) for part in clause) for clause in clauses]
            if clauses and max(guesses) > 0 and (len(clauses) == 1 or max(guesses) == 1):
                args = [arg for arg in args if arg not in fair]
                lifted.append(self.table.make(AND, *map(self._lift_clause, clauses)))
        for arg in args:
            lifted.append((yield arg))
        return self.table.make(node.kind, *lifted)

    def _lift_clause(self, clause: tuple[Node, ...]) -> Node:
        """Only one `F G` fits in a pair, so a clause with several leaves a choice between pairs."""
        no_request = {part: body for part in clause if (body := _limit(UNTIL, part))}
        responses = [body for part in clause if (body := _limit(RELEASE, part))]
        if not responses:
            return self.table.make(OR, *clause)
        response = self.rewriter.build(OR, *responses)
        often = self.table.make(
            RELEASE, self.table.false, self.table.make(UNTIL, self.table.true, response)
        )
        choices = []
        for part, body in no_request.items():
            choices.append(self.table.make(OR, part, often))
            self.pairs[choices[-1]] = Pair(body, response)
        return self.table.make(OR, *choices) if choices else often

    def _clauses(self, node: Node) -> _Clauses:
        return evaluate(node, self._multiply_out, self.known)

    def _multiply_out(self, node: Node) -> Generator[Node, _Clauses, _Clauses]:
        """A Boolean combination of `G F b` and `F G b` as clauses; none for anything else."""
        if _limit(UNTIL, node) or _limit(RELEASE, node):
            return [(node,)]
        if node.kind not in (AND, OR) or not node.suspendable or not node.args:
            return []
        parts = []
        for arg in node.args:
            parts.append((yield arg))
        sizes = [len(part) for part in parts]
        if not all(sizes) or (sum(sizes) if node.kind is AND else prod(sizes)) > _CLAUSES:
            return []
        if node.kind is AND:
            return [clause for part in parts for clause in part]
        return [tuple(dict.fromkeys(sum(choice, ()))) for choice in product(*parts)]
