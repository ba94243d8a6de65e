import signal
import sys
import time

import pytest

import lazymc
from lazymc.oracles import campaign, compare
from lazymc.oracles import spin as spin_oracle
from tests.cli.command import finish, run, saved, start

pytestmark = pytest.mark.usefixtures("spot")

PROGRAM = """\
#include "sizes.h"
byte n; bit done;
active proctype count() { do :: n = (n + 1) % N od }
active proctype finish() { done = 1 }
ltl bounded { [] (n < 3) }
never stuck { do :: n < 5 :: n >= 5 -> break od }
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "sizes.h").write_text("#ifndef N\n#define N 3\n#endif\n")
    (tmp_path / "count.pml").write_text(PROGRAM)
    return tmp_path / "count.pml"


@pytest.fixture
def without_spot(monkeypatch):
    monkeypatch.delitem(sys.modules, "lazymc.oracles.spot", raising=False)
    monkeypatch.setitem(sys.modules, "spot", None)


def hang(*_):
    time.sleep(1000)


def verdicts(done):
    return {answer["tool"]: answer["verdict"] for answer in done.json()["answers"]}


@pytest.mark.parametrize(("formula", "verdict"), [("G F p", "violated"), ("!p", "holds")])
def test_agreement_exits_with_0_whatever_the_verdict(formula, verdict, models):
    done = run("crosscheck", models / "model.txt", formula)
    heading, ours, spots, conclusion = done.out.splitlines()
    assert (done.status, conclusion) == (0, "agree")
    assert "product states" in heading
    assert (ours.split()[:2], spots.split()[:2]) == (["lazymc", verdict], ["Spot", verdict])


def test_a_model_can_come_from_standard_input():
    done = finish(start("crosscheck", "-", "G p", "--json", stdin=-1), b"init s\ns: p -> s\n")
    assert (done.status, verdicts(done)) == (0, {"lazymc": "holds", "Spot": "holds"})


@pytest.mark.usefixtures("spin")
@pytest.mark.parametrize(
    ("words", "verdict"),
    [(["F done", "--fair", "weak"], "holds"), (["--property", "bounded", "-D", "N=4"], "violated")],
)
def test_promela_is_put_to_spin_too(words, verdict, program):
    done = run("crosscheck", program, *words, "--json")
    assert (done.status, verdicts(done)) == (0, dict.fromkeys(["lazymc", "Spot", "SPIN"], verdict))


@pytest.mark.usefixtures("spin")
@pytest.mark.parametrize("words", [["X X n < 3"], ["F done", "--fair", "strong"]])
def test_a_question_that_spin_cannot_take_is_no_agreement(words, program):
    done = run("crosscheck", program, *words, "--json")
    assert done.status == 3
    assert verdicts(done) == {"lazymc": "holds", "Spot": "holds", "SPIN": "unknown"}
    assert run("crosscheck", program, *words, "--oracle", "spot").status == 0


@pytest.mark.parametrize(("formula", "status"), [("G (n < 3)", 0), ("G (n < 2)", 1)])
def test_the_oracle_is_asked_about_the_twin(formula, status, program):
    twin = program.with_name("twin.pml")
    twin.write_text(PROGRAM.partition("ltl")[0])
    words = ["--property", "bounded", "--twin", twin, "--twin-formula", formula]
    assert run("crosscheck", program, *words, "--oracle", "spot").status == status


@pytest.mark.parametrize(
    ("flag", "difference"),
    [
        ({"prune": False}, "pruning"),
        ({"reduce": False}, "reduction"),
        ({"order": "bfs"}, "the order"),
        ({"gid": "log"}, "the cycle test"),
        ({"seed": 1}, "the seed"),
        ({"threads": 2}, "the threads"),
    ],
)
def test_vary_names_the_flag_that_changes_a_verdict(flag, difference, models, monkeypatch):
    check_all = lazymc.check_all

    def wrong_under_the_flag(model, asked, **options):
        return check_all(model, ["true"] if flag.items() <= options.items() else asked, **options)

    monkeypatch.setattr(lazymc, "check_all", wrong_under_the_flag)
    assert run("crosscheck", models / "model.txt", "G F p").status == 0
    done = run("crosscheck", models / "model.txt", "G F p", "--vary", "--json")
    assert (done.status, done.json()["reason"]) == (1, f"the verdict depends on {difference}")


def test_a_never_claim_is_not_put_to_spot(program):
    done = run("crosscheck", program, "--property", "stuck", "--oracle", "spot")
    assert done.status == 3
    assert "automaton" in done.out.splitlines()[-1]


def test_a_model_too_large_for_spot_is_no_agreement(models):
    done = run("crosscheck", models / "model.txt", "G F p", "--max-states", 1)
    assert done.status == 3
    assert "more than 1 states" in done.out


def test_an_oracle_that_never_returns_is_no_agreement(models, monkeypatch, tmp_path):
    monkeypatch.setitem(compare._ORACLES, "spot", ("Spot", hang, -59.9))
    done = run("crosscheck", models / "model.txt", "G F p")
    assert done.status == 3
    assert "Spot gave no verdict: the time limit" in done.out
    done = run("crosscheck", "--random", 2, "--kind", "kripke", "--save", tmp_path, "--json")
    assert (done.status, done.json()["agree"], done.json()["undecided"]) == (3, 0, 2)


@pytest.mark.usefixtures("without_spot")
def test_a_missing_spot_gets_advice(models):
    one, many = run("crosscheck", models / "model.txt", "G F p"), run("crosscheck", "--random", 1)
    assert (one.status, many.status) == (3, 2)
    for text in (one.out, many.err):
        assert "lazymc[spot]" in text
        assert "spottl" in text


def test_a_missing_spin_gets_advice_and_counts_only_if_asked_for(program, monkeypatch):
    monkeypatch.setattr(spin_oracle, "installed", lambda: False)
    unasked = run("crosscheck", program, "G n < 3")
    asked = run("crosscheck", program, "G n < 3", "--oracle", "spin")
    assert (unasked.status, asked.status) == (0, 3)
    assert "apt install spin" in unasked.err
    assert "apt install spin" in asked.out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "exactly one property"),
        (["MODEL"], "exactly one property"),
        (["MODEL", "p", "--property", "deadlock"], "exactly one property"),
        (["MODEL", "G F pp"], "did you mean 'p'"),
        (["MODEL", "p", "--oracle", "spin"], "only Promela"),
        (["MODEL", "p", "--fair", "weak"], "processes"),
        (["MODEL", "p", "--jobs", "2"], "--random"),
        (["MODEL", "--random", "5"], "draws its own"),
        (["--random", "5", "--order", "bfs"], "draws its own"),
        (["--random", "5", "--vary"], "draws its own"),
        (["MODEL", "p", "--twin-formula", "p"], "needs a twin"),
        (["--random", "0"], "--random"),
        (["--random", "5", "--jobs", "999"], "too many"),
        (["--random", "5", "--save", "MODEL"], "cannot be saved"),
    ],
)
def test_bad_input_exits_with_2(words, complaint, models):
    done = run("crosscheck", *[models / "model.txt" if w == "MODEL" else w for w in words])
    assert (done.status, done.out) == (2, "")
    assert complaint in done.err


def test_a_campaign_counts_the_same_on_any_number_of_jobs_and_saves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alone = run("crosscheck", "--random", 40, "--seed", 7)
    together = run("crosscheck", "--random", 40, "--seed", 7, "--jobs", 3)
    assert (alone.status, together.status) == (0, 0)
    assert alone.out.splitlines()[:-1] == together.out.splitlines()[:-1]
    assert "40 cases from seed 7: 40 agree, 0 disagree, 0 undecided" in alone.out
    assert not list(tmp_path.iterdir())


def test_an_interrupted_campaign_is_no_agreement_and_keeps_its_counts(monkeypatch):
    draw = campaign.random_cases

    def interrupting(seed, number, *arguments, **settings):
        if number == 5:
            signal.raise_signal(signal.SIGTERM)
        return draw(seed, number, *arguments, **settings)

    monkeypatch.setattr(campaign, "random_cases", interrupting)
    done = run("crosscheck", "--random", 100, "--kind", "kripke", "--json")
    assert (done.status, done.json()["agree"], done.json()["reason"]) == (3, 5, "interrupted")


def test_a_bad_prefix_is_not_held_against_letters_that_a_twin_cannot_have(tmp_path):
    model = saved(tmp_path, "m.pml", "bit a, b; init { skip }")
    twin = ["--twin", model, "--twin-formula", '!G ("a || b" | !a)']
    assert run("crosscheck", model, "!G (a | b | !a)", *twin, "--oracle", "spot").status == 0


def test_a_fault_is_not_followed_by_letters_that_a_twin_cannot_have(tmp_path):
    model = saved(tmp_path, "m.pml", "bit a, b; init { a = 1 / b }")
    twin = ["--twin", model, "--twin-formula", 'G ("a || b" | !a)']
    assert run("crosscheck", model, "G (a | b | !a)", *twin, "--oracle", "spot").status == 0
