"""Every answer that the corpus records from SPIN, through the public API."""

import json
import os
from pathlib import Path

import pytest

import lazymc
from lazymc.frontends.promela.model import read_promela
from lazymc.inputs import read_text

SMALL = 600
"""Rows with at most this many states, and the corner cases, are tested by default."""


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


@pytest.mark.parametrize("row", rows())
def test_a_model_gets_spins_count_and_verdicts(corpus, row):
    path = corpus / "promela" / row["model"]
    expected = {lazymc.Named(claim["name"]): claim["verdict"] for claim in row.get("claims", ())}
    if "assertions" in row:
        expected[lazymc.Named("assertions")] = row["assertions"]
    if "deadlock" in row:
        expected[lazymc.Named("deadlock")] = "violated" if row["deadlock"] else "holds"
    expected |= {entry["formula"]: entry["verdict"] for entry in row.get("ltl", ())}
    results = lazymc.check_all(path, list(expected))
    assert dict(zip(expected, (result.verdict for result in results), strict=True)) == expected
    for claim in row.get("claims", ()):
        if "weakly_fair" in claim:
            result = lazymc.check(path, property=claim["name"], fair="weak")
            assert result.verdict == claim["weakly_fair"], claim["name"]
    if "states" in row:
        assert lazymc.explore(path).states == row["states"]


def test_every_model_of_the_corpus_and_its_claims_can_be_read(corpus):
    lines = (corpus / "promela" / "expected.jsonl").read_text().splitlines()
    for row in map(json.loads, lines):
        path = corpus / "promela" / row["model"]
        model = read_promela(read_text(path), str(path), {})
        claims = {model.claim(name).name for name in model.default_claims()}
        assert claims >= {claim["name"] for claim in row.get("claims", ())}
