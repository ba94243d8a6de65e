"""What was made with release 0.1.0 still works."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lazymc
from tests.cli.command import run
from tests.release.formulas import RECORDED, reading, texts
from tests.release.record import CHECKS, FILES, OTHERS


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(lazymc.__file__).parent.parent), prepend=os.pathsep)
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


def saved(name):
    return json.loads((FILES / name).read_text())


def keys(value, path=""):
    """The path of each key. Those under `changes` and `defines` are the model's own names."""
    if isinstance(value, list):
        return {path, *(key for item in value for key in keys(item, path))}
    if isinstance(value, dict) and not path.endswith(("changes", "defines")):
        return {path, *(key for name in value for key in keys(value[name], f"{path}/{name}"))}
    return {path}


def test_the_program_still_runs():
    words = [sys.executable, FILES.parent / "program.py"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.stdout == "all is well\n", done.stderr


@pytest.mark.parametrize("name", CHECKS)
def test_saved_counterexamples_still_fit(name):
    done = run("replay", saved(name)["model"], name)
    expected = [f"still a counterexample: {each['property']}" for each in saved(name)["results"]]
    assert (done.status, done.out.splitlines()) == (0, expected)


@pytest.mark.parametrize("name", CHECKS | OTHERS)
def test_the_same_command_gives_the_saved_answers_and_keys(name):
    def answers(data):
        results = [(each["property"], each["verdict"]) for each in data.get("results", [])]
        counts = ("states", "transitions", "deadlocks", "live", "dead", "unknown", "open")
        return results, [
            data.get(key) for key in ("format", "verdict", "answer", "passed", *counts)
        ]

    old, new = saved(name), run(*shlex.split((CHECKS | OTHERS)[name]), "--json").json()
    assert answers(new) == answers(old)
    # Another search may leave a list empty, and then the keys of its items cannot show.
    present = keys(new)
    parents = {key.rpartition("/")[0] for key in present}
    assert {key for key in keys(old) - present if key.rpartition("/")[0] in parents} == set()


def test_the_journal_still_resumes(monkeypatch):
    # A new version number makes every check run again, by design.
    monkeypatch.setattr("lazymc.batch.task.VERSION", "0.1.0")
    done = run("batch", "jobs.toml", "--json", "--junit", "results.xml")
    assert [(r["status"], r["resumed"]) for r in done.json()["results"]] == [("passed", True)] * 4


def test_each_formula_that_the_release_read_is_read_as_before():
    recorded = (FILES / "readings.txt").read_text().splitlines()
    accepted = [pair for pair in zip(texts(RECORDED), recorded, strict=True) if pair[1]]
    assert len(accepted) > RECORDED / 2
    for (text, vocabulary), before in accepted:
        assert reading(text, vocabulary) == before, text
