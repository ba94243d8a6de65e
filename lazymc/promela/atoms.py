"""Reads the formulas and atoms of a Promela model's properties.

Macros are expanded once, where a formula is written: those of an `ltl` block as the file is read,
and those of any other formula by the macros that the end of the file leaves defined. An atom is
what comes out of that, and is looked up among the globals.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lazymc.errors import Place
from lazymc.ltl.terms import Term
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.promela.ir.lowering.resolver import BUILTINS, Resolver
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.expression_parser import ExpressionParser
from lazymc.promela.syntax.tokens import NEWLINE, Token, spell, tokenise, withholding

if TYPE_CHECKING:
    from lazymc.promela.syntax.preprocessor.directives import Preprocessor


class Atoms(Vocabulary):
    expressions = True

    def __init__(self, names: Resolver, preprocessor: Preprocessor | None) -> None:
        self._names = replace(names, notes={})
        self._preprocessor = preprocessor
        self._parsed: dict[str, tuple[syntax.Expression, syntax.Mentions]] = {}

    def declares(self, name: str) -> bool:
        names = self._names
        tables = (names.globals, names.constants, names.proctypes, BUILTINS)
        return any(name in table for table in tables)

    def is_constant(self, name: str) -> bool:
        return name in self._names.constants

    def is_macro(self, name: str) -> bool:
        return self._preprocessor is not None and name in self._preprocessor.macros

    def is_process(self, name: str) -> bool:
        return name in self._names.proctypes

    def expand(self, formula: str) -> str:
        tokens = tokenise(formula)
        if self._preprocessor and any(self.is_macro(token.text) for token in tokens):
            return spell(self._preprocessor.expand(tokens))
        return formula

    def check_atom(self, atom: str) -> None:
        if atom in self._parsed:
            return
        parser = ExpressionParser(tokenise(atom), self._names.proctypes)
        tree = parser.expression()
        if parser.token.kind != "end":
            raise parser.unexpected("an operator")
        self._names.value(tree)
        self._parsed[atom] = tree, syntax.Mentions(parser.words, parser.labels)

    def trees(self, atoms: Sequence[str]) -> tuple[dict[str, syntax.Expression], syntax.Mentions]:
        """The syntax tree of each atom, and all that they mention. Raises `InputError`."""
        trees, mentions = {}, syntax.Mentions(set(), set())
        for atom in atoms:
            self.check_atom(atom)
            trees[atom], own = self._parsed[atom]
            mentions.words.update(own.words)
            mentions.labels.update(own.labels)
        return trees, mentions

    def formula(self, block: syntax.Formula) -> tuple[Term, list[str]]:
        """The formula of an `ltl` block, and notes on where SPIN would read it otherwise."""
        from lazymc.ltl.notation.scanner import Scanner
        from lazymc.ltl.parser import parse

        if not block.tokens:
            raise block.name.error("this formula is empty")
        first = block.tokens[0]
        lines: list[list[Token]] = [[]]
        for token in block.tokens:
            if token.gap == NEWLINE and token.line.file == first.line.file:
                missing = token.line.number - first.line.number + 1 - len(lines)
                lines += [[] for _ in range(missing)]
            lines[-1].append(token)
        text = "\n".join(map(spell, lines)).rstrip("; \n")
        place = Place(first.line.file, first.line.number)
        with withholding(block.tokens):
            formula = parse(text, self, dialect="spin", place=place)
        cause = "SPIN misreads it without brackets, and may give another verdict"
        return formula, [
            f"{first.place}: ({' '.join(operand.split())}) is read as a whole; {cause}"
            for operand in Scanner(text, self, "spin", None).bare_operands()
        ]
