"""Many random cases, each put to lazymc and the oracles; a disagreement is shrunk and saved."""

from __future__ import annotations

import os
import shlex
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, get_args

from lazymc.checker.properties import SAFETY, Named
from lazymc.errors import InputError
from lazymc.ltl.terms import BOUNDED, MATCHING, PAST, Term, uses
from lazymc.options import SWITCHES
from lazymc.oracles.answers import Answer, Comparison
from lazymc.oracles.cases import Case, Kind, random_cases, with_operators
from lazymc.oracles.compare import Budget, Oracle, compare, fits
from lazymc.oracles.random_operators import Operators
from lazymc.oracles.shrink import shrink
from lazymc.oracles.workers import Dialogue, converse
from lazymc.outputs import write_whole

MOST_DISAGREEMENTS = 5
"""A campaign stops after this many: one fault usually causes them all."""
_MOST_STATES = 5000  # a program with more is drawn again, before any tool is asked
_MOST_SYMMETRIC_STATES = 1000
_MOST_DRAWS = 20
_SHRINK_SECONDS = 120
_MOST_SAVED_DOUBTS = 20
_TWIN = "twin.pml"
_REFUSED = "lazymc refused the input"


@dataclass(frozen=True)
class Plan:
    cases: int
    seed: int = 0
    kinds: Sequence[Kind] = get_args(Kind)
    spin: bool = False
    """Whether SPIN is asked too, about each Promela case."""
    folder: str = "crosscheck-cases"
    seconds: float = Budget.seconds
    jobs: int = 1
    operators: Sequence[Operators] = ()
    """Those beyond plain LTL that the formulas are to have."""


class Finding(NamedTuple):
    """A case on which the tools did not agree."""

    number: int
    comparison: Comparison
    model: str
    """The file that holds its model."""
    command: str


@dataclass
class Tally:
    outcomes: Counter[str] = field(default_factory=Counter)
    agreed: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    """By a feature of the case, its value, and the verdict."""
    findings: list[Finding] = field(default_factory=list)
    seconds: float = 0.0
    reason: str = ""
    """Why the campaign ended early."""


class _Trial(NamedTuple):
    number: int
    case: Case
    oracles: Sequence[Oracle]
    comparison: Comparison


def run_campaign(plan: Plan, progress: Callable[[Tally], None] | None = None) -> Tally:
    """After Ctrl-C, the tally is that of the cases done."""
    tally, started = Tally(), time.monotonic()
    unshrunk: dict[int, _Trial] = {}

    def dialogues() -> Iterator[Dialogue[_Trial]]:
        for number in range(plan.cases):
            if tally.outcomes["disagree"] >= MOST_DISAGREEMENTS:
                tally.reason = f"{MOST_DISAGREEMENTS} disagreements were found"
                return
            yield _trial(plan, number, unshrunk)

    try:
        with closing(converse(dialogues(), min(plan.jobs, plan.cases))) as trials:
            for trial in trials:
                unshrunk.pop(trial.number, None)
                _count(plan, trial, tally)
                if progress:
                    progress(tally)
    except KeyboardInterrupt:
        tally.reason = "interrupted"
    for trial in unshrunk.values():
        _count(plan, trial, tally)
    tally.findings.sort(key=lambda finding: finding.number)
    tally.seconds = time.monotonic() - started
    return tally


def _trial(plan: Plan, number: int, unshrunk: dict[int, _Trial]) -> Dialogue[_Trial]:
    """Leaves a disagreement in `unshrunk` at once, so that an interruption cannot lose it."""
    cases = random_cases(plan.seed, number, plan.kinds, for_spin=plan.spin)
    if plan.operators:
        cases = filter(None, (with_operators(case, plan.operators) for case in cases))
    for case in islice(cases, _MOST_DRAWS):
        budget = Budget(plan.seconds, _MOST_SYMMETRIC_STATES if case.symmetric else _MOST_STATES)
        if case.kind != "promela" or (yield from fits(case.question(), budget)):
            break
    with_spin = plan.spin and case.kind == "promela"
    oracles: list[Oracle] = ["spot", "spin"] if with_spin else ["spot"]

    def attempt(case: Case) -> Dialogue[Comparison]:
        try:
            return (yield from compare(case.question(), oracles, budget))
        except InputError as error:
            # The cause is part of the reason, or shrinking would drift to input that is truly bad.
            return Comparison("disagree", f"{_REFUSED}: {error.cause}", (), str(error))

    found = yield from attempt(case)
    if found.outcome == "disagree":
        unshrunk[number] = _Trial(number, case, oracles, found)
        case, found = yield from shrink(case, found, attempt, _SHRINK_SECONDS)
    return _Trial(number, case, oracles, found)


