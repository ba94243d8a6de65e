"""Reads Promela text into a `Model`, and lowers it again for a property that observes more of
the state. `compiler` runs the later stages.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any

from lazymc.errors import InputError, Place
from lazymc.frontends.model import Claim, Model, Move, Query, StateSpace
from lazymc.ltl import terms
from lazymc.promela import ir
from lazymc.promela.atoms import Atoms
from lazymc.promela.codegen import jit
from lazymc.promela.ir.lowering.lower import Lowering, Watched, lower, lower_claim
from lazymc.promela.never_claim import NeverClaim
from lazymc.promela.semantics import display
from lazymc.promela.semantics.blocked import waits
from lazymc.promela.semantics.interpreter import Interpreter
from lazymc.promela.semantics.machine import Fault, Machine
from lazymc.promela.semantics.state import State
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.parser import parse
from lazymc.promela.syntax.tokens import Token, tokenise
from lazymc.promela.transform.hidden_variables import hide_variables
from lazymc.promela.transform.slicing import Slice
from lazymc.results import Action, Wait

if TYPE_CHECKING:
    from lazymc.promela.compiler import Compiler, Slices
    from lazymc.promela.syntax.preprocessor.directives import Preprocessor

_FOR_THE_PREPROCESSOR = re.compile(r"(?:^|\*/)[^\S\n]*#|\\[^\S\n]*$|\b__[A-Za-z]", re.MULTILINE)
"""A directive, a continued line, or what may be a predefined macro."""
_EVENT_TRACES = ("trace", "notrace")


def read_promela(text: str, file: str, defines: Mapping[str, str] | None = None) -> PromelaModel:
    """Raises `InputError`. `file` is the name in messages, and where includes are looked for."""
    if not defines and not _FOR_THE_PREPROCESSOR.search(text):
        return PromelaModel(tokenise(text, file), file, None)
    from lazymc.promela.syntax.preprocessor.directives import Preprocessor

    preprocessor = Preprocessor(defines or {})
    return PromelaModel(preprocessor.read(text, file), file, preprocessor)


class PromelaModel(Model):
    """The program of one property, and that property's atoms as IR expressions.

    As in SPIN, a property adds to the state what it looks at: `_last`, a hidden variable, or a
    label on a jump. It also counts in `_nr_pr`. So each property gets a copy of the model as it
    was read, and copies share a program only where they look at the same things.
    """

    has_processes = True
    reducible = True
    vocabulary: Atoms

    def __init__(self, tokens: list[Token], file: str, preprocessor: Preprocessor | None) -> None:
        self.name = file
        self.files = list(dict.fromkeys([file, *(preprocessor.included if preprocessor else ())]))
        """Every file that was read."""
        self.read_again = partial(PromelaModel, tokens, file, None)
        self.text = tuple(preprocessor.included_texts.values()) if preprocessor else ()
        self._text = text = parse(tokens)
        self._claims: dict[str, syntax.Process | syntax.Formula] = {}
        for claim in text.claims:
            if self._claims.setdefault(claim.name.text, claim) is not claim:
                raise claim.name.error(f"there are two claims named {claim.name}")
        self._remarks = [*(preprocessor.warnings if preprocessor else ())]
        self._remarks += [*map(_unsupported_note, text.unsupported), *text.notes]
        self._preprocessor = preprocessor
        self._watched = Watched(frozenset(text.remote_labels), frozenset(text.words & {"_last"}))
        self._plain = self._lower(self._watched)
        self._lowerings = {self._watched: self._plain}
        self._sliced: dict[ir.Program, Slices] = {}
        self.vocabulary = Atoms(self._plain.names, preprocessor)
        self._use(self._plain)
        if not self.program.active:
            remedy = "add 'init', or write 'active' before a proctype"
            raise InputError("the model starts no process", Place(file), remedy)

    def _lower(self, watched: Watched) -> Lowering:
        lowering = lower(self._text, watched)
        program = hide_variables(lowering.program, watched.words)
        for variable in program.hidden:
            if variable not in program.scratch:
                cause = "is hidden, but may matter after a step, so states keep it"
                lowering.names.notes[f"'{variable.name}' {cause}"] = None
        return lowering._replace(program=program)

    def _use(self, lowering: Lowering) -> None:
        self.program = lowering.program
        self.atoms: Mapping[str, ir.Expr] = {}
        self._names = replace(lowering.names, notes=dict(lowering.names.notes))
        self._interpreter = Interpreter(self.program)
        self._slice: Slice | None = None

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        # A formula may be the first to use a macro.
        unused = self._preprocessor.unused_defines() if self._preprocessor else ()
        return [*self._remarks, *unused, *self._names.notes]

    def _for_property(self, mentions: syntax.Mentions, *, by_claim: bool = True) -> PromelaModel:
        """A copy, with no atoms yet, for a property that mentions these words and labels."""
        scratch = {variable.declared_name for variable in self._plain.program.scratch}
        watched = Watched(
            self._watched.labels | mentions.labels & self._plain.unseen_labels,
            self._watched.words | mentions.words & {*scratch, "_last"},
            by_claim and ("_nr_pr" in mentions.words or "_nr_pr" in self._text.words),
        )
        if watched not in self._lowerings:
            self._lowerings[watched] = self._lower(watched)
        model = copy.copy(self)
        model._use(self._lowerings[watched])
        return model

    def with_atoms(self, atoms: Sequence[str]) -> PromelaModel:
        trees, mentions = self.vocabulary.trees(atoms)
        model = self._for_property(mentions)
        model.atoms = {text: model._names.value(tree) for text, tree in trees.items()}
        model.read_again = self._read_again_and(methodcaller("with_atoms", atoms))
        return model

    def initial(self) -> Sequence[Move]:
        return [self._interpreter.initial()]

    def moves(self, state: State) -> Sequence[Move]:
        return self._interpreter.moves(state)

    def holds(self, atom: str, state: State) -> bool:
        """An atom that faults is false: `atom_fault` tells the two apart."""
        try:
            return Machine(self.program, state).value(self.atoms[atom]) != 0
        except Fault:
            return False

    def atom_fault(self, atom: str, state: State) -> str:
        """The cause of the fault that the atom has in this state, or ""."""
        try:
            Machine(self.program, state).value(self.atoms[atom])
        except Fault as fault:
            return f"{fault}, in the atom: {atom}"
        return ""

    def possible_letters(self, atoms: Sequence[str]) -> Sequence[int] | None:
        from lazymc.promela.letters import possible_letters

        return possible_letters([self.atoms[atom] for atom in atoms])

    def describe(self, state: State) -> str:
        return display.whereabouts(Machine(self.program, state))

    def variables(self, state: State) -> Mapping[str, str]:
        return display.variables(Machine(self.program, state))

    def changes(self, before: State, after: State) -> dict[str, str | None]:
        return display.changes(Machine(self.program, before), Machine(self.program, after))

    def blocked(self, state: State) -> Sequence[Wait]:
        return list(waits(Machine(self.program, state)))

    def same_steps(self, other: Model) -> bool:
        return isinstance(other, PromelaModel) and self.program is other.program

    def with_all_options(self) -> PromelaModel:
        model = copy.copy(self)
        model._interpreter = Interpreter(self.program, all_options=True)
        model.read_again = self._read_again_and(methodcaller("with_all_options"))
        return model

    def options_of(self, choice: Any) -> Sequence[Action]:
        pid, number, location = choice
        proctype = self.program.proctypes[number]
        transitions = proctype.locations[location].transitions
        return [Action(f"{proctype.name}[{pid}]", *each.source) for each in transitions]

    def process_name(self, state: State, process: int) -> str:
        if process >= len(state.processes):
            return str(process)
        return display.process_name(Machine(self.program, state), process)

    def space(self, query: Query) -> StateSpace:
        jit.preload()
        from lazymc.promela.merged_space import compile_space

        atoms = [self.atoms[atom] for atom in query.atoms]
        return compile_space(self, query, atoms, self._compiler(query))

    def representatives(self, parts: Sequence[terms.Term], query: Query) -> Sequence[terms.Term]:
        from lazymc.promela.orbits import representatives

        atoms = {atom: self.atoms[atom] for atom in query.atoms}
        counts_steps = bool(query.every_step) or query.processes
        return representatives(self, self._compiler(query), atoms, parts, counts_steps=counts_steps)

    def _compiler(self, query: Query) -> Compiler:
        chosen = Slice()
        if query.reduce and query.slice:
            atoms = [self.atoms[atom] for atom in query.atoms]
            chosen = self._slices().slicer.choose(atoms, assertions=query.assertions)
        return self._slices().compiler(chosen)

    def relevant_part(self, state: State) -> State:
        if self._slice is None:
            self._slice = self._slices().slicer.choose(list(self.atoms.values()), assertions=False)
        return self._slice.project(self.program, state)

    def _slices(self) -> Slices:
        from lazymc.promela.compiler import Slices

        if self.program not in self._sliced:
            self._sliced[self.program] = Slices(self.program, self.initial()[0].target)
        return self._sliced[self.program]

    def default_claims(self) -> Sequence[str]:
        traces = [token.text for token in self._text.unsupported if token.text in _EVENT_TRACES]
        return list(dict.fromkeys([*self._claims, *traces]))

    def claim_names(self) -> Sequence[str]:
        return list(dict.fromkeys([*self.default_claims(), "acceptance", "non-progress"]))

    def claim(self, name: str) -> Claim:
        claim = self._claim(name)
        if claim.model is not self:
            claim.model.read_again = self._read_again_and(partial(_of_claim, name))
        return claim

    def _claim(self, name: str) -> Claim:
        tree = self._claims.get(name)
        if isinstance(tree, syntax.Formula):
            formula, notes = self.vocabulary.formula(tree)
            model = self.with_atoms(terms.atoms_of(formula))
            model._names.notes.update(dict.fromkeys(notes))
            return Claim(model, formula)
        if tree:
            model = self._for_property(self._text.claim_mentions[name])
            automaton = NeverClaim(lower_claim(tree, self._text, model._names), model._names.notes)
            model.atoms = automaton.conditions
            return Claim(model, automaton=automaton)
        if name == "non-progress":
            # SPIN does not repeat the last state here: a run that ends is no cycle.
            model = self._for_property(syntax.Mentions(set(), set()))
            model.atoms = {"np_": ir.Builtin("np_")}
            progress = terms.negate(terms.atom("np_"))
            return Claim(model, terms.always(terms.eventually(progress)), stutter=False)
        if name == "acceptance":
            self._refuse_unseen_acceptance()
            # SPIN checks this without a claim.
            model = self._for_property(syntax.Mentions(set(), set()), by_claim=False)
            model.atoms = {"_accepting": ir.Builtin("accepting")}
            idle = terms.negate(terms.atom("_accepting"))
            return Claim(model, terms.eventually(terms.always(idle)))
        keyword = next(token for token in self._text.unsupported if token.text == name)
        reason = f"{keyword.place}: {keyword} is not supported; state it as a never claim"
        return Claim(self, unsupported=reason)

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


def _of_claim(name: str, model: Model) -> Model:
    return model.claim(name).model


def _unsupported_note(keyword: Token) -> str:
    if keyword.text in _EVENT_TRACES:
        return f"{keyword.place}: {keyword} is not supported, and is not checked"
    return f"{keyword.place}: embedded C ({keyword.text}) is left out: no process uses it"
