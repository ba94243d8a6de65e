"""Every answer that the corpus records from SPIN, through the public API."""

import json
import os
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lazymc
from lazymc.frontends.model import STUTTER
from lazymc.inputs import read_text
from lazymc.oracles import spin as oracle
from lazymc.promela.model import read_promela
from tests.promela.programs import QUICK, all_moves, read, saved

SMALL = 600
"""Rows with at most this many states, and the corner cases, are tested by default."""

FALSE_CYCLE = "beem/frogs.1.pm", "(([] <> (a[3] == 2)) && ([] <> (y == 2))) -> ([] <> (x == 1))"
"""Recorded as violated, but it holds: SPIN can report a cycle in a final state that is none."""


def rows():
    folder = os.environ.get("LAZYMC_CORPUS")
    if not folder:
        return [pytest.param(None, id="no corpus")]
    lines = (Path(folder) / "promela" / "expected.jsonl").read_text().splitlines()
    found = []
    for row in map(json.loads, lines):
        small = row.get("states", SMALL + 1) <= SMALL or row["model"].startswith("spins/")
        found.append(pytest.param(row, id=row["model"], marks=[] if small else pytest.mark.sweep))
    return found


def assert_recorded_verdicts(path, row, **options):
    expected = {lazymc.Named(claim["name"]): claim["verdict"] for claim in row.get("claims", ())}
    if "assertions" in row:
        expected[lazymc.Named("assertions")] = row["assertions"]
    if "deadlock" in row:
        expected[lazymc.Named("deadlock")] = "violated" if row["deadlock"] else "holds"
    expected |= {entry["formula"]: entry["verdict"] for entry in row.get("ltl", ())}
    if row["model"] == FALSE_CYCLE[0]:
        expected[FALSE_CYCLE[1]] = "holds"
    results = lazymc.check_all(path, list(expected), **options)
    assert dict(zip(expected, (result.verdict for result in results), strict=True)) == expected
    for claim in row.get("claims", ()):
        if "weakly_fair" in claim:
            result = lazymc.check(path, property=claim["name"], fair="weak", **options)
            assert result.verdict == claim["weakly_fair"], claim["name"]


@pytest.mark.parametrize("row", rows())
def test_a_model_gets_spins_count_and_verdicts(corpus, row):
    path = corpus / "promela" / row["model"]
    assert_recorded_verdicts(path, row)
    if "states" in row:
        assert lazymc.explore(path).states == row["states"]


@pytest.mark.parametrize("row", rows())
def test_verdicts_are_the_same_unpruned_and_unreduced_on_two_threads(corpus, row):
    reduce = row.get("needs_reduction", False)
    path = corpus / "promela" / row["model"]
    assert_recorded_verdicts(path, row, prune=False, reduce=reduce, threads=2)


def test_the_row_with_a_false_cycle_has_no_run_that_meets_its_assumptions(corpus):
    model = read(read_text(corpus / "promela" / FALSE_CYCLE[0]))
    moves = all_moves(model, most=6000)
    final = {state for state, listed in moves.items() if listed[0].flags & STUTTER}
    graph = {state: {move.target for move in moves[state]} for state in moves.keys() - final}
    TopologicalSorter(graph).prepare()  # Raises if there is a cycle, so every run ends.
    assert final
    both = "a[3] == 2 && y == 2"
    assert not any(map(partial(model.with_atoms([both]).holds, both), final))


def test_spin_reports_a_false_cycle_on_a_small_model(spin, tmp_path):
    path = saved(
        tmp_path,
        "bit a, b; ltl p { !([] <> a && [] <> b) }\n"
        "init { a = 1; a = 0; if :: b = 1; b = 0; a = 1; a = 0 :: skip fi; b = 1; false }",
    )
    assert lazymc.check(path, property="p").verdict == "holds"
    if (outcome := oracle.check(path, "p", QUICK)).verdict == "holds":
        pytest.skip("this SPIN does not have the fault")
    assert outcome.reason == "acceptance cycle"


def test_every_model_of_the_corpus_and_its_claims_can_be_read(corpus):
    lines = (corpus / "promela" / "expected.jsonl").read_text().splitlines()
    for row in map(json.loads, lines):
        path = corpus / "promela" / row["model"]
        model = read_promela(read_text(path), str(path), {})
        claims = {name for name in model.default_claims() if model.claim(name)}
        assert claims >= {claim["name"] for claim in row.get("claims", ())}
