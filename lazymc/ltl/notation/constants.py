"""Evaluates the constant expressions in bounds and ranges, such as `2 * N - 1`, as C does."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from lazymc.errors import InputError
from lazymc.ltl.notation.lexemes import FormulaError, Lexeme, error_at, spell, tokenize
from lazymc.ltl.notation.words import Words

_MOST_LEXEMES = 300
_MOST_DIGITS = 100
_EXAMPLE = "write a number, or arithmetic on numbers and macros, such as N - 1"


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _shift(count: int) -> int:
    if not 0 <= count < 32:
        raise ValueError
    return count


_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"<<": lambda a, b: a << _shift(b), ">>": lambda a, b: a >> _shift(b)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": _quotient, "%": lambda a, b: a - b * _quotient(a, b)},
]
_OPERATORS = {sign: (k, level[sign]) for k, level in enumerate(_LEVELS) for sign in level}


class _NoConstant(Exception):
    """The arguments are a cause and a remedy."""


def value_of(lexemes: Sequence[Lexeme], words: Words) -> int:
    """Raises `FormulaError`."""
    try:
        return _Evaluator(lexemes, words).whole()
    except _NoConstant as refusal:
        raise error_at(lexemes, *refusal.args) from None


def value_if_constant(lexemes: Sequence[Lexeme], words: Words) -> int | None:
    """What overflows an `int` is left to the model."""
    try:
        value = (evaluator := _Evaluator(lexemes, words)).whole()
    except _NoConstant:
        return None
    return None if evaluator.overflows else value


class _Evaluator:
    def __init__(self, lexemes: Sequence[Lexeme], words: Words) -> None:
        self.overflows = False
        if any(words.is_macro(each.text) for each in lexemes):
            try:
                lexemes = tokenize(words.expand("".join(spell(lexemes))))[:-1]
            except (InputError, FormulaError) as error:
                raise _NoConstant(error.cause, error.remedy) from None
        if len(lexemes) > _MOST_LEXEMES:
            raise _NoConstant(f"a constant may have at most {_MOST_LEXEMES} tokens", "shorten it")
        self._todo = [f'"{x.text}"' if x.kind == "quoted" else x.text for x in reversed(lexemes)]

    def whole(self) -> int:
        value = self._expression(0)
        if self._todo:
            raise _NoConstant(f"'{self._todo[-1]}' has no place in a constant", _EXAMPLE)
        return value

    def _expression(self, loosest: int) -> int:
        value = self._operand()
        while self._todo and _OPERATORS.get(self._todo[-1], (-1,))[0] >= loosest:
            level, function = _OPERATORS[self._todo.pop()]
            try:
                value = self._noted(int(function(value, self._expression(level + 1))))
            except (ZeroDivisionError, ValueError):
                cause = "this divides by zero, or shifts by less than 0 or more than 31"
                raise _NoConstant(cause, "change it") from None
        return value

    def _operand(self) -> int:
        if not self._todo:
            raise _NoConstant("a number is missing here", _EXAMPLE)
        word = self._todo.pop()
        if word == "-":
            return -self._operand()
        if word == "(":
            value = self._expression(0)
            if self._todo[-1:] != [")"]:
                raise _NoConstant("these brackets hold no constant", _EXAMPLE)
            self._todo.pop()
            return value
        if not (word.isascii() and word.isdigit()):
            raise _NoConstant(f"'{word[:40]}' is neither a number nor a macro for one", _EXAMPLE)
        if len(word) > _MOST_DIGITS:
            raise _NoConstant(f"a number may have at most {_MOST_DIGITS} digits", "shorten it")
        return self._noted(int(word))

    def _noted(self, value: int) -> int:
        self.overflows |= value.bit_length() > 31
        return value
