"""What each operator of the fragment means."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, pairwise
from typing import Any, TypeAlias

from lazymc.regex.charsets import span
from lazymc.regex.matcher import matches
from lazymc.regex.search import Searcher
from lazymc.regex.smtlib.formulas import (
    AllOf,
    Formula,
    Member,
    choice,
    conjunction,
    disjunction,
    negation,
)
from lazymc.regex.syntax import ANY_CHARACTER, ANYTHING, NOTHING, Regex, literal, one_of, xor


@dataclass(frozen=True)
class Variable:
    name: str


@dataclass(frozen=True)
class Length:
    of: Variable


Value: TypeAlias = Formula | str | int | Regex | Variable | Length

CONSTANTS: dict[str, Value] = {
    "true": True,
    "false": False,
    "re.none": NOTHING,
    "re.nostr": NOTHING,
    "re.all": ANYTHING,
    "re.allchar": ANY_CHARACTER,
}
# A letter for each kind of value; a signature is a pattern over these letters.
_LETTERS = {bool: "B", Member: "B", AllOf: "B", str: "s", Variable: "x", int: "n", Length: "l"}
DESCRIPTIONS = {
    "B": "Bool",
    "s": "a String constant",
    "x": "a String variable",
    "n": "an Int constant",
    "l": "the length of a variable",
    "R": "RegLan",
}
SORTS = {"Bool": "B", "String": "sx", "Int": "nl", "RegLan": "R"}
_FLIPPED = {"<": ">", "<=": ">=", "=": "=", ">=": "<=", ">": "<"}


def letter(value: Value) -> str:
    return _LETTERS.get(type(value), "R")


def operators(searcher: Searcher) -> dict[str, tuple[str, Callable[..., Value]]]:
    """For each operator, its signature and the function that evaluates it."""

    def equal(left: Any, right: Any) -> Formula:
        if isinstance(left, Regex):
            return searcher.witness(xor(left, right)) is None
        if letter(left) in "sx":
            subject, text = (left, right) if isinstance(right, str) else (right, left)
            return _member(subject, literal(text))
        if letter(left) == "B":
            return choice(left, right, negation(right))
        return _compare("=", left, right)

    def chain(relation: Callable[[Any, Any], Formula]) -> Callable[..., Formula]:
        return lambda *values: conjunction(relation(*pair) for pair in pairwise(values))

    def comparison(name: str) -> tuple[str, Callable[..., Formula]]:
        return "(?!.*ll)[nl]{2,}", chain(lambda left, right: _compare(name, left, right))

    alike = "(?=..)(B+|R+|s*x?s*|n*l?n*)"
    table: dict[str, tuple[str, Callable[..., Value]]] = {
        "not": ("B", negation),
        "and": ("B+", lambda *parts: conjunction(parts)),
        "or": ("B+", lambda *parts: disjunction(parts)),
        "=>": ("BB+", lambda *parts: disjunction([*map(negation, parts[:-1]), parts[-1]])),
        "xor": ("BB+", lambda *parts: reduce(lambda a, b: negation(equal(a, b)), parts)),
        "ite": ("BBB", choice),
        "=": (alike, chain(equal)),
        "distinct": (
            alike,
            lambda *v: conjunction(negation(equal(*p)) for p in combinations(v, 2)),
        ),
        **{name: comparison(name) for name in ("<", "<=", ">=", ">")},
        "+": ("n+", lambda *numbers: sum(numbers)),
        "-": ("n+", lambda first, *rest: first - sum(rest) if rest else -first),
        "str.++": ("s+", lambda *texts: "".join(texts)),
        "str.len": ("[sx]", lambda text: len(text) if isinstance(text, str) else Length(text)),
        "str.prefixof": ("s[sx]", lambda start, text: _member(text, literal(start) + ANYTHING)),
        "str.suffixof": ("s[sx]", lambda end, text: _member(text, ANYTHING + literal(end))),
        "str.contains": ("[sx]s", lambda text, s: _member(text, ANYTHING + literal(s) + ANYTHING)),
        "str.in_re": ("[sx]R", _member),
        "str.to_re": ("s", literal),
        "re.++": ("R+", lambda *parts: Regex("concat", parts)),
        "re.union": ("R+", lambda *parts: Regex("union", parts)),
        "re.inter": ("R+", lambda *parts: Regex("inter", parts)),
        "re.diff": ("RR+", lambda *parts: reduce(operator.sub, parts)),
        "re.comp": ("R", operator.invert),
        "re.*": ("R", Regex.repeat),
        "re.+": ("R", lambda regex: regex.repeat(1)),
        "re.opt": ("R", lambda regex: regex.repeat(0, 1)),
        "re.range": ("ss", _range),
        # Indices come after the arguments, which is also how version 2.5 wrote them.
        "re.loop": ("Rnn?", lambda regex, low, high=None: regex.repeat(max(0, low), high)),
        "re.^": ("Rn", lambda regex, times: regex.repeat(max(0, times), times)),
    }
    older = {"str.in.re": "str.in_re", "str.to.re": "str.to_re", "re.complement": "re.comp"}
    return table | {old: table[new] for old, new in older.items()}


def _member(subject: str | Variable, regex: Regex) -> Formula:
    return matches(regex, subject) if isinstance(subject, str) else Member(subject.name, regex)


def _range(first: str, last: str) -> Regex:
    return one_of(span(ord(first), ord(last))) if len(first) == len(last) == 1 else NOTHING


def _compare(relation: str, left: int | Length, right: int | Length) -> Formula:
    if isinstance(right, Length):
        relation, left, right = _FLIPPED[relation], right, left
    assert isinstance(right, int)
    low = None if "<" in relation else right + (relation == ">")
    high = None if ">" in relation else right - (relation == "<")
    if isinstance(left, Length):
        return Member(left.of.name, ANY_CHARACTER.repeat(max(0, low or 0), high))
    return (low is None or low <= left) and (high is None or left <= high)
