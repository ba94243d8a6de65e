"""The value of an `#if`, as in section 6.10.1 of C99: every number has 64 bits, signed or not.

Operators wait on a stack until their operands are known, so deep nesting needs no recursion. Both
sides of `&&`, `||` and `?:` are computed, but a division by zero counts only if C would reach it.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from lazymc.errors import InputError
from lazymc.promela.syntax.tokens import Token

_BITS = 64
_LEVELS = (",", "? :", "||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_BINARY = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_UNARY = len(_LEVELS) + 1
_OPEN = 0
"""The level of a `(` or `?` that still waits for its `)` or `:`."""
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_INTEGER = re.compile(
    r"(0x[0-9a-f]+|0b[01]+|0[0-7]*|[1-9][0-9]{0,19})(ul{0,2}|l{1,2}u?|)", re.IGNORECASE
)
_CHARACTER = re.compile(rb"\\([0-7]{1,3})|\\x([0-9a-fA-F]+)|\\(.)|(.)", re.DOTALL)
_ESCAPES = dict(zip(b"abeEfnrtv", b"\a\b\x1b\x1b\f\n\r\t\v", strict=True))


class _Value(NamedTuple):
    number: int
    unsigned: bool = False
    fault: Token | None = None
    """The division by zero that went into it, if any."""


def is_true(
    directive: Token, tokens: list[Token], defined: Callable[[Token], bool], ones: Container[str]
) -> bool:
    """`tokens` have been expanded. A name that is left is 1 if it is among `ones`, and else 0."""
    values: list[_Value] = []
    waiting: list[tuple[int, Token]] = []

    def reduce(down_to: int) -> None:
        while waiting and waiting[-1][0] >= down_to:
            _apply(*waiting.pop(), values)

    rest, token, wants_operand = iter(tokens), directive, True
    for token in rest:
        if wants_operand and token.text in ("(", "+", "-", "~", "!"):
            waiting.append((_OPEN if token.text == "(" else _UNARY, token))
        elif wants_operand:
            if token.text == "defined":
                values.append(_Value(defined(_tested(token, rest))))
            elif token.kind == "other":
                values.append(_constant(token))
            else:
                values.append(_Value(token.text in ones))
            wants_operand = False
        elif token.text in (")", ":"):
            reduce(_OPEN + 1)
            if not waiting or waiting.pop()[1].text + token.text not in ("()", "?:"):
                raise _error(token, f"this '{token.text}' has no partner")
            if wants_operand := token.text == ":":
                waiting.append((_BINARY[":"], token))
        elif token.text in _BINARY:
            # `?:` groups to the right, so an earlier `:` keeps waiting.
            reduce(_BINARY[token.text] + (token.text == "?"))
            waiting.append((_OPEN if token.text == "?" else _BINARY[token.text], token))
            wants_operand = True
        else:
            raise _error(token, "an operator of C is missing here")
    if wants_operand:
        raise _error(token, "an operand is missing after this")
    reduce(_OPEN + 1)
    if waiting:
        raise _error(waiting[-1][1], f"this '{waiting[-1][1].text}' has no partner")
    if fault := values[0].fault:
        raise _error(fault, "it divides by zero")
    return values[0].number != 0


def _error(token: Token, why: str) -> InputError:
    return InputError("cannot evaluate this condition", token.place, why)


def _tested(keyword: Token, rest: Iterator[Token]) -> Token:
    """The operand of `defined`."""
    name = next(rest, None)
    if name and name.text == "(":
        name = next(rest, None)
        if next(rest, keyword).text != ")":
            name = None
    if not name or name.kind == "other":
        raise _error(keyword, "write defined(NAME)")
    return name


def _constant(token: Token) -> _Value:
    if match := _INTEGER.fullmatch(token.text):
        number = int(match[1], 8 if match[1].isdigit() and match[1][0] == "0" else 0)
        if number >> _BITS == 0:
            return _Value(number, "u" in match[2].lower() or number >> (_BITS - 1) == 1)
    elif re.fullmatch(r"'(?:[^'\\]|\\[^uU])+'", token.text):
        codes = bytes(map(_code, _CHARACTER.finditer(token.text[1:-1].encode(errors="replace"))))
        # One character is a signed char, and several are the bytes of an int.
        return _Value(int.from_bytes(codes[-4:], signed=len(codes) not in (2, 3)))
    raise _error(token, f"write a name, a character or an integer of at most {_BITS} bits")


def _code(character: re.Match[bytes]) -> int:
    octal, hexadecimal, escaped, plain = character.groups()
    if octal or hexadecimal:
        return (int(octal, 8) if octal else int(hexadecimal, 16)) & 255
    return _ESCAPES.get(escaped[0], escaped[0]) if escaped else plain[0]


def _wrap(number: int, unsigned: bool) -> int:
    lowest = 0 if unsigned else -(1 << (_BITS - 1))
    return (number - lowest) % (1 << _BITS) + lowest


def _apply(level: int, sign: Token, values: list[_Value]) -> None:
    """Replaces the operands on top of `values` by the result."""
    right = values.pop()
    if level == _UNARY:
        number, unsigned, fault = right
        number = {"+": number, "-": -number, "~": ~number, "!": not number}[sign.text]
        unsigned &= sign.text != "!"
    elif sign.text == ":":
        left, test = values.pop(), values.pop()
        number, _, fault = left if test.number else right
        unsigned, fault = left.unsigned or right.unsigned, test.fault or fault
    else:
        number, unsigned, fault = _binary(values.pop(), sign, right)
    values.append(_Value(_wrap(number, unsigned), unsigned, fault))


def _binary(left: _Value, sign: Token, right: _Value) -> _Value:
    word, fault = sign.text, left.fault or right.fault
    if word in ("&&", "||"):
        if bool(left.number) == (word == "||"):
            return _Value(bool(left.number), False, left.fault)
        return _Value(bool(right.number), False, fault)
    if word == ",":
        return right._replace(fault=fault)
    if word in ("<<", ">>"):
        # As in gcc, a negative count shifts the other way.
        count = min(abs(right.number), _BITS)
        leftwards = (word == "<<") == (right.number >= 0)
        number = left.number << count if leftwards else left.number >> count
        return _Value(number, left.unsigned, fault)
    unsigned = left.unsigned or right.unsigned
    a, b = _wrap(left.number, unsigned), _wrap(right.number, unsigned)
    if word in _COMPARISONS:
        return _Value(_COMPARISONS[word](a, b), False, fault)
    if word in _ARITHMETIC:
        return _Value(_ARITHMETIC[word](a, b), unsigned, fault)
    if not b:
        return left._replace(fault=fault or sign)
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return _Value(quotient if word == "/" else a - quotient * b, unsigned, fault)
