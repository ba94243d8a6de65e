"""Interval arithmetic on Promela's values. On single values it is exact."""

from __future__ import annotations

import operator
from collections.abc import Iterable

from lazymc.promela import ir
from lazymc.promela.ir import queries

Interval = tuple[int, int]
"""The lowest and the highest value; never empty."""

INT = ir.Type(32, signed=True)
ANY: Interval = (-(1 << 31), (1 << 31) - 1)
FALSE: Interval = (0, 0)
TRUE: Interval = (1, 1)
EITHER: Interval = (0, 1)
NEGATION = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
MIRROR = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
_MONOTONE = {"*": operator.mul, "<<": operator.lshift, ">>": operator.rshift}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def span(values: Iterable[int]) -> Interval:
    ordered = sorted(values)
    return ordered[0], ordered[-1]


def hull(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


def within(a: Interval, b: Interval) -> bool:
    return b[0] <= a[0] and a[1] <= b[1]


def of_type(kind: ir.Type) -> Interval:
    low = -(1 << kind.bits - 1) if kind.signed else 0
    return low, low + (1 << kind.bits) - 1


def wrapped(a: Interval, kind: ir.Type) -> Interval:
    low, high = kind.wrap(a[0]), kind.wrap(a[1])
    return (low, high) if high - low == a[1] - a[0] else of_type(kind)


def truth(a: Interval) -> Interval:
    return FALSE if a == FALSE else EITHER if a[0] <= 0 <= a[1] else TRUE


def satisfying(relation: str, a: Interval, b: Interval) -> Interval | None:
    """The part of `a` that can stand in `relation` to something in `b`, if there is any."""
    low, high = a
    if relation == "!=":
        if b[0] == b[1]:
            low, high = low + (low == b[0]), high - (high == b[0])
    else:
        if relation[0] != ">":
            high = min(high, b[1] - (relation == "<"))
        if relation[0] != "<":
            low = max(low, b[0] + (relation == ">"))
    return (low, high) if low <= high else None


def unwrapped(symbol: str, a: Interval, b: Interval) -> Interval:
    """The values of `a symbol b` before they are cut to 32 bits, leaving faults aside."""
    if symbol == "+":
        return a[0] + b[0], a[1] + b[1]
    if symbol == "-":
        return a[0] - b[1], a[1] - b[0]
    if symbol in NEGATION:
        fails, holds = satisfying(NEGATION[symbol], a, b), satisfying(symbol, a, b)
        return int(fails is None), int(holds is not None)
    if symbol in ("<<", ">>"):
        b = wrapped(b, ir.Type(5))
    if symbol in _MONOTONE:
        return span(_MONOTONE[symbol](x, y) for x in a for y in b)
    exact = a[0] == a[1] and b[0] == b[1]
    if symbol in _BITWISE:
        return span([_BITWISE[symbol](a[0], b[0])]) if exact else _bitwise(symbol, a, b)
    divisors = [y for y in (*b, -1, 1) if y and b[0] <= y <= b[1]]
    if not divisors:
        return FALSE
    if symbol == "/":
        return span(_quotient(x, y) for x in a for y in divisors)
    if exact:
        return span([a[0] - b[0] * _quotient(a[0], b[0])])
    largest = max(map(abs, divisors)) - 1
    return max(min(a[0], 0), -largest), min(max(a[1], 0), largest)


def _bitwise(symbol: str, a: Interval, b: Interval) -> Interval:
    natural = [high for low, high in (a, b) if low >= 0]
    if symbol == "&" and natural:
        return 0, min(natural)
    limit = 1 << max((x if x >= 0 else ~x).bit_length() for x in (*a, *b))
    return 0 if len(natural) == 2 else -limit, limit - 1


class Estimator:
    """Bounds the value of an expression, from the bounds that `read` gives for each cell."""

    pid: Interval = (0, ir.MAX_PROCESSES - 1)

    def read(self, ref: ir.Ref) -> Interval:
        return of_type(ref.variable.type)

    def value(self, expr: ir.Expr) -> Interval:
        match expr:
            case ir.Const():
                return expr.value, expr.value
            case ir.Ref():
                return self.read(expr)
            case ir.Binary():
                left, right = self.value(expr.left), self.value(expr.right)
                if expr.operator in ("&&", "||"):
                    pick = min if expr.operator == "&&" else max
                    left, right = truth(left), truth(right)
                    return pick(left[0], right[0]), pick(left[1], right[1])
                return wrapped(unwrapped(expr.operator, left, right), INT)
            case ir.Conditional():
                chosen = truth(self.value(expr.condition))
                if chosen != EITHER:
                    return self.value(expr.then if chosen == TRUE else expr.otherwise)
                return hull(self.value(expr.then), self.value(expr.otherwise))
            case ir.Builtin(name="_pid"):
                return self.pid
            case ir.Builtin(name="_nr_pr" | "_last") | ir.FirstPid():
                return -isinstance(expr, ir.FirstPid), ir.MAX_PROCESSES
            case ir.ChannelQuery(name="len") | ir.ProcessQuery():
                return 0, ANY[1]
            case ir.Remote():
                return ANY
        return EITHER

    def may_fault(self, expr: ir.Expr) -> bool:
        for part in queries.subexpressions([expr]):
            if isinstance(part, ir.Ref):
                limits = zip(part.indices, part.variable.shape, strict=True)
                if not all(within(self.value(k), (0, size - 1)) for k, size in limits):
                    return True
            elif isinstance(part, ir.Binary) and part.operator in ("/", "%"):
                if truth(self.value(part.right)) != TRUE:
                    return True
            elif isinstance(part, ir.ChannelQuery | ir.Poll | ir.Remote | ir.Enabled):
                return True
        return False

    def cells(self, ref: ir.Ref) -> range:
        """The cells of its variable that `ref` may name, if its indices are in bounds."""
        first = last = 0
        for index, size in zip(ref.indices, ref.variable.shape, strict=True):
            low, high = self.value(index)
            if low >= size or high < 0:
                return range(0)
            first, last = first * size + max(low, 0), last * size + min(high, size - 1)
        return range(first, last + 1)
