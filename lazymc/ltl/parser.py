"""Parses the text of a formula into a term, in Spot's syntax or SPIN's.

The two agree on precedence but not on grouping: Spot nests `a U b U c` and `a -> b -> c` to the
right, and SPIN to the left. So the grammar collects each chain flat, and the dialect folds it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedToken
from lark.lexer import Lexer

from lazymc.errors import InputError, Place
from lazymc.ltl.lexemes import FormulaError
from lazymc.ltl.scanner import PREFIX, Dialect, Scanner, Symbol
from lazymc.ltl.terms import Op, Term, apply, atom, subterms
from lazymc.ltl.vocabulary import Vocabulary

MAX_OPERATORS = 50_000
MAX_CHARACTERS = 2_000_000

_GRAMMAR = """
?start: disjunction (ARROW disjunction)* -> chain
?disjunction: exclusive (OR exclusive)* -> chain
?exclusive: conjunction (XOR conjunction)* -> chain
?conjunction: until (AND until)* -> chain
?until: unary (UNTIL unary)* -> chain
?unary: PREFIX unary -> prefixed
      | OPERAND -> operand
      | _OPEN start _CLOSE
%declare ARROW XOR OR AND UNTIL PREFIX OPERAND _OPEN _CLOSE
"""
_TERMINALS: dict[object, str] = {
    **dict.fromkeys(PREFIX, "PREFIX"),
    **dict.fromkeys([Op.IMPLIES, Op.EQUIV], "ARROW"),
    **dict.fromkeys([Op.UNTIL, Op.WEAK_UNTIL, Op.RELEASE, Op.STRONG_RELEASE], "UNTIL"),
    Op.XOR: "XOR",
    Op.OR: "OR",
    Op.AND: "AND",
    "(": "_OPEN",
    ")": "_CLOSE",
}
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
        return _read(Scanner(body, vocabulary, "spin", None), "spin")

    try:
        if len(text) > MAX_CHARACTERS:
            raise _too_large(f"{MAX_CHARACTERS:,} characters", 0)
        expands = dialect == "spot" and vocabulary.expressions
        term = _read(Scanner(text, vocabulary, dialect, read_macro if expands else None), dialect)
        return _keep_guards(term, vocabulary) if vocabulary.expressions else term
    except FormulaError as error:
        where = Place.at(text, error.start, max(1, error.end - error.start))
        if place:
            where = replace(where, file=place.file, line=place.line and place.line + where.line - 1)
        raise InputError(error.cause, where, error.remedy) from None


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
            joined[term] = apply(term.op, *map(join, term.args))
    return join(formula)


def _expression(term: Term, operands: list[str]) -> str:
    if term.op in (Op.AND, Op.OR):
        return f" {term.op.value * 2} ".join(operands)
    return term.text if term.op is Op.ATOM else _AS_EXPRESSION[term.op].format(*operands)


def _too_large(limit: str, offset: int) -> FormulaError:
    return FormulaError(f"the formula has more than {limit}", offset, offset, "check it in parts")


def _read(scanner: Scanner, dialect: Dialect) -> Term:
    symbols, operators = [], 0
    for symbol in scanner.symbols():
        symbols.append(symbol)
        operators += isinstance(symbol.value, Op)
        if operators > MAX_OPERATORS:
            raise _too_large(f"{MAX_OPERATORS:,} operators", symbol.start)
    if not symbols:
        raise FormulaError("the formula is empty", 0, 0, "write one, such as 'G F p'")
    try:
        return _parser(dialect).parse(symbols)  # type: ignore[return-value]
    except UnexpectedToken as error:
        raise _syntax_error(scanner.text, error, symbols[-1]) from None


def _syntax_error(text: str, error: UnexpectedToken, last: Symbol) -> FormulaError:
    if error.token.type == "$END":
        cause = f"the formula ends after '{text[last.start : last.end]}'"
        return FormulaError(cause, last.start, last.end, "add its operand")
    _, start, end = error.token.value
    found = text[start:end]
    if found == "=":
        return FormulaError("a formula cannot assign", start, end, "compare with '=='")
    if "OPERAND" in error.expected:
        remedy = f'add an operand before it, or write "{found}" if it is a name'
        remedy = remedy if found.isalpha() else "put a proposition or a formula here"
        return FormulaError(f"expected an operand, found '{found}'", start, end, remedy)
    remedy = "join the parts with an operator such as &, |, -> or U"
    return FormulaError(f"expected an operator, found '{found}'", start, end, remedy)


class _Symbols(Lexer):
    """Hands the scanner's symbols to lark."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, symbols: list[Symbol]) -> Iterator[Token]:  # type: ignore[override]
        for symbol in symbols:
            is_operand = isinstance(symbol.value, Term)
            token = Token("OPERAND" if is_operand else _TERMINALS.get(symbol.value, "STRAY"), "")
            token.value = symbol
            yield token


class _Builder(Transformer[Token, Term]):
    def __init__(self, dialect: Dialect) -> None:
        super().__init__()
        self.dialect = dialect

    def operand(self, children: list[Any]) -> Any:
        return children[0].value.value

    def prefixed(self, children: list[Any]) -> Term:
        return apply(children[0].value.value, children[1])

    def chain(self, children: list[Any]) -> Term:
        terms: list[Term] = children[::2]
        ops: list[Op] = [token.value.value for token in children[1::2]]
        if not ops:
            return terms[0]
        if ops[0] in (Op.AND, Op.OR):
            return apply(ops[0], *terms)
        if self.dialect == "spin" or ops[0] is Op.XOR:
            result = terms[0]
            for op, right in zip(ops, terms[1:], strict=True):
                result = apply(op, result, right)
            return result
        result = terms.pop()
        while terms:
            result = apply(ops.pop(), terms.pop(), result)
        return result


@cache
def _parser(dialect: Dialect) -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Symbols, transformer=_Builder(dialect))