def _count(plan: Plan, trial: _Trial, tally: Tally) -> None:
    case, found = trial.case, trial.comparison
    tally.outcomes[found.outcome] += 1
    if found.outcome == "agree":
        options, verdict = case.options, found.answers[0].verdict
        features = [("all", "cases"), ("model", case.kind), ("order", options.order)]
        features += [("cycle test", options.cycle_test), ("pruning", _switch(options.prune))]
        features += [("pruned states", "some")] * bool(found.answers[0].pruned_states)
        features += [("formula with", name) for name in _operators(case.goal)]
        if threads := found.answers[0].parallel_threads:
            features += [("parallel loop", "one thread" if threads == 1 else "several threads")]
        if case.kind == "promela":
            features += [("reduction", _switch(options.reduce)), ("threads", str(options.threads))]
            features += [("process fairness", options.fair or "none")]
            features += _promela_features(case, found.answers[0])
            features += _reduction_features(case, found)
        features += [("oracle", answer.tool) for answer in found.answers[1:]]
        tally.agreed.update((*feature, verdict) for feature in features)
    elif found.outcome == "disagree" or tally.outcomes["undecided"] <= _MOST_SAVED_DOUBTS:
        tally.findings.append(_save(plan, trial))


def _operators(goal: Term | Named) -> list[str]:
    kinds = {"past operators": PAST, "bounds": BOUNDED, "PSL": MATCHING}
    return [name for name, ops in kinds.items() if isinstance(goal, Term) and uses(goal, ops)]


def _promela_features(case: Case, ours: Answer) -> Iterator[tuple[str, str]]:
    yield from (("Promela with", construct) for construct in case.constructs())
    form = case.disguise.form if case.disguise else "formula"
    yield "property", "built in" if isinstance(case.goal, Named) else form
    if ours.faults:
        yield "fault met", "in an atom" if "in the atom" in ours.reason else "in a step"
    if ours.pruned_by_abstraction:
        yield "pruned states", "by an abstraction"
    for on, feature in (
        (ours.proved_invariant, ("reduction", "proved stutter-invariant")),
        (case.disguise, ("oracle", "given a twin")),
        (case.eager, ("pruning", "from the first state")),
        (case.beside, ("asked again", "beside other properties")),
        (case.vary, ("asked again", "under other flags")),
    ):
        if on:
            yield feature


def _reduction_features(case: Case, found: Comparison) -> Iterator[tuple[str, str]]:
    ours, drawn = found.answers[0], case.symmetric
    safety = isinstance(case.goal, Named) and case.goal.name in SAFETY
    for name in ours.reductions:
        yield "reduced by", name
        if case.options.fair and not safety:
            yield "reduced by", f"{name}, under fairness"
    if len(ours.permuted) > 1:
        yield "reduced by", "symmetry, with two groups"
    if any(name.startswith("P_") for name in ours.permuted):
        yield "reduced by", "symmetry, of copied proctypes"
    if drawn and set(drawn.ending) & set(ours.permuted):
        yield "reduced by", "symmetry, with postponed exits"
    if drawn:
        yield "identical processes", f"set apart by {drawn.change}" if drawn.change else "unchanged"
    if found.shared:
        yield "asked again", "in a shared search"
    yield from (("a varied proof shortened by", name) for name in found.savings)


def _switch(on: bool) -> str:
    return "on" if on else "off"


def _save(plan: Plan, trial: _Trial) -> Finding:
    folder = os.path.join(plan.folder, f"seed-{plan.seed}-case-{trial.number}")
    os.makedirs(folder, exist_ok=True)
    question = trial.case.question()
    model = os.path.join(folder, question.file)
    write_whole(model, question.text)
    if question.twin:
        write_whole(os.path.join(folder, _TWIN), question.twin.text)
    command = shlex.join(["lazymc", "crosscheck", *_arguments(trial, model)])
    write_whole(os.path.join(folder, "command.txt"), command + "\n")
    return Finding(trial.number, trial.comparison, model, command)


def _arguments(trial: _Trial, model: str) -> Iterator[str]:
    question = trial.case.question()
    goal, options = question.asked, question.options
    model = os.path.join(os.curdir, model) if model.startswith("-") else model
    yield model
    yield from ["--property", goal.name] if isinstance(goal, Named) else [goal]
    for name, default in (("fair", None), ("order", "guided"), ("seed", None), ("gid", None)):
        if (value := getattr(options, name)) != default:
            yield from (f"--{name}", str(value))
    yield from ["--threads", str(options.threads)] * (options.threads > 1)
    yield from (f"--no-{name}" for name in SWITCHES if not getattr(options, name))
    yield from ["--eager"] * question.eager + ["--vary"] * question.vary
    yield from (word for other in question.beside for word in ("--beside", other))
    if twin := question.twin:
        yield from ("--twin", os.path.join(os.path.dirname(model), _TWIN))
        yield from ("--twin-formula", twin.formula) if twin.formula else ()
    if trial.case.kind == "promela":
        yield from (word for oracle in trial.oracles for word in ("--oracle", oracle))
