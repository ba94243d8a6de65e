"""Finds which atoms can be true together, from their Boolean structure and their comparisons.

    x == 1,  x != 1,  x > 3 && p        can be 100, 010 or 011, and nothing else

An *unknown* is an expression that is compared with constants, or the order of two expressions that
are compared with each other. Unknowns are taken to be independent, which can only add letters.
A truth table is an int with one bit for each way to give values to all the unknowns.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from lazymc.promela import ir
from lazymc.promela.ir.arithmetic import apply, wrap
from lazymc.promela.ir.queries import subexpressions

_MOST_LETTERS = 256
_MOST_ROWS = 1 << 16
_MOST_SUBEXPRESSIONS = 2000
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}

_Unknown = ir.Expr | tuple[ir.Expr, ir.Expr]
_Test = tuple[str, int]
"""A comparison with a constant. The order of two expressions is compared with 0."""


def possible_letters(atoms: Sequence[ir.Expr]) -> list[int] | None:
    """Every letter that a state can have, and perhaps more. None if they are too many."""
    if len(subexpressions(atoms)) > _MOST_SUBEXPRESSIONS:
        return None
    tests: dict[_Unknown, dict[_Test, int]] = {}
    try:
        for atom in atoms:
            _table(atom, lambda unknown, test: tests.setdefault(unknown, {}).setdefault(test, 0))
    except RecursionError:
        return None
    rows = 1
    for own in tests.values():
        values = sorted({wrap(constant + offset) for _, constant in own for offset in (-1, 0, 1)})
        if len(own) > _MOST_LETTERS:
            return None
        cases = dict.fromkeys(tuple(apply(sign, v, c) for sign, c in own) for v in values)
        if rows * len(cases) > _MOST_ROWS:
            return None
        # The rows so far are repeated once for each case of this unknown.
        copies = [1 << rows * index for index in range(len(cases))]
        for tables in tests.values():
            if tables is own:
                break
            for test in tables:
                tables[test] *= sum(copies)
        for index, test in enumerate(own):
            true = sum(copy for copy, case in zip(copies, cases, strict=True) if case[index])
            own[test] = (true << rows) - true
        rows *= len(cases)
    letters = {0: (1 << rows) - 1}
    for bit, atom in enumerate(atoms):
        table = _table(atom, lambda unknown, test: tests[unknown][test])
        letters = {
            letter | truth << bit: part
            for letter, where in letters.items()
            for truth, part in enumerate((where & ~table, where & table))
            if part
        }
        if len(letters) > _MOST_LETTERS:
            return None
    return sorted(letters)


def _table(expr: ir.Expr, table_of: Callable[[_Unknown, _Test], int]) -> int:
    """Where `expr` is not 0."""
    match expr:
        case ir.Const(value):
            return -bool(value)
        case ir.Binary("&&", left, right):
            return _table(left, table_of) & _table(right, table_of)
        case ir.Binary("||", left, right):
            return _table(left, table_of) | _table(right, table_of)
        case ir.Binary("==", left, ir.Const(0)):
            return ~_table(left, table_of)
        case ir.Binary("!=", left, ir.Const(0)):
            return _table(left, table_of)
        case ir.Binary(sign, left, ir.Const(value)) if sign in _MIRRORED:
            return table_of(left, (sign, value))
        case ir.Binary(sign, ir.Const(value), right) if sign in _MIRRORED:
            return table_of(right, (_MIRRORED[sign], value))
        case ir.Binary(sign, left, right) if sign in _MIRRORED:
            return table_of((left, right), (sign, 0))
    return table_of(expr, ("!=", 0))
