"""The ways for a set of obligations to read one concrete letter.

This is the expansion of Couvreur, "On-the-fly Verification of Linear Temporal Logic" (FM 1999),
taken for one letter at a time as in Veanes et al., "Symbolic Automata: ω-Regularity Modulo
Theories". With the letter known, most obligations have just one way that is worth taking.

Where many conjuncts each still have several, their product would be exponential. Then the choice is
put off: the ways of a conjunct become one obligation, their disjunction, to be settled by later
letters. Such *choices* nest only to a fixed depth, so that there are finitely many states.
This is a subset construction, which usually shrinks the product but may explode, as for
`F (a & X X X X b)`. So only a small formula gets it without need.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from functools import reduce
from math import prod
from operator import and_

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import (
    AND,
    LITERAL,
    NEXT,
    OR,
    RELEASE,
    UNTIL,
    Node,
    arguments,
    below,
    evaluate,
)

BRANCHING = 4
"""By how much a conjunction may multiply the ways of one conjunct, before choices are put off."""
SMALL = 8
"""The most temporal operators in a formula whose choices are always put off."""

_Key = tuple[Node, int]
_Ways = Sequence[int]
_FREE: _Ways = (0,)
_REMEMBERED = 500_000


class Derivatives:
    def __init__(self, obligations: Obligations, root: Node) -> None:
        self.obligations = obligations
        kinds = [node.kind for node in below([root], arguments)]
        self._small = sum(kind not in (LITERAL, AND, OR) for kind in kinds) <= SMALL
        self._known: dict[_Key, _Ways] = {}
        self._choices = 0
        self._nested_choices = 0

    def ways(self, nodes: Iterable[Node], letter: int) -> list[int]:
        """For the conjunction of `nodes`."""
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        factors, delays = [], []
        for node in nodes:
            ways = evaluate((node, letter & node.now), self._derive, self._known)
            if not ways:
                return []
            if len(ways) > 1 and self._can_wait(node):
                delays.append((self.obligations.of(node), ways))
            else:
                factors.append(ways)
        found = self._conjoin(factors)
        if not delays:
            return found
        # `F G a` loses nothing by waiting, and no cycle accepts while a transient until waits.
        # So all of them start their `G` together, and only when nothing else is waiting.
        transient = self.obligations.transient
        waiting = sum(itself for itself, _ in delays) | transient
        ready = [way for way in found if not way & transient]
        starts = [[way for way in ways if not way & itself] for itself, ways in delays]
        started = self._conjoin([ready, *starts])
        return self.obligations.best(started + [way | waiting for way in found])

    def _can_wait(self, node: Node) -> bool:
        is_transient = self.obligations.debts.get(node) == self.obligations.transient
        return is_transient and node.suspendable and node.is_unary(UNTIL)

    def _derive(self, key: _Key) -> Generator[_Key, _Ways, _Ways]:
        node, letter = key
        obligations = self.obligations
        if node.kind is LITERAL:
            return _FREE if bool(letter) == node.positive else ()
        if node.kind is NEXT:
            return (obligations.of(node.args[0]),)
        if pair := obligations.pairs.get(node):
            request = obligations.debts[node]
            way = obligations.of(node)
            way |= 0 if (yield pair.calm, letter & pair.calm.now) else request
            way |= 0 if (yield pair.response, letter & pair.response.now) else request << 1
            return (way,)
        # `G a | G F b` stays as it is while `a` holds, since `G F b` can start at any time.
        invariant = _invariant_beside_fairness(node)
        if invariant and (yield invariant, letter & invariant.now):
            return (obligations.of(node),)
        if node.kind is AND or node.kind is OR:
            decisive = () if node.kind is AND else _FREE
            parts = []
            for arg in sorted(node.args, key=lambda arg: arg.temporal):
                parts.append(ways := (yield arg, letter & arg.now))
                if ways == decisive:
                    return decisive
            if node.kind is AND:
                return tuple(self._conjoin(parts))
            return tuple(obligations.best(way for ways in parts for way in ways))

        left, right = node.args
        goal = yield right, letter & right.now
        if goal == (_FREE if node.kind is UNTIL else ()):
            return goal
        if node.kind is UNTIL and goal and _gains_nothing_by_waiting(right):
            return goal
        side = yield left, letter & left.now
        if node.kind is UNTIL:
            put_off = [obligations.keeping(node, way) | obligations.debts[node] for way in side]
            return tuple(obligations.best([*goal, *put_off]))
        if side == _FREE:
            return goal
        # A release starts its right side afresh at the next step, so it need not be kept as well.
        again = obligations.of(right) if right.kind is UNTIL else 0
        kept = [obligations.keeping(node, way & ~again) for way in goal]
        return tuple(obligations.best(self._conjoin([goal, side]) + kept))

    def _conjoin(self, factors: Iterable[_Ways]) -> list[int]:
        forced, branching = 0, []
        for ways in factors:
            if not ways:
                return []
            if len(ways) == 1:
                forced |= ways[0]
            else:
                branching.append(ways)
        branching.sort(key=len)
        if self._small or prod(map(len, branching[:-1])) > BRANCHING:
            branching = [self._put_off(ways) for ways in branching]
        found = self.obligations.best([forced])
        for ways in sorted(branching, key=len):
            found = self.obligations.best(old | way for old in found for way in ways)
        return found

    def _put_off(self, ways: _Ways) -> _Ways:
        """Fewer ways that accept the same words."""
        obligations = self.obligations
        common = reduce(and_, ways)
        rests = [way & ~common for way in ways]
        if any(rest & self._nested_choices for rest in rests):
            return ways
        debts = self._joint_debts(common, rests)
        groups: dict[int, list[int]] = {}
        for rest in rests:
            owed = rest & obligations.debt_bits if debts is None else debts
            groups.setdefault(owed, []).append(rest)
        return [common | owed | self._choice(group) for owed, group in groups.items()]

    def _joint_debts(self, common: int, rests: list[int]) -> int | None:
        """The debts of one choice between all of `rests`, if it is safe to make one."""
        obligations = self.obligations
        options = [(rest & obligations.debt_bits, obligations.nodes(rest)) for rest in rests]
        if all(
            debts & ~obligations.transient == 0 and not any(node.has_release for node in nodes)
            for debts, nodes in options
        ):
            # Each can only hold by being finished, and that ends the choice and its debt.
            return max(debts for debts, _ in options)
        if common & self._choices:
            return None
        # As in `G a | F b`: while a side without untils lives, the others owe nothing.
        shared = self._own_debts(obligations.nodes(common))
        safe = [not debts and not any(n.has_until for n in nodes) for debts, nodes in options]
        plain = [
            not any(node.has_release or node.has_next for node in nodes)
            and debts & (shared | ~self._own_debts(nodes)) == 0
            for debts, nodes in options
        ]
        return 0 if any(safe) and all(map(max, safe, plain)) else None

    def _own_debts(self, nodes: list[Node]) -> int:
        return sum({self.obligations.debts.get(node, 0) for node in nodes})

    def _choice(self, rests: list[int]) -> int:
        obligations, table = self.obligations, self.obligations.table
        if len(rests) == 1:
            return rests[0] & ~obligations.debt_bits
        options = [table.make(AND, *obligations.nodes(rest)) for rest in rests]
        if table.true in options:
            return 0
        choice = obligations.of(table.make(OR, *options), compare=False)
        if any(rest & self._choices for rest in rests):
            self._nested_choices |= choice
        self._choices |= choice
        return choice


def _invariant_beside_fairness(node: Node) -> Node | None:
    """The propositional `a`, if `node` is `G a` or else some suspendable formulas."""
    if node.kind is not OR or not node.universal:
        return None
    others = [arg for arg in node.args if not arg.suspendable]
    if len(others) == 1 and others[0].is_unary(RELEASE) and not others[0].args[1].temporal:
        return others[0].args[1]
    return None


def _gains_nothing_by_waiting(goal: Node) -> bool:
    """As `a & F b` when `a` holds: if the rest is ever true, it is true now."""
    return all(part.eventual or not part.temporal for part in goal.parts(AND))
