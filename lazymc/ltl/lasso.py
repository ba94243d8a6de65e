"""Evaluates a formula on one run, straight from the definition.

It validates every counterexample, so it shares no code with rewriting or the automaton.
A truth value is an int with a bit for each step, the first step highest: a carry then runs
backwards in time, and one addition computes an until along the whole run.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence, Set
from functools import reduce
from operator import and_, or_
from typing import TypeVar

from lazymc.ltl.terms import Op, Term, subterms

_Value = TypeVar("_Value")
_Bounds = tuple[int, int]
"""The steps at which a formula surely holds, and those at which it may."""


def holds_on(term: Term, prefix: Sequence[Set[str]], cycle: Sequence[Set[str]]) -> bool:
    """Whether the run `prefix`, then `cycle` for ever, satisfies `term`."""
    if not cycle:
        raise ValueError("a lasso needs a cycle")
    steps = [*prefix, *cycle]
    full, loop = (1 << len(steps)) - 1, len(cycle) - 1

    def until(left: int, right: int) -> int:
        # If the cycle's first step reaches the goal at all, it does so within one lap.
        return _until(left, right, _until(left, right) >> loop & 1)

    def value(item: Term, args: list[int]) -> int:
        match item.op:
            case Op.ATOM:
                return _column(item.text, steps)
            case Op.NEXT:
                return args[0] << 1 & full | args[0] >> loop & 1
            case Op.NOT:
                return full ^ args[0]
            case Op.IMPLIES:
                return full ^ args[0] | args[1]
            case Op.XOR:
                return args[0] ^ args[1]
            case Op.EQUIV:
                return full ^ args[0] ^ args[1]
        return _monotone(item.op, args, full, until)

    return bool(_evaluate(term, value) >> len(steps) - 1)


def refuted_by(term: Term, prefix: Sequence[Set[str]]) -> bool:
    """True only if every run that starts with `prefix` violates `term`.

    The evaluation is three-valued, so it may miss a prefix that is bad for a subtle reason.
    """
    # The lowest bit stands for all the steps after the prefix, of which nothing is known.
    full = (2 << len(prefix)) - 1

    def value(item: Term, args: list[_Bounds]) -> _Bounds:
        sure, possible = [arg[0] for arg in args], [arg[1] for arg in args]
        match item.op:
            case Op.ATOM:
                column = _column(item.text, prefix) << 1
                return column, column | 1
            case Op.NEXT:
                return sure[0] << 1 & full | sure[0] & 1, possible[0] << 1 & full | possible[0] & 1
            case Op.NOT:
                return full ^ possible[0], full ^ sure[0]
            case Op.IMPLIES:
                return full ^ possible[0] | sure[1], full ^ sure[0] | possible[1]
            case Op.XOR | Op.EQUIV:
                differ = sure[0] & ~possible[1] | sure[1] & ~possible[0]
                agree = sure[0] & sure[1] | full ^ (possible[0] | possible[1])
                return (differ, full ^ agree) if item.op is Op.XOR else (agree, full ^ differ)
        return _monotone(item.op, sure, full, _until), _monotone(item.op, possible, full, _until)

    return not _evaluate(term, value)[1] >> len(prefix)


def _monotone(op: Op, args: list[int], full: int, until: Callable[[int, int], int]) -> int:
    """The operators that negate no operand."""
    match op:
        case Op.TRUE | Op.AND:
            return reduce(and_, args, full)
        case Op.FALSE | Op.OR:
            return reduce(or_, args, 0)
        case Op.EVENTUALLY:
            return until(full, args[0])
        case Op.ALWAYS:
            return full ^ until(full, full ^ args[0])
    left, right = args
    match op:
        case Op.UNTIL:
            return until(left, right)
        case Op.STRONG_RELEASE:
            return until(right, left & right)
        case Op.RELEASE:
            return full ^ until(full ^ left, full ^ right)
    return full ^ until(full ^ right, full ^ (left | right))


def _until(left: int, right: int, after: int = 0) -> int:
    """`right` makes a carry, `left` passes it on, and `after` is the value past the last step."""
    either = left | right
    return (either + right + after ^ either ^ right) >> 1


def _column(name: str, steps: Sequence[Set[str]]) -> int:
    return int("0" + "".join(["1" if name in step else "0" for step in steps]), 2)


def _evaluate(term: Term, value: Callable[[Term, list[_Value]], _Value]) -> _Value:
    """Evaluates `term` bottom up, freeing each value after its last use."""
    order = subterms(term)
    uses = Counter(arg for item in order for arg in item.args)
    values: dict[Term, _Value] = {}
    for item in order:
        values[item] = value(item, [values[arg] for arg in item.args])
        for arg in item.args:
            uses[arg] -= 1
            if not uses[arg]:
                del values[arg]
    return values[term]
