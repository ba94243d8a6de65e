"""Computes the moves of a set of obligations on one concrete letter.

This is the expansion of Couvreur, "On-the-fly Verification of Linear Temporal Logic" (FM 1999),
taken for one letter at a time as in Veanes et al., "Symbolic Automata: ω-Regularity Modulo
Theories". With the letter known, most obligations have one move that subsumes their others.

Where many conjuncts each still have several, their product would be exponential. Then the moves of
a conjunct become one obligation, their disjunction, which later letters resolve. Such *delayed
choices* nest only to a fixed depth, so that there are finitely many states. This is a subset
construction, which usually shrinks the product but may explode, as for `F (a & X X X X b)`. So only
a small formula has all its choices delayed.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from functools import reduce
from math import prod
from operator import and_

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, RELEASE, UNTIL, Node, evaluate, reachable

BRANCHING = 4
"""Choices are delayed if a conjunction has over this many times the moves of its largest part."""
SMALL = 8
"""The most temporal operators in a formula whose choices are always delayed."""

_Key = tuple[Node, int]
_Moves = Sequence[int]
_SATISFIED: _Moves = (0,)
_CACHE_SIZE = 500_000


class Derivatives:
    def __init__(self, obligations: Obligations, root: Node) -> None:
        self.obligations = obligations
        self._small = _is_small(root)
        self._known: dict[_Key, _Moves] = {}
        self._choices = 0
        self._nested_choices = 0

    def moves(self, nodes: Iterable[Node], letter: int) -> list[int]:
        """The moves of the conjunction of `nodes` on `letter`."""
        if len(self._known) > _CACHE_SIZE:
            self._known.clear()
        factors, postponable = [], []
        for node in nodes:
            moves = evaluate((node, letter & node.now), self._derive, self._known)
            if not moves:
                return []
            if len(moves) > 1 and self._can_postpone(node):
                postponable.append((self.obligations.of(node), moves))
            else:
                factors.append(moves)
        found = self._conjoin(factors)
        if not postponable:
            return found
        # Postponing `F G a` loses no word, and no cycle accepts while a transient until is
        # postponed. So all such formulas start their `G` together, when no other one is pending.
        transient = self.obligations.transient
        waiting = sum(itself for itself, _ in postponable) | transient
        ready = [move for move in found if not move & transient]
        starts = [[move for move in moves if not move & itself] for itself, moves in postponable]
        started = self._conjoin([ready, *starts])
        return self.obligations.best(started + [move | waiting for move in found])

    def _can_postpone(self, node: Node) -> bool:
        is_transient = self.obligations.promises.get(node) == self.obligations.transient
        return is_transient and node.suspendable and node.is_unary(UNTIL)

    def _derive(self, key: _Key) -> Generator[_Key, _Moves, _Moves]:
        node, letter = key
        obligations = self.obligations
        if node.kind is LITERAL:
            return _SATISFIED if bool(letter) == node.positive else ()
        if node.kind is NEXT:
            return (obligations.deferred(node.args[0]),)
        if node.match:
            unfolded = obligations.unfolded(node, letter)
            return (yield unfolded, letter & unfolded.now)
        if pair := obligations.pairs.get(node):
            request = obligations.promises[node]
            move = obligations.of(node)
            move |= 0 if (yield pair.no_request, letter & pair.no_request.now) else request
            move |= 0 if (yield pair.response, letter & pair.response.now) else request << 1
            return (move,)
        # `G a | G F b` stays as it is while `a` holds, since `G F b` can start at any time.
        invariant = _invariant_beside_fairness(node)
        if invariant and (yield invariant, letter & invariant.now):
            return (obligations.of(node),)
        if node.kind is AND or node.kind is OR:
            decisive = () if node.kind is AND else _SATISFIED
            parts = []
            for arg in sorted(node.args, key=lambda arg: arg.temporal):
                parts.append(moves := (yield arg, letter & arg.now))
                if moves == decisive:
                    return decisive
            if node.kind is AND:
                return tuple(self._conjoin(parts))
            return tuple(obligations.best(move for moves in parts for move in moves))

        left, right = node.args
        goal = yield right, letter & right.now
        if goal == (_SATISFIED if node.kind is UNTIL else ()):
            return goal
        if node.kind is UNTIL and goal and _gains_nothing_by_waiting(right):
            return goal
        side = yield left, letter & left.now
        if node.kind is UNTIL:
            promise = obligations.promises[node]
            postponed = [obligations.keeping(node, move) | promise for move in side]
            return tuple(obligations.best([*goal, *postponed]))
        if side == _SATISFIED:
            return goal
        # A release requires its right side again at the next step, so that side need not be kept.
        again = obligations.of(right) if right.kind is UNTIL else 0
        kept = [obligations.keeping(node, move & ~again) for move in goal]
        return tuple(obligations.best(self._conjoin([goal, side]) + kept))

    def _conjoin(self, factors: Iterable[_Moves]) -> list[int]:
        forced, branching = 0, []
        for moves in factors:
            if not moves:
                return []
            if len(moves) == 1:
                forced |= moves[0]
            else:
                branching.append(moves)
        branching.sort(key=len)
        if self._small or prod(map(len, branching[:-1])) > BRANCHING:
            branching = [self._delay_choice(moves) for moves in branching]
        found = self.obligations.best([forced])
        for moves in sorted(branching, key=len):
            found = self.obligations.best(old | move for old in found for move in moves)
        return found

    def _delay_choice(self, moves: _Moves) -> _Moves:
        """Merges `moves` into fewer that accept the same words, by delaying the choice."""
        obligations = self.obligations
        common = reduce(and_, moves)
        rests = [move & ~common for move in moves]
        if any(rest & (self._nested_choices | obligations.exposed) for rest in rests):
            return moves
        promises = self._joint_promises(common, rests)
        groups: dict[int, list[int]] = {}
        for rest in rests:
            promised = rest & obligations.promise_bits if promises is None else promises
            groups.setdefault(promised, []).append(rest)
        return [common | promised | self._choice(group) for promised, group in groups.items()]

    def _joint_promises(self, common: int, rests: list[int]) -> int | None:
        """The promises of one delayed choice between all of `rests`; None if that is unsound."""
        obligations = self.obligations
        options = [(rest & obligations.promise_bits, obligations.nodes(rest)) for rest in rests]
        if all(
            promises & ~obligations.transient == 0 and not any(node.has_release for node in nodes)
            for promises, nodes in options
        ):
            # An option holds only once it is discharged, which ends the choice and its promise.
            return max(promises for promises, _ in options)
        if common & self._choices:
            return None
        # As in `G a | F b`: while an option without untils holds, the others need no promise.
        shared = self._own_promises(obligations.nodes(common))
        safe = [not promises and not any(n.has_until for n in nodes) for promises, nodes in options]
        plain = [
            not any(node.has_release or node.has_next for node in nodes)
            and promises & (shared | ~self._own_promises(nodes)) == 0
            for promises, nodes in options
        ]
        return 0 if any(safe) and all(map(max, safe, plain)) else None

    def _own_promises(self, nodes: list[Node]) -> int:
        return sum({self.obligations.promises.get(node, 0) for node in nodes})

    def _choice(self, rests: list[int]) -> int:
        obligations, table = self.obligations, self.obligations.table
        if len(rests) == 1:
            return rests[0] & ~obligations.promise_bits
        options = [table.make(AND, *obligations.nodes(rest)) for rest in rests]
        if table.true in options:
            return 0
        choice = obligations.of(table.make(OR, *options), compare=False)
        if any(rest & self._choices for rest in rests):
            self._nested_choices |= choice
        self._choices |= choice
        return choice


def _is_small(root: Node) -> bool:
    """A match stands for many operators. But the counters of one `F[1:n] a` subsume each other."""
    nodes = [node for node in reachable([root]) if node.kind not in (LITERAL, AND, OR)]
    matches = [(node.match, node.args[0]) for node in nodes if node.match]
    for match, arg in matches:
        steps = match.expression
        is_window = steps.kind == "loop" and steps.low <= 2 and not (match.atoms or arg.temporal)
        if not is_window or len(matches) > 1:
            return False
    return len(nodes) <= SMALL


def _invariant_beside_fairness(node: Node) -> Node | None:
    """The propositional `a`, if `node` is a disjunction of `G a` and suspendable formulas."""
    if node.kind is not OR or not node.universal:
        return None
    others = [arg for arg in node.args if not arg.suspendable]
    if len(others) == 1 and others[0].is_unary(RELEASE) and not others[0].args[1].temporal:
        return others[0].args[1]
    return None


def _gains_nothing_by_waiting(goal: Node) -> bool:
    """Whether `goal` is like `a & F b`, whose temporal parts hold now if they ever do."""
    return all(part.eventual or not part.temporal for part in goal.parts(AND))
