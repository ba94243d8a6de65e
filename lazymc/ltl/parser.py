"""Parses the text of a formula into a term, in Spot's syntax or SPIN's.

The two agree on precedence but not on grouping: Spot nests `a U b U c` and `a -> b -> c` to the
right, and SPIN to the left. So an operator-precedence parser collects each chain flat, and the
dialect folds it. Loading a parser generator would take a third of a short command's time.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lazymc.errors import InputError, Place
from lazymc.ltl.notation.lexemes import FormulaError
from lazymc.ltl.notation.operands import Prefix, Symbol
from lazymc.ltl.notation.scanner import Dialect, Scanner
from lazymc.ltl.notation.words import PAST_INFIX, PREFIX, Words
from lazymc.ltl.terms import Op, Term, always, apply, atom, eventually, implies, subterms
from lazymc.ltl.vocabulary import Vocabulary

MAX_OPERATORS = 50_000
MAX_CHARACTERS = 2_000_000

_LEADS_TO = "~>"
_BINARY: dict[object, int] = {
    **dict.fromkeys([Op.IMPLIES, Op.EQUIV], 2),
    _LEADS_TO: 3,
    Op.OR: 4,
    Op.XOR: 5,
    Op.AND: 6,
    **dict.fromkeys([Op.UNTIL, Op.WEAK_UNTIL, Op.RELEASE, Op.STRONG_RELEASE, *PAST_INFIX], 7),
}
_LOOSE_PREFIX, _TIGHT_PREFIX = 1, 8
_NO_MODEL = Vocabulary()

_MAY_FAULT = re.compile(r"(?:(?<!\?)\[|[/%])[^\[\]A-Za-z_]{0,80}[A-Za-z_]")
"""An index or a divisor with a name in it."""
_SHORT_CIRCUIT = (Op.AND, Op.OR, Op.IMPLIES)
_AS_EXPRESSION = {
    Op.TRUE: "true",
    Op.FALSE: "false",
    Op.NOT: "!{0}",
    Op.IMPLIES: "!{0} || {1}",
    Op.EQUIV: "!{0} == !{1}",
    Op.XOR: "!{0} != !{1}",
}
_LONGEST_JOINED = 5_000
_OTHER_NOTATION = re.compile(r"\b(?:(?:LTL|CTL)?SPEC\b|(?:[AE][FGX])+\b|[AE](?= *[\[(].* U ))")


def parse(
    text: str,
    vocabulary: Vocabulary = _NO_MODEL,
    *,
    dialect: Dialect = "spot",
    place: Place | None = None,
) -> Term:
    """Raises `InputError`. `place` is where `text` starts, if it comes from a file.

    The "spin" dialect is for `ltl` blocks, whose macros the preprocessor has expanded already.
    Otherwise a macro stands for its text in brackets.
    """

    def read_macro(body: str) -> Term:
        return _read(body, vocabulary, "spin", None)

    try:
        if len(text) > MAX_CHARACTERS:
            raise _too_large(f"{MAX_CHARACTERS:,} characters", 0)
        expands = dialect == "spot" and vocabulary.expressions
        term = _read(text, vocabulary, dialect, read_macro if expands else None)
        return (
            _keep_guards(term, vocabulary)
            if vocabulary.expressions and not vocabulary.verbatim
            else term
        )
    except FormulaError as error:
        where = Place.at(text, error.start, max(1, error.end - error.start))
        if place:
            where = replace(where, file=place.file, line=place.line and place.line + where.line - 1)
        cause, remedy = _other_notation(text, vocabulary) or (error.cause, error.remedy)
        raise InputError(cause, where, remedy) from None


def _other_notation(text: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """The cause and the remedy, where a formula that was refused is written for another tool."""
    for match in _OTHER_NOTATION.finditer(text[:_LONGEST_JOINED]):
        word = match[0]
        if vocabulary.declares(word) or vocabulary.is_macro(word):
            continue
        if word == "LTLSPEC":
            return "LTLSPEC is NuSMV's keyword, and no part of a formula", "leave it out"
        cause = f"'{word}' is CTL, and lazymc checks LTL"
        if word.startswith("E"):
            return cause, "to ask whether some run exists, use --witness and leave out the E"
        return cause, "a formula is about all runs already: write G for AG, F for AF, and X for AX"
    return None


def _keep_guards(formula: Term, vocabulary: Vocabulary) -> Term:
    """Makes one atom of `i < N -> a[i]`, since each atom is evaluated in every state.

    The model's `&&` and `||` short-circuit, so the test then guards the index or the divisor.
    """
    terms = list(subterms(formula))
    risky: set[Term] = set()
    for term in terms:
        if _MAY_FAULT.search(term.text) or risky.intersection(term.args):
            risky.add(term)
    if not risky:
        return formula
    spelled: dict[Term, str] = {}
    guarded: set[Term] = set()
    for term in terms:
        if not term.temporal and all(arg in spelled for arg in term.args):
            text = _expression(term, [f"({spelled[arg]})" for arg in term.args])
            if len(text) <= _LONGEST_JOINED:
                spelled[term] = text
                later = set(term.args).difference(term.args[:1])
                protects = term.op in _SHORT_CIRCUIT and later & risky
                if protects or guarded.intersection(term.args):
                    guarded.add(term)
    joined: dict[Term, Term] = {}

    def join(term: Term) -> Term:
        if term not in guarded:
            return joined.get(term, term)
        try:
            vocabulary.check_atom(spelled[term])
        except InputError:  # It is nested too deep for one expression.
            return term
        return atom(spelled[term])

    for term in terms:
        if term.args and term not in spelled:
            joined[term] = term.with_args(map(join, term.args))
    return join(formula)


def _expression(term: Term, operands: list[str]) -> str:
    if term.op in (Op.AND, Op.OR):
        return f" {term.op.value * 2} ".join(operands)
    return term.text if term.op is Op.ATOM else _AS_EXPRESSION[term.op].format(*operands)


def _too_large(limit: str, offset: int) -> FormulaError:
    return FormulaError(f"the formula has more than {limit}", offset, offset, "check it in parts")


def _read(
    text: str, vocabulary: Vocabulary, dialect: Dialect, read_macro: Callable[[str], Term] | None
) -> Term:
    if "forall" not in text and "exists" not in text:
        return _scanned(Scanner(text, vocabulary, dialect, read_macro), dialect)
    from lazymc.ltl.notation.quantifiers import Expansion, without_constants

    expansion = Expansion(Words(text, vocabulary, expands=read_macro is not None))
    try:
        scanner = Scanner(expansion.text, vocabulary, dialect, read_macro)
        scanner.propositions.folds_constants = expansion.has_quantifier
        scanner.words.value_starts = expansion.value_starts
        term = _scanned(scanner, dialect)
    except FormulaError as error:
        raise expansion.as_written(error) from None
    return without_constants(term) if expansion.has_quantifier else term


def _scanned(scanner: Scanner, dialect: Dialect) -> Term:
    symbols, operators = [], 0
    for symbol in scanner.symbols():
        symbols.append(symbol)
        operators += isinstance(symbol.value, Op | Prefix) or symbol.value == _LEADS_TO
        if operators > MAX_OPERATORS:
            raise _too_large(f"{MAX_OPERATORS:,} operators", symbol.start)
    if not symbols:
        raise FormulaError("the formula is empty", 0, 0, "write one, such as 'G F p'")
    return _build(scanner.words.text, symbols, dialect)


def _precedence(waiting: Op | Prefix | str) -> int:
    if isinstance(waiting, Prefix):
        return _LOOSE_PREFIX if waiting.is_loose else _TIGHT_PREFIX
    return _TIGHT_PREFIX if waiting in PREFIX else _BINARY.get(waiting, 0)


def _build(text: str, symbols: list[Symbol], dialect: Dialect) -> Term:
    terms: list[Term] = []
    waiting: list[Any] = []
    """The open brackets, and the operators that have not been applied yet."""

    def apply_tighter_than(precedence: int) -> None:
        while waiting and (own := _precedence(waiting[-1])) > precedence:
            ops = [waiting.pop()]
            if isinstance(ops[0], Prefix):
                terms.append(ops[0].applied_to(terms.pop()))
            elif ops[0] in PREFIX:
                terms.append(apply(ops[0], terms.pop()))
            else:
                while waiting and _precedence(waiting[-1]) == own:
                    ops.append(waiting.pop())
                first = len(terms) - len(ops) - 1
                terms[first:] = [_chain(ops[::-1], terms[first:], dialect)]

    wants_operand = True
    for symbol in symbols:
        value = symbol.value
        if wants_operand and isinstance(value, Term):
            terms.append(value)
            wants_operand = False
        elif wants_operand and (value == "(" or value in PREFIX or isinstance(value, Prefix)):
            waiting.append(value)
        elif not wants_operand and value in _BINARY:
            apply_tighter_than(_BINARY[value])
            waiting.append(value)
            wants_operand = True
        else:
            if wants_operand or value != ")":
                raise _unexpected(text, symbol, wants_operand)
            apply_tighter_than(0)
            if not waiting:
                raise _unexpected(text, symbol, wants_operand)
            waiting.pop()
    if wants_operand or "(" in waiting:
        _, start, end = symbols[-1]
        cause = f"the formula ends after '{text[start:end]}'"
        raise FormulaError(cause, start, end, "add its operand")
    apply_tighter_than(0)
    return terms[0]


def _chain(ops: list[Op | str], terms: list[Term], dialect: Dialect) -> Term:
    """The terms joined by these operators, which have one precedence."""
    if ops[0] is Op.AND or ops[0] is Op.OR:
        return apply(ops[0], *terms)
    if dialect == "spin" or ops[0] is Op.XOR:
        result = terms[0]
        for op, right in zip(ops, terms[1:], strict=True):
            result = _binary(op, result, right)
        return result
    result = terms.pop()
    while terms:
        result = _binary(ops.pop(), terms.pop(), result)
    return result


def _binary(op: Op | str, left: Term, right: Term) -> Term:
    if isinstance(op, Op):
        return apply(op, left, right)
    return always(implies(left, eventually(right)))


def _unexpected(text: str, symbol: Symbol, wants_operand: bool) -> FormulaError:
    _, start, end = symbol
    found = text[start:end]
    if found == "=":
        return FormulaError("a formula cannot assign", start, end, "compare with '=='")
    if wants_operand:
        remedy = f'add an operand before it, or write "{found}" if it is a name'
        remedy = remedy if found.isalpha() else "put a proposition or a formula here"
        return FormulaError(f"expected an operand, found '{found}'", start, end, remedy)
    remedy = "join the parts with an operator such as &, |, -> or U"
    return FormulaError(f"expected an operator, found '{found}'", start, end, remedy)
