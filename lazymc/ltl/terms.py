"""Formulas as they were written, hash-consed: two terms are equal only if they are one object.

Nothing here recurses, so a term may be nested to any depth. Terms hash by address: to keep a run
reproducible, order them as `subterms` does, and never iterate over a set of them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary


class Op(Enum):
    """An operator, with its spelling in print."""

    TRUE = "true"
    FALSE = "false"
    ATOM = "atom"
    NOT = "!"
    NEXT = "X"
    EVENTUALLY = "F"
    ALWAYS = "G"
    AND = "&"
    OR = "|"
    IMPLIES = "->"
    EQUIV = "<->"
    XOR = "xor"
    UNTIL = "U"
    WEAK_UNTIL = "W"
    RELEASE = "R"
    STRONG_RELEASE = "M"


TEMPORAL = frozenset(
    {Op.NEXT, Op.EVENTUALLY, Op.ALWAYS, Op.UNTIL, Op.WEAK_UNTIL, Op.RELEASE, Op.STRONG_RELEASE}
)

WORDS = {
    **dict.fromkeys(["true", "True", "TRUE"], Op.TRUE),
    **dict.fromkeys(["false", "False", "FALSE"], Op.FALSE),
    **dict.fromkeys(["not", "NOT"], Op.NOT),
    **dict.fromkeys(["X", "next"], Op.NEXT),
    **dict.fromkeys(["F", "eventually"], Op.EVENTUALLY),
    **dict.fromkeys(["G", "always"], Op.ALWAYS),
    **dict.fromkeys(["and", "AND"], Op.AND),
    **dict.fromkeys(["or", "OR"], Op.OR),
    "implies": Op.IMPLIES,
    "equivalent": Op.EQUIV,
    "xor": Op.XOR,
    **dict.fromkeys(["U", "until", "stronguntil"], Op.UNTIL),
    **dict.fromkeys(["W", "weakuntil"], Op.WEAK_UNTIL),
    **dict.fromkeys(["R", "V", "release"], Op.RELEASE),
    "M": Op.STRONG_RELEASE,
}
"""The words that spell an operator or a constant, and so cannot be printed as bare atoms."""

_BARE = re.compile(r"(?![FGX])[A-Za-z_][A-Za-z0-9_]*")


class Term:
    """A formula. Build one with the functions below, or with the parser."""

    __slots__ = ("__weakref__", "args", "op", "temporal", "text")

    op: Op
    args: tuple[Term, ...]
    """Two or more under AND and OR."""
    text: str
    """An atom's text."""
    temporal: bool
    """Whether a temporal operator occurs in it."""

    def __str__(self) -> str:
        """Brackets every binary operand, so that the text does not depend on precedence."""
        pieces: list[str] = []
        todo: list[Term | str] = [self]
        while todo:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif item.op is Op.ATOM:
                bare = _BARE.fullmatch(item.text) and item.text not in WORDS
                pieces.append(item.text if bare else quote(item.text))
            elif len(item.args) < 2:
                spaced = item.op in TEMPORAL
                pieces.append(item.op.value + " " * spaced)
                todo += [piece for arg in item.args for piece in _operand(arg)]
            else:
                for arg in reversed(item.args):
                    todo += [*_operand(arg), f" {item.op.value} "]
                todo.pop()
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"Term({str(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        index = {term: i for i, term in enumerate(subterms(self))}
        return _rebuild, ([(t.op, [index[arg] for arg in t.args], t.text) for t in index],)


def _operand(term: Term) -> list[Term | str]:
    """The pieces that print an operand, reversed for the stack."""
    return [")", term, "("] if len(term.args) > 1 else [term]


def quote(text: str) -> str:
    """As a string in a formula, in HOA or in dot."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _rebuild(rows: Sequence[tuple[Op, Sequence[int], str]]) -> Term:
    terms: list[Term] = []
    for op, args, text in rows:
        terms.append(apply(op, *(terms[i] for i in args), text=text))
    return terms[-1]


_TERMS: WeakValueDictionary[tuple[object, ...], Term] = WeakValueDictionary()
_INTERNING = Lock()


def apply(op: Op, *args: Term, text: str = "") -> Term:
    # A live term keeps its arguments alive, so their addresses are safe in its key.
    key = (op, text, *map(id, args))
    with _INTERNING:
        term = _TERMS.get(key)
        if term is None:
            term = Term()
            term.op, term.args, term.text = op, args, text
            term.temporal = op in TEMPORAL or any(arg.temporal for arg in args)
            _TERMS[key] = term
    return term


TRUE = apply(Op.TRUE)
FALSE = apply(Op.FALSE)


def atom(text: str) -> Term:
    return apply(Op.ATOM, text=text)


def negate(term: Term) -> Term:
    return apply(Op.NOT, term)


def conjoin(*terms: Term) -> Term:
    return apply(Op.AND, *terms) if len(terms) > 1 else terms[0] if terms else TRUE


def disjoin(*terms: Term) -> Term:
    return apply(Op.OR, *terms) if len(terms) > 1 else terms[0] if terms else FALSE


def implies(left: Term, right: Term) -> Term:
    return apply(Op.IMPLIES, left, right)


def always(term: Term) -> Term:
    return apply(Op.ALWAYS, term)


def eventually(term: Term) -> Term:
    return apply(Op.EVENTUALLY, term)


def subterms(term: Term) -> list[Term]:
    """Each distinct subterm once, from left to right, and after its arguments."""
    done: dict[Term, None] = {}
    todo = [(term, False)]
    while todo:
        item, ready = todo.pop()
        if ready:
            done[item] = None
        elif item not in done:
            todo.append((item, True))
            todo += [(arg, False) for arg in reversed(item.args)]
    return list(done)


def substituted(formula: Term, replacements: dict[Term, Term]) -> Term:
    built = dict(replacements)
    for term in subterms(formula):
        if term not in built:
            built[term] = apply(term.op, *(built[arg] for arg in term.args)) if term.args else term
    return built[formula]


def atoms_of(term: Term) -> tuple[str, ...]:
    """The atoms of `term`, in the order of their first occurrence."""
    return tuple(item.text for item in subterms(term) if item.op is Op.ATOM)
