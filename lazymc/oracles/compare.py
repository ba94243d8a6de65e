"""Puts one question to lazymc and to each oracle, and judges whether they agree."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import lazymc
from lazymc.checker.properties import SAFETY, Named, resolve
from lazymc.checker.stuttering import PROVED
from lazymc.errors import InputError, LimitReached
from lazymc.frontends.model import Model
from lazymc.limits import default_max_memory
from lazymc.load import load_text
from lazymc.ltl.terms import Term, atoms_of
from lazymc.oracles import spin
from lazymc.oracles.answers import Answer, Comparison, Outcome, Question
from lazymc.oracles.graph import Graph, View, whole
from lazymc.oracles.thresholds import thresholds
from lazymc.oracles.variants import variants
from lazymc.oracles.workers import Call, Crashed, Dialogue, Stopped
from lazymc.report.text import fairness_name
from lazymc.results import Counterexample, Result

Oracle = Literal["spot", "spin"]

_GRACE = 30  # seconds; a tool that keeps its own time limit is killed this long after it
_PAN_FLAGS = ("-m2000000", "-w22")
_SWITCHES = {"reduction": "reduce", "slicing": "slice", "symmetry": "symmetry"}
_Reply = tuple[Answer, str]
"""An oracle's answer, and its objection to our counterexample."""


@dataclass(frozen=True)
class Budget:
    seconds: float = 60
    """For each tool, on each question."""
    states: int = 200_000
    """The largest model that is handed to Spot."""


def missing(oracle: Oracle) -> str:
    """How to install the oracle, or "" if it is there."""
    if oracle == "spin":
        advice = "SPIN is not installed: it needs `spin` and `gcc`, as in `apt install spin gcc`"
        return "" if spin.installed() else advice
    try:
        import lazymc.oracles.spot  # noqa: F401
    except Exception:  # The other package of that name may raise anything.
        return (
            "Spot is not installed: run `pip install 'lazymc[spot]'`, which brings the wheel "
            "`spottl` (PyPI's `spot` is an unrelated package)"
        )
    return ""


def compare(question: Question, oracles: Sequence[Oracle], budget: Budget) -> Dialogue[Comparison]:
    """Raises `InputError` for a question that lazymc refuses."""
    seconds = budget.seconds
    try:
        result: Result = yield Call(_ask_lazymc, (question, seconds), seconds + _GRACE)
        varied = yield from _varied(question, result, seconds)
    except Crashed as crash:
        failed = Answer("lazymc", "unknown", str(crash))
        return Comparison("disagree", "lazymc had an internal error", (failed,), str(crash))
    except Stopped as stop:
        return Comparison("undecided", str(stop), (Answer("lazymc", "unknown", str(stop)),))
    answers, flaw = [_answer(result)], ""
    for oracle in oracles:
        name, ask, grace = _ORACLES[oracle]
        try:
            if advice := missing(oracle):
                raise Stopped(advice)
            arguments = question.for_oracles(), result.counterexample, budget
            answer, objection = yield Call(ask, arguments, seconds + grace)
        except (Stopped, Crashed) as stop:
            answer, objection = Answer(name, "unknown", str(stop)), ""
        answers.append(answer)
        flaw = flaw or objection
    if flaw:
        return Comparison("disagree", "the counterexample is wrong", tuple(answers), flaw)
    found = judge(answers)
    if varied.outcome == "agree" or found.outcome == "disagree":
        return replace(found, savings=varied.savings, shared=varied.shared)
    return replace(varied, answers=found.answers)


def _varied(question: Question, result: Result, seconds: float) -> Dialogue[Comparison]:
    """Whether each variant gets the verdict of `result`. It leaves `answers` empty."""
    savings, shared = [], False
    for difference, value, variant in variants(question) if _answer(result).decided else ():
        ask = _ask_beside if variant.beside else _ask_lazymc
        other: Result = yield Call(ask, (variant, seconds), seconds + _GRACE)
        again = _answer(other)
        shared |= bool(other.stats.shared_with)
        if not again.decided:
            reason = f"lazymc gave no verdict {value}: {again.reason}"
            return Comparison("undecided", reason, ())
        if again.verdict != result.verdict:
            detail = f"{result.verdict}, but {again.verdict} {value}"
            return Comparison("disagree", f"the verdict depends on {difference}", (), detail)
        if result.verdict == "holds" and (switch := _SWITCHES.get(difference)):
            more = (again.product_states or 0) - result.stats.product_states
            if (more if getattr(question.options, switch) else -more) > 0:
                savings.append(difference)
    return Comparison("agree", "", (), savings=tuple(savings), shared=shared)


def fits(question: Question, budget: Budget) -> Dialogue[bool]:
    """Whether the model is small enough for Spot. Whatever else is wrong, `compare` reports."""
    try:
        with suppress(InputError, Crashed):
            yield Call(_walk, (question.for_oracles(), budget.states), budget.seconds)
    except Stopped:
        return False
    return True


def judge(answers: Sequence[Answer]) -> Comparison:
    """One disagreement outweighs any doubt, and one doubt any agreement."""
    ours, *others = answers
    found = [_judge_one(ours, theirs) for theirs in others]
    found = found or [("undecided", "no oracle was asked")]
    outcome, reason = min(found, key=lambda each: ["disagree", "undecided", "agree"].index(each[0]))
    return Comparison(outcome, reason, tuple(answers))


