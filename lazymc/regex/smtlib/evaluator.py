"""Turns the terms of a script into formulas, strings and regular expressions."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from lazymc.errors import did_you_mean
from lazymc.regex.search import Searcher
from lazymc.regex.smtlib import theory
from lazymc.regex.smtlib.formulas import Formula, Member, conjunction
from lazymc.regex.smtlib.reader import END_OF_ALPHABET, Expr, ScriptError, unquote
from lazymc.regex.smtlib.theory import Value, Variable
from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.syntax import literal

FRAGMENT = "the fragment is Boolean combinations of regular constraints, each on one variable"
_NUMERAL = re.compile(r"[0-9]{1,18}|#x[0-9a-fA-F]{1,15}")


@dataclass(frozen=True)
class Declaration:
    sort: str
    """Empty for a term that `:named` names, which may be of any sort."""
    body: Expr | None


def numeral(expr: Expr) -> int:
    if not _NUMERAL.fullmatch(expr.token):
        raise ScriptError(expr, "expected a whole number of at most 18 digits")
    return int(expr.token[2:], 16) if expr.token.startswith("#") else int(expr.token)


def names_given(expr: Expr) -> list[Expr]:
    """The names after `:named`, if this is an annotated term."""
    if expr.head != "!":
        return []
    if expr.items[-1].token == ":named":
        raise ScriptError(expr.items[-1], "':named' needs a name", "write (! TERM :named NAME)")
    return [name for key, name in pairwise(expr.items[2:]) if key.token == ":named"]


class Evaluator:
    def __init__(self, declarations: dict[str, Declaration], searcher: Searcher) -> None:
        self._declarations = dict(declarations)
        self._operators = theory.operators(searcher)
        self._values: dict[str, Value | None] = {}
        """None while the definition is being evaluated."""
        self._bound: dict[str, list[Value | None]] = {}
        """None inside a named term, for a variable that is bound outside it."""

    def formula(self, assertions: list[Expr]) -> Formula:
        constraints, work = [], assertions[::-1]
        while work:
            expr = work.pop()
            if expr.head == "and" and len(expr.items) > 1:
                work += expr.items[:0:-1]
            elif expr.head == "!" and len(expr.items) > 1:
                work.append(expr.items[1])
            elif not self._take_definition(expr):
                constraints.append(expr)
        formula = conjunction([trampoline(self._of_sort(expr, "Bool")) for expr in constraints])
        # A definition that nothing uses must still be sound: `R = ~R` has no solution.
        for name, declaration in self._declarations.items():
            if declaration.body is not None:
                trampoline(self._declared(Expr(f"|{name}|", declaration.body.offset)))
        return formula

    def _take_definition(self, expr: Expr) -> bool:
        """Takes the first asserted equation of a RegLan constant as its definition."""
        if expr.head == "=" and len(expr.items) == 3:
            for name, body in (expr.items[1:], expr.items[:0:-1]):
                if self._declarations.get(name.symbol) == Declaration("RegLan", None):
                    self._declarations[name.symbol] = Declaration("RegLan", body)
                    return True
        return False

    def _of_sort(self, expr: Expr, sort: str) -> Call[Formula]:
        value: Formula = yield self._value(expr)
        if sort and theory.letter(value) not in theory.SORTS[sort]:
            given = theory.DESCRIPTIONS[theory.letter(value)]
            raise ScriptError(expr, f"expected {sort}, not {given}")
        return value

    def _value(self, expr: Expr) -> Call[Value]:
        if expr.token.startswith('"'):
            return unquote(expr)
        if expr.token[0] in "#0123456789":
            return numeral(expr)
        if not expr.is_list:
            if not (bound := self._bound.get(expr.symbol)):
                return (yield from self._declared(expr))
            if bound[-1] is None:
                cause = f"a named term cannot use '{expr.symbol}', which is bound outside it"
                raise ScriptError(expr, cause, "move the 'let' inside the named term")
            return bound[-1]
        if len(expr.items) < 2:
            raise ScriptError(expr, "expected an operator and its arguments")
        if expr.head == "let":
            return (yield from self._let(expr))
        if expr.head == "!":
            return (yield from self._annotated(expr))
        if expr.head == "_" and expr.items[1].symbol == "char" and len(expr.items) == 3:
            if (code := numeral(expr.items[2])) >= END_OF_ALPHABET:
                raise ScriptError(expr.items[2], "SMT-LIB's characters end at #x2FFFF")
            return chr(code)
        return (yield from self._application(expr))

    def _annotated(self, expr: Expr) -> Call[Value]:
        outer, names = self._bound, names_given(expr)
        if names:
            self._bound = {variable: [None] for variable, values in outer.items() if values}
        result: Value = yield self._value(expr.items[1])
        self._bound = outer
        self._values.update((name.symbol, result) for name in names)
        return result

    def _application(self, expr: Expr) -> Call[Value]:
        name, *arguments = expr.items
        if name.head == "_" and len(name.items) > 2:
            name, arguments = name.items[1], [*arguments, *name.items[2:]]
        if name.symbol not in self._operators:
            raise ScriptError(name, f"'{name.symbol}' is not supported", FRAGMENT)
        values = []
        for argument in arguments:
            values.append((yield self._value(argument)))
        signature, meaning = self._operators[name.symbol]
        letters = "".join(map(theory.letter, values))
        if not re.fullmatch(signature, letters):
            given = ", ".join(theory.DESCRIPTIONS[letter] for letter in letters[:6])
            raise ScriptError(name, f"'{name.symbol}' is not supported on ({given})", FRAGMENT)
        return meaning(*values)

    def _let(self, expr: Expr) -> Call[Value]:
        bindings = expr.items[1].items
        if len(expr.items) != 3 or not bindings or any(len(b.items) != 2 for b in bindings):
            raise ScriptError(expr, "this 'let' is malformed", "write (let ((name term) ...) term)")
        values = []
        for binding in bindings:
            values.append((yield self._value(binding.items[1])))
        for binding, value in zip(bindings, values, strict=True):
            self._bound.setdefault(binding.head, []).append(value)
        result: Value = yield self._value(expr.items[2])
        for binding in bindings:
            self._bound[binding.head].pop()
        return result

    def _declared(self, expr: Expr) -> Call[Value]:
        name = expr.symbol
        if name in self._values:
            if (value := self._values[name]) is None:
                raise ScriptError(expr, f"'{name}' is defined by itself", FRAGMENT)
            return value
        if name not in self._declarations:
            if name in theory.CONSTANTS:
                return theory.CONSTANTS[name]
            nearest = did_you_mean(name, [*self._declarations, *theory.CONSTANTS])
            raise ScriptError(expr, f"'{name}' is not declared", nearest or "add a declare-const")
        sort, body = self._declarations[name].sort, self._declarations[name].body
        result: Value
        if body is not None:
            self._values[name] = None
            outer, self._bound = self._bound, {}
            result = yield self._of_sort(body, sort)
            self._bound = outer
        elif sort in ("String", "Bool"):
            # A Boolean variable is a string that is true if it is empty.
            result = Variable(name) if sort == "String" else Member(name, literal(""))
        else:
            remedy = f"define it by (assert (= {name} ...))" if sort == "RegLan" else FRAGMENT
            raise ScriptError(expr, f"the free {sort} variable '{name}' is not supported", remedy)
        self._values[name] = result
        return result
