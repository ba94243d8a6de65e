"""The properties that can be asked for, and the search that each comes down to."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from lazymc.automata.base import Automaton
from lazymc.errors import InputError, Place, did_you_mean
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, Model, Query
from lazymc.immutable import immutable
from lazymc.inputs import file_name, read_text
from lazymc.ltl.safety import is_invariant, is_safety
from lazymc.ltl.terms import COUNTING, Op, Term, apply, atoms_of, conjoin, conjuncts, negate, uses
from lazymc.options import Fairness, FairSteps, Options
from lazymc.search.task import Task, UniversalAutomaton

Kind = Literal["formula", "named", "automaton", "labelled"]
SAFETY = {"assertions": ASSERTION | FAULT, "deadlock": DEADLOCK}


@dataclass(frozen=True)
class Named:
    """`assertions`, `deadlock`, or the name of one of the model's claims."""

    name: str


@dataclass(frozen=True)
class NegatedAutomaton:
    """A HOA file with an automaton for the runs that violate a property."""

    path: str | os.PathLike[str]


@dataclass(frozen=True)
class Labelled:
    """A formula whose result goes by another name."""

    name: str
    formula: str


Asked = str | Named | NegatedAutomaton | Labelled


@immutable
class Property:
    """One of `formula`, `automaton` and `watched` says what a violation is."""

    name: str
    kind: Kind
    model: Model
    """As this property sees it."""
    formula: Term | None = None
    automaton: Automaton | None = None
    watched: int = 0
    stutter: bool = True
    unsupported: str = ""
    """Why it cannot be checked, if it has none of the three."""
    quantifier: Literal["all", "some"] = "all"
    """Under `some`, `formula` is the negation of what was asked."""
    fair_steps: FairSteps = field(default_factory=dict)
    source: str = ""
    """Its text, where the name and the model do not tell that."""
    stands_for: str = ""
    """If it is the `representative` of a larger formula: how much of that it has."""

    @cached_property
    def atoms(self) -> tuple[str, ...]:
        return self.violations().atoms if self.formula is None else atoms_of(self.formula)

    def as_asked(self, fair: Fairness | None, picks: FairSteps, *, witness: bool) -> Property:
        """Raises `InputError` if a `witness` is wanted of what is no formula."""
        model = self.model.with_all_options() if fair == "steps" else self.model
        prop = replace(self, model=model, fair_steps={} if self.watched else picks)
        if not witness:
            return prop
        if self.formula is None or not self.stutter:
            remedy = "give a formula, such as 'F done', or the name of an ltl block"
            raise InputError(f"'{self.name}' is no formula, so it has no witness", remedy=remedy)
        return replace(prop, formula=apply(Op.NOT, self.formula), quantifier="some")

    def representative(self, options: Options) -> Property:
        """With the same verdict, but without the conjuncts that symmetry makes needless."""
        formula, fair = self.formula, options.fair
        if not (formula and options.reduce and options.symmetry and fair != "steps"):
            return self
        # The invariants are better joined, and then permuted as a whole.
        parts = conjuncts(formula) if self.model.has_processes else []
        if len(others := [part for part in parts if not is_invariant(part)]) < 2:
            return self
        counts_steps = "the formula may count steps" * uses(formula, COUNTING)
        query = Query(self.atoms, bool(fair), True, counts_steps, options.slice, assertions=False)
        needless = set(others).difference(self.model.representatives(others, query))
        kept = conjoin(*(part for part in parts if part not in needless))
        share = f"{len(parts) - len(needless):,} of {len(parts):,} conjuncts checked"
        return replace(self, formula=kept, stands_for=share) if needless else self

    def violations(self) -> Automaton:
        """For a formula it is built anew, so that no search profits from the one before."""
        if self.formula is not None:
            from lazymc.automata.lazy import LazyAutomaton

            return LazyAutomaton(negate(self.formula))
        return UniversalAutomaton() if self.automaton is None else self.automaton

    def task(self, fair: Fairness | None) -> Task:
        model = self.model
        if self.watched:
            return Task(self.violations(), self.watched, finite=model.finite, safety=True)
        fairness: Literal["sets"] | Fairness | None = "sets" if model.fair_sets else fair
        safety = not model.finite and self.formula is not None and is_safety(self.formula)
        return Task(self.violations(), 0, fairness, self.stutter, model.finite, safety=safety)


def label(asked: Asked) -> tuple[str, Kind]:
    """How a result names the property."""
    if isinstance(asked, Named):
        return asked.name, "named"
    if isinstance(asked, Labelled):
        return asked.name, "labelled"
    if isinstance(asked, NegatedAutomaton):
        return file_name(asked.path), "automaton"
    if isinstance(asked, str):
        return asked, "formula"
    raise InputError(
        f"a property cannot be of type {type(asked).__name__}",
        remedy="give a formula as a string, a Named or a NegatedAutomaton",
    )


def defaults(model: Model) -> list[Property]:
    names = [*(SAFETY if model.has_processes else ()), *model.default_claims()]
    if not names:
        remedy = "give a formula, such as 'G F p', or --property deadlock"
        raise InputError("there is no property to check", Place(model.name), remedy)
    try:
        return [resolve(Named(name), model) for name in names]
    except InputError as error:
        others = "--property checks the other properties without this one"
        remedy = f"{error.remedy} ({others})" if error.remedy else others
        raise InputError(error.cause, error.place, remedy) from None


def resolve(asked: Asked, model: Model) -> Property:
    name, kind = label(asked)
    if isinstance(asked, Labelled):
        return replace(resolve(asked.formula, model), name=name, kind=kind, source=asked.formula)
    if isinstance(asked, str):
        from lazymc.ltl.parser import parse

        try:
            formula = parse(asked, model.vocabulary)
        except InputError as error:
            if asked.strip() in (*SAFETY, *model.claim_names()):
                remedy = f"write --property {asked.strip()}"
                cause = f"'{asked.strip()}' is the name of a property, not a formula"
                raise InputError(cause, error.place, remedy) from None
            raise
        return Property(name, kind, model.with_atoms(atoms_of(formula)), formula)
    if isinstance(asked, NegatedAutomaton):
        from lazymc.automata.hoa import read_automaton

        automaton = read_automaton(text := read_text(asked.path), name, model.vocabulary)
        return Property(
            name, kind, model.with_atoms(automaton.atoms), automaton=automaton, source=text
        )
    if name in model.claim_names():
        return Property(name, kind, **vars(model.claim(name)))
    if name in SAFETY:
        return Property(name, kind, model, watched=SAFETY[name])
    names = [*SAFETY, *model.claim_names()]
    remedy = did_you_mean(name, names) or f"it has {', '.join(names)}"
    raise InputError(f"the model has no property '{name}'", Place(model.name), remedy)
