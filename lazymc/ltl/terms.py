"""Formulas as they were written, hash-consed: two terms are equal only if they are one object.

Nothing here recurses, so a term may be nested to any depth. Terms hash by address: to keep a run
reproducible, order them as `subterms` does, and never iterate over a set of them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence, Set
from enum import Enum
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary


class Op(Enum):
    """An operator, with its spelling in print."""

    __hash__ = object.__hash__  # That of an Enum runs Python, and hashing is most of the work here.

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

    YESTERDAY = "Y"
    WEAK_YESTERDAY = "Z"
    ONCE = "O"
    HISTORICALLY = "H"
    SINCE = "S"
    TRIGGERED = "T"

    BOUNDED_NEXT = "X["
    BOUNDED_EVENTUALLY = "F["
    BOUNDED_ALWAYS = "G["

    # The first argument of these is a SERE: a regular expression of PSL.
    CLOSURE = "{}"
    SOME_MATCH = "<>->"
    EVERY_MATCH = "[]->"

    # A SERE is made of these, and of terms without temporal operators, which match one step.
    CONCATENATION = ";"
    FUSION = ":"
    UNION = "||"
    INTERSECTION = "&&"
    BOTH = "(&)"
    """PSL's non-length-matching `&`: each operand matches a prefix, and one the whole."""
    REPETITION = "[*"
    FUSED_REPETITION = "[:*"
    FIRST_MATCH = "first_match"


FUTURE = frozenset(
    {Op.NEXT, Op.EVENTUALLY, Op.ALWAYS, Op.UNTIL, Op.WEAK_UNTIL, Op.RELEASE, Op.STRONG_RELEASE}
)
PAST = frozenset(
    {Op.YESTERDAY, Op.WEAK_YESTERDAY, Op.ONCE, Op.HISTORICALLY, Op.SINCE, Op.TRIGGERED}
)
BOUNDED = frozenset({Op.BOUNDED_NEXT, Op.BOUNDED_EVENTUALLY, Op.BOUNDED_ALWAYS})
MATCHING = frozenset({Op.CLOSURE, Op.SOME_MATCH, Op.EVERY_MATCH})
REPETITIONS = frozenset({Op.REPETITION, Op.FUSED_REPETITION})
SERE = REPETITIONS | {
    Op.CONCATENATION,
    Op.FUSION,
    Op.UNION,
    Op.INTERSECTION,
    Op.BOTH,
    Op.FIRST_MATCH,
}
TEMPORAL = FUTURE | PAST | BOUNDED | MATCHING | SERE
COUNTING = frozenset({Op.NEXT, Op.YESTERDAY, Op.WEAK_YESTERDAY}) | BOUNDED | MATCHING
"""A formula with none of these is stutter-invariant."""

Bounds = tuple[int, int | None]
"""The least and the most steps or repetitions; None if there is no most."""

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

PAST_WORDS = {op.value: op for op in PAST}
"""Each of these is an operator only where it cannot be a name."""

_BARE = re.compile(r"(?![FGX])[A-Za-z_][A-Za-z0-9_]*")
_BARE_BESIDE_PAST = re.compile(r"(?![FGXURVWM]|[YZOHST]$)[A-Za-z_][A-Za-z0-9_]*")


class Term:
    """A formula or a SERE. Build one with the functions below, or with the parser."""

    __slots__ = ("__weakref__", "args", "bounds", "op", "temporal", "text")

    op: Op
    args: tuple[Term, ...]
    """Two or more under AND and OR, and under the infix operators of a SERE."""
    text: str
    """An atom's text."""
    bounds: Bounds
    """Of a bounded operator or a repetition."""
    temporal: bool
    """Whether a temporal operator occurs in it."""

    def with_args(self, args: Iterable[Term]) -> Term:
        return apply(self.op, *args, text=self.text, bounds=self.bounds)

    def __str__(self) -> str:
        """Brackets every binary operand, so that the text does not depend on precedence."""
        bare = _BARE_BESIDE_PAST if self.args and uses(self, PAST) else _BARE
        pieces: list[str] = []
        todo: list[Term | str] = [self]
        while todo:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif item.op is Op.ATOM:
                is_bare = bare.fullmatch(item.text) and item.text not in WORDS
                pieces.append(item.text if is_bare else quote(item.text))
            else:
                todo += reversed(_pieces(item))
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"Term({str(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        index = {term: i for i, term in enumerate(subterms(self))}
        return _rebuild, ([(t.op, [index[a] for a in t.args], t.text, t.bounds) for t in index],)


