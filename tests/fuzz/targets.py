"""One target for each parser. It reads a file as the command would, and uses what it has read."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import lazymc
from lazymc import regex
from lazymc.automata.hoa import read_automaton
from lazymc.automata.lazy import LazyAutomaton
from lazymc.batch.jobs import read_jobs
from lazymc.errors import InputError, LimitReached
from lazymc.frontends.hoa import read_hoa_model
from lazymc.frontends.kripke import read_kripke
from lazymc.frontends.model import Query
from lazymc.gid import Gid, InvalidUpdate
from lazymc.gid.trace import read_trace
from lazymc.inputs import read_text
from lazymc.limits import enforce
from lazymc.load import language_of
from lazymc.ltl.parser import parse
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.petri.model import read_pnml
from lazymc.promela.model import read_promela
from lazymc.report.json_format import read_run
from tests.fuzz import seeds
from tests.fuzz.confine import confined


class Target(NamedTuple):
    read: Callable[[str], None]
    seeds: Callable[[], list[str]]


def prepare(folder):
    """Writes the files that the seeds refer to."""
    for name, text in seeds.NEIGHBOURS.items():
        Path(folder, name).write_text(text, encoding="utf-8")


def feed(target, data, folder):
    """The refusal, or "" for a result. Whatever this raises is a finding."""
    path = Path(folder, "input")
    path.write_bytes(data)
    try:
        with confined(folder):
            target.read(str(path))
    except InputError as error:
        assert error.cause, "an error has no cause"
        return str(error)
    return ""


def _look_at(model):
    for start in model.initial()[:3]:
        for move in model.moves(start.target)[:3]:
            model.describe(move.target)
            model.variables(move.target)


def _ltl(path):
    text = read_text(path)
    with suppress(InputError):
        parse(text, dialect="spin")
    formula, printed = parse(text), None
    with suppress(InputError):
        printed = parse(str(formula))
    assert printed is formula, "the formula does not survive being printed"
    LazyAutomaton(formula)


def _ltl_over_promela(path):
    parse(read_text(path), _program().vocabulary)


@cache
def _program():
    return read_promela(seeds.NEIGHBOURS["small.pml"], "small.pml")


def _kripke(path):
    text = read_text(path)
    language_of(text)
    _look_at(read_kripke(text, path))


def _hoa(path):
    text = read_text(path)
    with suppress(InputError):
        _look_at(read_hoa_model(text, path))
    automaton = read_automaton(text, path, Vocabulary())
    for state in automaton.initial[:3]:
        automaton.step(state, 0)


def _promela(path):
    model = read_promela(read_text(path), path)
    for name in model.default_claims():
        model.claim(name)
    # A model may loop within one step, and that is no hang of ours if a limit can stop it.
    with suppress(LimitReached), enforce(timeout=0.5):
        _look_at(model)


def _pnml(path):
    model = read_pnml(read_text(path), path)
    _look_at(model)
    space = model.space(Query())
    space.successors(space.initial()[0].state)


def _contest(path):
    for each in lazymc.formulas_in(path):
        formula = parse(getattr(each, "formula", each), _net().vocabulary)
        assert parse(str(formula), _net().vocabulary) is formula, (
            "it does not survive being printed"
        )


@cache
def _net():
    return read_pnml(seeds.WORKSHOP, "workshop.pnml")


def _regex(path):
    with suppress(LimitReached):
        regex.empty(read_text(path, verbatim=True), max_states=20)


def _smtlib(path):
    with suppress(LimitReached):
        regex.solve(read_text(path, verbatim=True), file=path, max_states=20)


def _trace(path):
    with suppress(InvalidUpdate):
        Gid().update(read_trace(path))


def _saved(path):
    for result in read_run(read_text(path, verbatim=True), path).results:
        if result.counterexample:
            lazymc.replay(Path(path).with_name("model.txt"), result)


TARGETS = {
    "ltl": Target(_ltl, seeds.formulas),
    "atoms": Target(_ltl_over_promela, seeds.formulas_over_promela),
    "kripke": Target(_kripke, seeds.kripke),
    "hoa": Target(_hoa, seeds.hoa),
    "promela": Target(_promela, seeds.promela),
    "pnml": Target(_pnml, seeds.nets),
    "contest": Target(_contest, seeds.formulas_over_nets),
    "regex": Target(_regex, seeds.patterns),
    "smtlib": Target(_smtlib, seeds.scripts),
    "trace": Target(_trace, seeds.traces),
    "saved": Target(_saved, seeds.saved_runs),
    "batch": Target(read_jobs, seeds.batches),
}