def _judge_one(ours: Answer, theirs: Answer) -> tuple[Outcome, str]:
    for answer in (ours, theirs):
        if not answer.decided:
            return "undecided", f"{answer.tool} gave no verdict: {answer.reason}"
    if ours.verdict == "unknown":
        if theirs.faults is None:
            return "undecided", f"lazymc gave no verdict: {ours.reason}"
        # Our automaton may go on in a state whose language is empty, and meet a fault there.
        agreed = theirs.faults and theirs.verdict != "violated"
    elif theirs.verdict == "unknown":
        # A prefix may be a violation before the fault comes.
        agreed = ours.verdict == "violated"
    else:
        agreed = ours.verdict == theirs.verdict
    if agreed:
        return "agree", ""
    return "disagree", f"lazymc says {ours.verdict}, and {theirs.tool} says {theirs.verdict}"


def _answer(result: Result) -> Answer:
    stats = result.stats
    used = {
        "ample sets": stats.reduction.startswith("on: ample sets"),
        "slicing": stats.slicing.startswith("on"),
        "symmetry": " × " in stats.symmetry and stats.symmetry.startswith("on"),
        "symmetry between conjuncts": " conjuncts checked" in stats.symmetry,
    }
    return Answer(
        "lazymc",
        result.verdict,
        result.reason,
        faults="run-time fault" in result.reason,
        automaton_states=result.stats.automaton_states,
        product_states=result.stats.product_states,
        pruned_states=result.stats.pruned_states,
        pruned_by_abstraction=sum(guide.pruned_states for guide in result.stats.guides[1:]),
        proved_invariant=PROVED in result.stats.reduction,
        seconds=result.stats.seconds,
        reductions=tuple(name for name, on in used.items() if on),
        permuted=tuple(re.findall(r"\d × (\w+)", stats.symmetry)),
        parallel_threads=stats.parallel.threads if stats.parallel else 0,
    )


# What follows runs in a worker.


_max_memory = cache(default_max_memory)


@lru_cache(maxsize=2)
def _loaded(text: str, file: str, defines: tuple[tuple[str, str], ...]) -> Model:
    return load_text(text, file, dict(defines))


def _model(question: Question) -> Model:
    return _loaded(question.text, question.file, question.defines)


def _ask_lazymc(question: Question, seconds: float) -> Result:
    return _check(_model(question), [question.asked], question, seconds)[0]


def _ask_beside(question: Question, seconds: float) -> Result:
    """Reads the model afresh, so that another property is the first to be resolved and compiled."""
    model = load_text(question.text, question.file, dict(question.defines))
    names = {*SAFETY, *model.claim_names()}
    first, *rest = (Named(each) if each in names else each for each in question.beside)
    return _check(model, [first, question.asked, *rest], question, seconds)[1]


def _check(model: Model, asked: list[str | Named], how: Question, seconds: float) -> list[Result]:
    options = vars(replace(how.options, timeout=seconds, max_memory=_max_memory()))
    with thresholds(eager=how.eager, optimistic_states=how.optimistic_states):
        return lazymc.check_all(model, asked, **options)


@lru_cache(maxsize=1)
def _walked(question: Question, most: int) -> tuple[View, Graph, Term | None]:
    prop = resolve(question.asked, _model(question))
    if prop.unsupported:
        raise LimitReached(prop.unsupported)
    if prop.automaton is not None:
        raise LimitReached("it is asked about formulas only, and this property is an automaton")
    atoms = atoms_of(prop.formula) if prop.formula else ()
    fair = None if prop.watched else question.options.fair
    if fair == "steps":
        raise LimitReached("it is not asked about fairness between options")
    view = View(prop.model, atoms, fair, prop.watched, prop.stutter, twin=bool(question.twin))
    return view, whole(view, most), prop.formula


def _walk(question: Question, most: int) -> None:
    _walked(question, most)


def _ask_spot(question: Question, found: Counterexample | None, budget: Budget) -> _Reply:
    from lazymc.oracles import spot

    view, graph, formula = _walked(question, budget.states)
    answer = spot.decide(view, graph, formula, budget.states)
    return answer, spot.objection(view, formula, found, budget.states) if found else ""


def _ask_spin(question: Question, found: Counterexample | None, budget: Budget) -> _Reply:
    prop = resolve(question.asked, _model(question))
    fair = None if prop.watched else question.options.fair
    if fair not in (None, "weak"):
        raise LimitReached(f"it has no {fairness_name(fair)}")
    asked = prop.formula if prop.kind == "formula" and prop.formula else prop.name
    settings = spin.Settings(
        defines=dict(question.defines), timeout=budget.seconds, pan_flags=_PAN_FLAGS
    )
    with TemporaryDirectory() as folder:
        path = Path(question.file) if question.on_disk else Path(folder, "model.pml")
        if not question.on_disk:
            path.write_text(question.text, encoding="utf-8")
        outcome = spin.check(path, asked, settings, weakly_fair=fair == "weak")
    if outcome.verdict == "unknown":
        raise LimitReached(outcome.reason)
    states, seconds = outcome.states, outcome.search_seconds
    return Answer("SPIN", outcome.verdict, product_states=states, seconds=seconds), ""


_Ask = Callable[[Question, Counterexample | None, Budget], _Reply]
_ORACLES: dict[Oracle, tuple[str, _Ask, float]] = {
    "spot": ("Spot", _ask_spot, 0),
    "spin": ("SPIN", _ask_spin, _GRACE),
}
