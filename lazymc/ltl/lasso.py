"""Evaluates a formula on one run, straight from the definition.

It validates every counterexample, so it shares no code with rewriting or the automaton. A prefix
is evaluated as the lasso that goes on with a letter of which nothing is known.

A past operator may tell the first laps of a cycle apart, but only as many as it is nested deep
(Laroussinie, Markey and Schnoebelen, LICS 2002). So that many are first made part of the prefix.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence, Set
from functools import reduce
from itertools import cycle as repeated
from itertools import islice
from operator import and_, or_
from typing import NamedTuple

from lazymc.ltl.meaning.positions import Positions
from lazymc.ltl.terms import MATCHING, PAST, SERE, Op, Term, subterms

_NEGATION_OF = {
    Op.WEAK_YESTERDAY: Op.YESTERDAY,
    Op.HISTORICALLY: Op.ONCE,
    Op.TRIGGERED: Op.SINCE,
    Op.ALWAYS: Op.EVENTUALLY,
    Op.RELEASE: Op.UNTIL,
    Op.BOUNDED_ALWAYS: Op.BOUNDED_EVENTUALLY,
}
"""Each is the other with its operands and its result negated."""


class _Value(NamedTuple):
    """The steps at which a formula surely holds, and those at which it may."""

    sure: int
    possible: int


def holds_on(term: Term, prefix: Sequence[Set[str]], cycle: Sequence[Set[str]]) -> bool:
    """Whether the run `prefix`, then `cycle` for ever, satisfies `term`."""
    if not cycle:
        raise ValueError("a lasso needs a cycle")
    order = subterms(term)
    steps = [*prefix, *islice(repeated(cycle), len(cycle) + _unrolling(order, len(cycle)))]
    return _Run(steps, 0, len(cycle)).may_satisfy(order)


def refuted_by(term: Term, prefix: Sequence[Set[str]]) -> bool:
    """True only if every run that starts with `prefix` violates `term`.

    The evaluation is three-valued, so it may miss a prefix that is bad for a subtle reason.
    """
    order = subterms(term)
    return not _Run(prefix, 1 + _unrolling(order, 1), 1).may_satisfy(order)


def _unrolling(order: list[Term], cycle: int) -> int:
    """How many steps into the cycle the truth of each term starts to repeat, at the latest."""
    steps: dict[Term, int] = {}
    for term in order if any(term.op in PAST for term in order) else ():
        own = 1 if term.op in (Op.YESTERDAY, Op.WEAK_YESTERDAY) else cycle * (term.op in PAST)
        steps[term] = own + max((steps[arg] for arg in term.args), default=0)
    return steps.get(order[-1], 0)


class _Run:
    def __init__(self, known: Sequence[Set[str]], unknown: int, cycle: int) -> None:
        self._known = known
        self._unknown = unknown
        self._positions = Positions(len(known) + unknown, cycle)
        self._full = self._positions.full
        self._values: dict[Term, _Value] = {}

    def may_satisfy(self, order: list[Term]) -> bool:
        """Evaluates the last term bottom up, freeing each value after its last use."""
        uses = Counter(arg for term in order for arg in term.args)
        for term in order:
            if term.op in SERE:
                continue
            self._values[term] = self._value(term)
            for arg in term.args:
                uses[arg] -= 1
                if not uses[arg]:
                    self._values.pop(arg, None)
        return bool(self._values[order[-1]].possible >> self._positions.size - 1)

    def _value(self, term: Term) -> _Value:
        op = term.op
        if op is Op.ATOM:
            digits = "".join(["1" if term.text in step else "0" for step in self._known])
            column = int(f"0{digits}", 2) << self._unknown
            return _Value(column, column | (1 << self._unknown) - 1)
        if op in MATCHING:
            return self._matched(term)
        args = [self._values[arg] for arg in term.args]
        if op is Op.NOT:
            return self._not(args[0])
        if op is Op.IMPLIES:
            return self._apply(Op.OR, term, [self._not(args[0]), args[1]])
        if op is Op.XOR or op is Op.EQUIV:
            (sure, possible), (other_sure, other_possible) = args
            differ = sure & ~other_possible | other_sure & ~possible
            agree = sure & other_sure | self._full ^ (possible | other_possible)
            equal = _Value(agree, self._full ^ differ)
            return equal if op is Op.EQUIV else self._not(equal)
        if op in _NEGATION_OF:
            return self._not(self._apply(_NEGATION_OF[op], term, [*map(self._not, args)]))
        return self._apply(op, term, args)

    def _not(self, value: _Value) -> _Value:
        return _Value(self._full ^ value.possible, self._full ^ value.sure)

    def _apply(self, op: Op, term: Term, args: list[_Value]) -> _Value:
        sure = self._monotone(op, term, [arg.sure for arg in args])
        if not self._unknown:
            return _Value(sure, sure)
        return _Value(sure, self._monotone(op, term, [arg.possible for arg in args]))

    def _monotone(self, op: Op, term: Term, args: list[int]) -> int:
        """The operators that negate no operand."""
        positions, full, (low, high) = self._positions, self._full, term.bounds
        match op:
            case Op.TRUE | Op.AND:
                return reduce(and_, args, full)
            case Op.FALSE | Op.OR:
                return reduce(or_, args, 0)
            case Op.NEXT:
                return positions.before(args[0])
            case Op.EVENTUALLY | Op.BOUNDED_EVENTUALLY if high is None:
                return positions.before(positions.until(full, args[0]), low)
            case Op.BOUNDED_NEXT | Op.BOUNDED_EVENTUALLY if high is not None:
                return positions.before(positions.within(args[0], high - low), low)
            case Op.YESTERDAY:
                return args[0] >> 1
            case Op.ONCE:
                return positions.since(full, args[0])
        left, right = args
        match op:
            case Op.SINCE:
                return positions.since(left, right)
            case Op.UNTIL:
                return positions.until(left, right)
            case Op.STRONG_RELEASE:
                return positions.until(right, left & right)
        return positions.weak_until(left, right)

    def _matched(self, term: Term) -> _Value:
        from lazymc.ltl.meaning.matches import Matches

        sere = term.args[0]
        parts = [arg for each in subterms(sere) if each.temporal for arg in each.args] or [sere]
        conditions = {part: self._values[part] for part in parts if not part.temporal}
        unknown = reduce(or_, (sure ^ possible for sure, possible in conditions.values()))
        sure = {part: value.sure for part, value in conditions.items()}
        few = many = Matches(sere, self._positions, sure, unknown, "too few")
        if unknown:
            possible = {part: value.possible for part, value in conditions.items()}
            many = Matches(sere, self._positions, possible, unknown, "too many")
        if term.op is Op.CLOSURE:
            return _Value(closure := few.closure(), many.closure() if unknown else closure)
        goal = self._values[term.args[1]]
        goal = goal if term.op is Op.SOME_MATCH else self._not(goal)
        found = _Value(few.ending_in(goal.sure), many.ending_in(goal.possible))
        return found if term.op is Op.SOME_MATCH else self._not(found)
