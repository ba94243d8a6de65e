"""Runs the commands of an SMT-LIB script."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from lazymc.errors import InputError, Place
from lazymc.regex.search import Searcher
from lazymc.regex.smtlib.evaluator import FRAGMENT, Declaration, Evaluator, names_given, numeral
from lazymc.regex.smtlib.formulas import satisfy
from lazymc.regex.smtlib.reader import END_OF_ALPHABET, Expr, ScriptError, read
from lazymc.regex.smtlib.theory import SORTS

_IGNORED = {"set-logic", "set-info", "set-option", "get-model", "get-value", "get-info", "echo"}
_IGNORED |= {"get-assignment", "get-unsat-core"}
_FORMS = {
    "assert": "(assert TERM)",
    "check-sat": "(check-sat)",
    "declare-const": "(declare-const NAME SORT)",
    "declare-fun": "(declare-fun NAME () SORT)",
    "define-const": "(define-const NAME SORT TERM)",
    "define-fun": "(define-fun NAME () SORT TERM)",
}


@dataclass(frozen=True)
class Solution:
    """The answer to one `check-sat`: true if it is satisfiable."""

    model: dict[str, str | bool] | None
    """A value for each free String and Bool constant, or None if there is no model."""
    states: int
    """How many derivatives were expanded."""

    def __bool__(self) -> bool:
        return self.model is not None


def solve(script: str, *, file: str = "", max_states: int | None = None) -> list[Solution]:
    """Answers each `check-sat`. Raises `InputError` for what lies outside the fragment."""
    try:
        solutions = [_check(*problem, max_states) for problem in _problems(read(script))]
    except ScriptError as error:
        place = Place.at(script, error.expr.offset, len(error.expr.token), file)
        raise InputError(error.cause, place, error.remedy) from None
    if not solutions:
        raise InputError("the script asks nothing", Place(file), "end it with (check-sat)")
    return solutions


def _check(
    declarations: dict[str, Declaration], assertions: list[Expr], max_states: int | None
) -> Solution:
    searcher = Searcher(end=END_OF_ALPHABET, max_states=max_states)
    texts = satisfy(Evaluator(declarations, searcher).formula(assertions), searcher)
    if texts is None:
        return Solution(None, searcher.states)
    model: dict[str, str | bool] = {
        name: texts.get(name, "") if declared.sort == "String" else not texts.get(name)
        for name, declared in declarations.items()
        if declared.body is None and declared.sort in ("String", "Bool")
    }
    return Solution(model, searcher.states)


def _problems(commands: list[Expr]) -> Iterator[tuple[dict[str, Declaration], list[Expr]]]:
    declarations: dict[str, Declaration] = {}
    assertions: list[Expr] = []
    depth = 0
    scopes: list[tuple[int, int, int]] = []  # at a push: the depth, and how many of each there were
    for command in commands:
        name = command.head
        if name in _FORMS and len(command.items) != len(_FORMS[name].split()):
            raise ScriptError(command, f"this '{name}' is malformed", f"write {_FORMS[name]}")
        if name in _FORMS:
            _declare_named_terms(command.items[-1], declarations)
        if name == "assert":
            assertions.append(command.items[1])
        elif name == "check-sat":
            yield declarations, assertions
        elif name in _FORMS:
            _declare(command, declarations)
        elif name == "push":
            scopes.append((depth, len(declarations), len(assertions)))
            depth += _levels(command)
        elif name == "pop":
            if _levels(command) > depth:
                cause = "there are not that many levels to pop"
                raise ScriptError(command, cause, "push them first")
            target = depth - _levels(command)
            while depth > target:
                depth, declared, asserted = scopes[-1]
                declarations = dict(list(declarations.items())[:declared])
                del assertions[asserted:]
                if depth >= target:
                    scopes.pop()
            depth = target
        elif name == "reset":
            declarations, assertions, scopes, depth = {}, [], [], 0
        elif name == "exit":
            return
        elif not name:
            raise ScriptError(command, "expected a command", "write one such as (assert ...)")
        elif name not in _IGNORED:
            raise ScriptError(command.items[0], f"the command '{name}' is not supported", FRAGMENT)


def _levels(command: Expr) -> int:
    return numeral(command.items[1]) if len(command.items) > 1 else 1


def _declare(command: Expr, declarations: dict[str, Declaration]) -> None:
    _, name, *rest = command.items
    if command.head.endswith("-fun"):
        parameters = rest.pop(0)
        if parameters.items or not parameters.is_list:
            raise ScriptError(parameters, "a function with parameters is not supported", FRAGMENT)
    _check_new(name, declarations)
    sort = rest[0].symbol
    if [item.symbol for item in rest[0].items] == ["RegEx", "String"]:
        sort = "RegLan"
    if sort not in SORTS:
        raise ScriptError(rest[0], "this sort is not supported", f"use {', '.join(SORTS)}")
    declarations[name.symbol] = Declaration(sort, rest[1] if len(rest) > 1 else None)


def _declare_named_terms(term: Expr, declarations: dict[str, Declaration]) -> None:
    """`(! TERM :named NAME)` defines NAME, until its level is popped."""
    work = [term]
    while work:
        expr = work.pop()
        for name in names_given(expr):
            _check_new(name, declarations)
            declarations[name.symbol] = Declaration("", expr.items[1])
        work += expr.items[1:2] if expr.head == "!" else reversed(expr.items)


def _check_new(name: Expr, declarations: dict[str, Declaration]) -> None:
    if name.is_list or name.token[0] in '"#:0123456789':
        raise ScriptError(name, "expected a name")
    if name.symbol in declarations:
        raise ScriptError(name, f"'{name.symbol}' is declared twice", "rename one")
