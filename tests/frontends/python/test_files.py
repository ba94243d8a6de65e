"""`model.py:Name` in each command."""

import os

import pytest

from tests.cli.command import run, saved, spawn

MODEL = """\
from __future__ import annotations
from dataclasses import dataclass
from parts.names import NAMES

print("loading")

@dataclass(frozen=True)
class Bag:
    items: frozenset[str] = frozenset()

class Filling:
    def __init__(self, size=2, idle=True):
        self.size, self.idle = size, idle

    def initial(self):
        return Bag()

    def steps(self, bag):
        assert len(bag.items) < 5, "too many"
        if self.idle:
            yield "Idle", bag
        for name in NAMES[: self.size]:
            yield f"Add({name})", Bag(bag.items | {name})

    def labels(self, bag):
        return {"full": len(bag.items) == self.size}

def make(size):
    return Filling(size)

one = Filling(1)

if __name__ == "__main__":
    raise SystemExit("run as a script")
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "nowhere")
    saved(tmp_path, "parts/__init__.py", "")
    saved(tmp_path, "parts/names.py", "NAMES = 'abcdefg'")
    return saved(tmp_path, "bag.py", MODEL)


@pytest.mark.parametrize(
    ("words", "states"),
    [(["Filling"], 4), (["Filling", "-D", "size=3"], 8), (["make", "-Dsize=4"], 16), (["one"], 2)],
)
def test_a_name_is_a_class_a_function_or_an_object(file, words, states):
    assert run("explore", f"{file}:{words[0]}", *words[1:], "--json").json()["states"] == states


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ([], 1),
        (["--fair", "weak"], 0),
        (["--fair-step", "Add=weak"], 0),
        (["--fair-step", "Add(a)=strong"], 1),
        (["--fair-step", "Add"], 2),
    ],
)
def test_fairness_is_for_every_name_or_for_those_picked(file, flags, status):
    assert run("check", f"{file}:Filling", "F full", *flags).status == status


def test_with_no_formula_it_checks_assertions_and_deadlock(file):
    done = run("check", f"{file}:Filling", "-D", "size=5", "--json")
    assert (done.status, done.verdicts()) == (1, ["violated", "unknown"])
    assert (
        "bag.py:19: assertion failed: too many"
        in done.json()["results"][0]["counterexample"]["problem"]
    )


def test_a_trace_replays_in_a_process_that_orders_sets_otherwise(file, tmp_path):
    def seeded(seed, *words):
        return spawn(*words, env={**os.environ, "PYTHONHASHSEED": str(seed)})

    found = seeded(1, "check", f"{file}:Filling", "G !full", "-D", "size=4", "--json")
    result = saved(tmp_path, "result.json", found.out)
    assert seeded(2, "replay", f"{file}:Filling", result).status == 0
    file.write_text(MODEL.replace("Add(", "Put("))
    assert "step 1: the model has no step Add(a)" in run("replay", f"{file}:Filling", result).out


def test_a_simulation_shows_names_and_fails_at_an_assert(file):
    done = run("simulate", f"{file}:Filling", "-D", "size=5", "-D", "idle=False")
    assert done.status == 1
    assert "Add(a)" in done.out
    assert "assertion failed: too many" in done.err


def test_a_report_has_the_steps_and_the_source(file, tmp_path):
    run("check", f"{file}:Filling", "G !full", "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Add(b)" in page
    assert "for name in NAMES" in page
    assert "overwrite an input" in run("check", f"{file}:Filling", "--report", file).err


def test_a_batch_takes_the_modules_that_the_file_imports(file, tmp_path):
    jobs = """[[job]]
        model = "b*.py:Filling"
        defines = { size = [1, 2], idle = false }
        fair_steps = { Add = "weak" }
        formula = "F full"
        expect = "holds"
    """
    done = run("batch", saved(tmp_path, "jobs.toml", jobs), "--json")
    assert [row["verdict"] for row in done.json()["results"]] == ["holds", "holds"]


@pytest.mark.parametrize(
    ("ending", "flags", "words"),
    [
        ("", [], "bag.py:Filling to run the file"),
        (":Filing", [], "did you mean 'Filling'?"),
        (":Nothing", [], "its models are: Filling, one"),
        (":Filling", ["-D", "sise=3"], "did you mean 'size'?"),
        (":make", [], "it takes size"),
        (":one", ["-D", "size=3"], "'one' is an object"),
        (":Bag", [], "no method initial()"),
        (":Filling", ["-D", "size=two"], "raised TypeError"),
    ],
)
def test_a_wrong_name_or_argument_is_explained(file, ending, flags, words):
    done = run("check", f"{file}{ending}", *flags)
    assert done.status == 2
    assert words in done.err


@pytest.mark.parametrize(
    ("text", "words"),
    [("x = (\n", "bad.py:1: '(' was never closed"), ("\nimport nothing_here", "bad.py:2: running")],
)
def test_a_file_that_does_not_run_is_explained(tmp_path, text, words):
    done = run("check", f"{saved(tmp_path, 'bad.py', text)}:Model")
    assert done.status == 2
    assert words in done.err
