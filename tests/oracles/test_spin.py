from dataclasses import replace

import pytest

from lazymc.ltl import terms
from lazymc.oracles import spin as oracle
from tests.promela.programs import QUICK, saved

pytestmark = pytest.mark.usefixtures("spin")

COUNTER = "byte x; init { do :: x < N -> x++ :: else -> assert(x < 3); break od }\n"
THREE = replace(QUICK, defines={"N": "3"})


def test_one_verifier_answers_all_safety_questions(tmp_path):
    path = saved(tmp_path, COUNTER, "a b; $(c) 'é'.pml")
    count, assertions, deadlock = oracle.safety(path, ["states", "assertions", "deadlock"], THREE)
    assert (count.states, assertions.verdict, deadlock.verdict) == (10, "violated", "holds")
    assert count.peak_memory > 0


def test_a_formula_is_not_violated_by_an_assertion_of_the_model(tmp_path):
    formula = terms.always(terms.atom("x <= 3"))
    assert oracle.check(saved(tmp_path, COUNTER), formula, THREE).verdict == "holds"


def test_weak_fairness_is_passed_on(models):
    outcome = oracle.check(models / "peterson.pml", "no_starvation", QUICK, weakly_fair=True)
    assert outcome.verdict == "holds"


@pytest.mark.parametrize(
    ("text", "settings", "reason"),
    [
        ("byte x; init { do :: x++ od }", replace(QUICK, pan_flags=["-m9"]), "depth too small"),
        ("init { skip }", replace(QUICK, timeout=1e-4), "took more than"),
        ("init { oops }", QUICK, "spin failed"),
        ("#define C(w) c_##w\ninit { C(code) { ; } }", QUICK, "embedded C"),
        ("init { skip }", replace(QUICK, compiler="no-such-compiler"), "cannot run"),
    ],
)
def test_an_incomplete_run_decides_nothing(tmp_path, text, settings, reason):
    outcome = oracle.check(saved(tmp_path, text), "assertions", settings)
    assert outcome.verdict == "unknown"
    assert reason in outcome.reason