def _pieces(term: Term) -> list[Term | str]:
    op, args, (low, high) = term.op, term.args, term.bounds
    if op in MATCHING:
        ending = [f"{op.value} ", *_operand(args[1])] if args[1:] else []
        is_strong = op is Op.SOME_MATCH and args[1] is TRUE
        return ["{", args[0], "}", *(["!"] if is_strong else ending)]
    if op in BOUNDED:
        steps = low if op is Op.BOUNDED_NEXT else f"{low}:{'' if high is None else high}"
        return [f"{op.value}{steps}] ", *_operand(args[0])]
    if op in REPETITIONS:
        times = low if low == high else f"{low}..{'' if high is None else high}"
        return [*_operand(args[0]), f"{op.value}{'' if times == '0..' else times}]"]
    if op is Op.FIRST_MATCH:
        return [f"{op.value}(", args[0], ")"]
    if len(args) < 2:
        return [op.value + " " * (op in TEMPORAL), *(p for arg in args for p in _operand(arg))]
    sign = "; " if op is Op.CONCATENATION else f" {op.value.strip('()')} "
    operands: list[list[Term | str]]
    operands = [["{", arg, "}"] if op is Op.BOTH else _operand(arg) for arg in args]
    return [piece for each in operands for piece in (sign, *each)][1:]


def _operand(term: Term) -> list[Term | str]:
    return ["(", term, ")"] if len(term.args) > 1 else [term]


def quote(text: str) -> str:
    """As a string in a formula, in HOA or in dot."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _rebuild(rows: Sequence[tuple[Op, Sequence[int], str, Bounds]]) -> Term:
    terms: list[Term] = []
    for op, args, text, bounds in rows:
        terms.append(apply(op, *(terms[i] for i in args), text=text, bounds=bounds))
    return terms[-1]


_TERMS: WeakValueDictionary[tuple[object, ...], Term] = WeakValueDictionary()
_INTERNING = Lock()


def apply(op: Op, *args: Term, text: str = "", bounds: Bounds = (0, None)) -> Term:
    # A live term keeps its arguments alive, so their addresses are safe in its key.
    key = (op, text, bounds, *map(id, args))
    with _INTERNING:
        term = _TERMS.get(key)
        if term is None:
            term = Term()
            term.op, term.args, term.text, term.bounds = op, args, text, bounds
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
            built[term] = term.with_args(built[arg] for arg in term.args)
    return built[formula]


def uses(formula: Term, operators: Set[Op]) -> bool:
    return any(term.op in operators for term in subterms(formula))


def conjuncts(formula: Term) -> list[Term]:
    """Formulas whose conjunction it is, as far as `&`, `G` and their negations show."""
    found: dict[Term, None] = {}
    seen, todo = set(), [(formula, True, False)]
    while todo:
        term, positive, lasting = signed = todo.pop()
        if signed in seen:
            continue
        seen.add(signed)
        if term.op is Op.NOT:
            todo.append((term.args[0], not positive, lasting))
        elif term.op is (Op.ALWAYS if positive else Op.EVENTUALLY):
            todo.append((term.args[0], positive, True))
        elif term.op is (Op.AND if positive else Op.OR):
            todo += [(arg, positive, lasting) for arg in reversed(term.args)]
        elif term.op is Op.IMPLIES and not positive:
            todo += [(term.args[1], False, lasting), (term.args[0], True, lasting)]
        else:
            term = term if positive else negate(term)
            found[always(term) if lasting else term] = None
    return list(found)


def atoms_of(term: Term) -> tuple[str, ...]:
    """The atoms of `term`, in the order of their first occurrence."""
    return tuple(item.text for item in subterms(term) if item.op is Op.ATOM)
