"""A Promela text as a `Model`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from lazymc.errors import InputError, Place
from lazymc.frontends.model import Claim, Model, Move, Query, StateSpace
from lazymc.frontends.promela import display, ir, syntax
from lazymc.frontends.promela.expression_parser import ExpressionParser
from lazymc.frontends.promela.hidden import root_name
from lazymc.frontends.promela.interpreter import Interpreter
from lazymc.frontends.promela.lower import Watched, lower, lower_claim
from lazymc.frontends.promela.machine import Fault, Machine
from lazymc.frontends.promela.never import NeverClaim
from lazymc.frontends.promela.parser import parse
from lazymc.frontends.promela.resolver import BUILTINS
from lazymc.frontends.promela.state import State
from lazymc.frontends.promela.tokens import NEWLINE, Token, spell, tokenise
from lazymc.ltl import terms
from lazymc.ltl.vocabulary import Vocabulary

if TYPE_CHECKING:
    from lazymc.frontends.promela.preprocess import Preprocessor

__all__ = ["PromelaModel", "read_promela"]

_FOR_THE_PREPROCESSOR = re.compile(r"(?:^|\*/)[^\S\n]*#|\\[^\S\n]*$|\b__[A-Za-z]", re.MULTILINE)
"""A directive, a continued line, or what may be a predefined macro."""
_EVENT_TRACES = ("trace", "notrace")
_ACCEPTING = "_accepting"
"""The atom of `acceptance`, which SPIN checks without a claim."""


def read_promela(text: str, file: str, defines: Mapping[str, str] | None = None) -> PromelaModel:
    """Raises `InputError`. `file` is the name in messages, and where includes are looked for."""
    if not defines and not _FOR_THE_PREPROCESSOR.search(text):
        return PromelaModel(tokenise(text, file), file, None)
    from lazymc.frontends.promela.preprocess import Preprocessor

    preprocessor = Preprocessor(defines or {})
    return PromelaModel(preprocessor.read(text, file), file, preprocessor)


class PromelaModel(Model):
    has_processes = True

    def __init__(self, tokens: list[Token], file: str, preprocessor: Preprocessor | None) -> None:
        self.name = file
        self.vocabulary = _Names(self)
        self.files = list(dict.fromkeys([file, *(preprocessor.included if preprocessor else ())]))
        """Every file that was read."""
        self._preprocessor = preprocessor
        self._text = text = parse(tokens)
        self._claims: dict[str, syntax.Process | syntax.Formula] = {}
        for claim in text.claims:
            if self._claims.setdefault(claim.name.text, claim) is not claim:
                raise claim.name.error(f"there are two claims named {claim.name}")
        self._notes = list(preprocessor.warnings if preprocessor else ())
        self._notes += map(_left_out, text.unsupported)
        self.notes = self._notes
        self._lower(Watched(frozenset(text.remote_labels), frozenset(text.words & {"_last"})))
        if not self.program.active:
            remedy = "add 'init', or write 'active' before a proctype"
            raise InputError("the model starts no process", Place(file), remedy)

    def _lower(self, watched: Watched) -> None:
        self._watched = watched
        self.program, self._names, self._unseen_labels = lower(self._text, watched)
        self._interpreter = Interpreter(self.program)
        self._atoms: dict[str, ir.Expr] = {}
        self._collect_notes()

    def _collect_notes(self) -> None:
        self._notes[:] = dict.fromkeys([*self._notes, *self._names.notes])

    def _tokens(self, text: str) -> list[Token]:
        """The tokens of a text that is not part of the model, under the model's macros."""
        tokens = tokenise(text)
        if self._preprocessor and any(token.text in self._preprocessor.macros for token in tokens):
            # The sign in front keeps the text from being a directive.
            return self._preprocessor.read(";" + spell(tokens), "")[1:]
        return tokens

    def atom(self, text: str) -> ir.Expr:
        """Raises `InputError`.

        As in SPIN, a property adds to the state what it looks at: `_last`, a hidden variable, or a
        label on a jump. It also counts in `_nr_pr`, until `space` is asked for a query without one.
        So this may replace `program`, and then older atoms and states are stale.
        """
        if text not in self._atoms:
            tokens = self._tokens(text)
            parser = ExpressionParser(tokens, self._names.proctypes)
            tree = parser.expression()
            if parser.token.kind != "end":
                raise parser.unexpected("an operator")
            self._watch(parser)
            self._atoms[text] = self._names.value(tree)
            self._collect_notes()
        return self._atoms[text]

    def _watch(self, atom: ExpressionParser) -> None:
        forgotten = {root_name(variable) for variable in self.program.variables if variable.scratch}
        words = atom.words & {*forgotten, "_last"} - self._watched.words
        labels = atom.labels & self._unseen_labels
        counted = "_nr_pr" in atom.words or "_nr_pr" in self._text.words
        by_claim = self._watched.by_claim or (counted and atom.words != {_ACCEPTING})
        wider = Watched(self._watched.labels | labels, self._watched.words | words, by_claim)
        if wider != self._watched:
            self._lower(wider)

    def initial(self) -> Sequence[Move]:
        return [self._interpreter.initial()]

    def moves(self, state: State) -> Sequence[Move]:
        return self._interpreter.moves(state)

    def holds(self, atom: str, state: State) -> bool:
        """An atom that faults is false: `atom_fault` tells the two apart."""
        expression = self.atom(atom)
        try:
            return Machine(self.program, state).value(expression) != 0
        except Fault:
            return False

    def atom_fault(self, atom: str, state: State) -> str:
        """The cause of the fault that the atom has in this state, or ""."""
        expression = self.atom(atom)
        try:
            Machine(self.program, state).value(expression)
        except Fault as fault:
            return f"{fault}, in the atom: {atom}"
        return ""

    def describe(self, state: State) -> str:
        return display.whereabouts(Machine(self.program, state))

    def variables(self, state: State) -> Mapping[str, str]:
        return display.variables(Machine(self.program, state))

    def process_name(self, state: State, process: int) -> str:
        if process >= len(state.processes):
            return str(process)
        return display.process_name(Machine(self.program, state), process)

    def space(self, query: Query) -> StateSpace:
        from lazymc.frontends.promela.native.space import compile_space

        if self._watched.by_claim and set(query.atoms) <= {_ACCEPTING}:
            self._lower(self._watched._replace(by_claim=False))
        for atom in query.atoms:
            self.atom(atom)
        return compile_space(self, query)

    def default_claims(self) -> Sequence[str]:
        return list(self._claims)

    def claim_names(self) -> Sequence[str]:
        traces = [token.text for token in self._text.unsupported if token.text in _EVENT_TRACES]
        return list(dict.fromkeys([*self._claims, "acceptance", "non-progress", *traces]))

    def claim(self, name: str) -> Claim:
        tree = self._claims.get(name)
        if isinstance(tree, syntax.Formula):
            return Claim(name, self._formula(tree))
        if tree:
            automaton = NeverClaim(lower_claim(tree, self._text, self._names))
            for atom in automaton.atoms:
                self.atom(atom)
            return Claim(name, automaton=automaton)
        if name == "non-progress":
            # SPIN does not repeat the last state here: a run that ends is no cycle.
            self.atom("np_")
            progress = terms.negate(terms.atom("np_"))
            return Claim(name, terms.always(terms.eventually(progress)), stutter=False)
        if name == "acceptance":
            self._refuse_unseen_acceptance()
            return Claim(name, terms.eventually(terms.always(terms.negate(terms.atom(_ACCEPTING)))))
        for token in self._text.unsupported:
            if token.text == name:
                raise token.error(f"{token} is not supported", "state it as a never claim")
        raise KeyError(name)

    def _formula(self, tree: syntax.Formula) -> terms.Term:
        from lazymc.ltl.parser import parse as parse_formula
        from lazymc.ltl.scanner import Scanner

        if not tree.tokens:
            raise tree.name.error("this formula is empty")
        first = tree.tokens[0]
        lines: list[list[Token]] = [[]]
        for token in tree.tokens:
            if token.gap == NEWLINE and token.line.file == first.line.file:
                missing = token.line.number - first.line.number + 1 - len(lines)
                lines += [[] for _ in range(missing)]
            lines[-1].append(token)
        text = "\n".join(map(spell, lines)).rstrip("; \n")
        place = Place(first.line.file, first.line.number)
        formula = parse_formula(text, self.vocabulary, dialect="spin", place=place)
        for operand in Scanner(text, self.vocabulary, "spin", None).bare_operands():
            cause = "SPIN misreads it without brackets, and may give another verdict"
            self._names.note(first, f"({' '.join(operand.split())}) is read as a whole; {cause}")
        self._collect_notes()
        return formula

    def _refuse_unseen_acceptance(self) -> None:
        for proctype in self.program.proctypes:
            for location in proctype.locations:
                for transition in location.transitions:
                    target = proctype.locations[transition.target]
                    if transition.atomic and target.accept:
                        file, line, text = target.source
                        raise InputError(
                            "an accept label inside an atomic sequence is not supported",
                            Place(file, line, text=text),
                            "move the label out of the sequence",
                        )


class _Names(Vocabulary):
    expressions = True

    def __init__(self, model: PromelaModel) -> None:
        self._model = model

    def declares(self, name: str) -> bool:
        names, preprocessor = self._model._names, self._model._preprocessor
        tables = (names.globals, names.constants, names.proctypes, BUILTINS)
        return any(name in table for table in tables) or bool(
            preprocessor and name in preprocessor.macros
        )

    def expand(self, formula: str) -> str:
        expanded = self._model._tokens(formula)
        return spell(expanded) if any(token.written for token in expanded) else formula

    def check_atom(self, atom: str) -> None:
        self._model.atom(atom)


def _left_out(keyword: Token) -> str:
    if keyword.text in _EVENT_TRACES:
        return f"{keyword.place}: {keyword} is not supported, and is not checked"
    return f"{keyword.place}: embedded C ({keyword.text}) is left out: no process uses it"
