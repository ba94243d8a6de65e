"""What the checker makes of models with processes: fairness, faults, and shared safety searches."""

import lazymc
from tests.promela.twins import model_of

ALWAYS_ABLE = """bit done;
active proctype busy() { do :: skip; skip od }
active proctype patient() { done = 1 }"""
NOW_AND_THEN_ABLE = """bit gate, done;
active proctype busy() { do :: gate = 1 - gate od }
active proctype patient() { atomic { gate; done = 1 } }"""
RENDEZVOUS = """chan c = [0] of { bit }; bit done;
active proctype server() { do :: c ? _ od }
active proctype greedy() { do :: c ! 0 od }
active proctype patient() { c ! 1; done = 1 }"""


def verdicts(text):
    model = model_of(text)
    return [lazymc.check(model, "F done", fair=fair).verdict for fair in (None, "weak", "strong")]


def test_weak_fairness_serves_a_process_that_can_always_move():
    assert verdicts(ALWAYS_ABLE) == verdicts(RENDEZVOUS) == ["violated", "holds", "holds"]


def test_only_strong_fairness_serves_a_process_that_can_move_now_and_then():
    assert verdicts(NOW_AND_THEN_ABLE) == ["violated", "violated", "holds"]


def test_a_starving_counterexample_names_the_process_and_the_flag():
    (warning,) = lazymc.check(model_of(ALWAYS_ABLE), "F done").warnings
    assert "starves patient[1]" in warning and "--fair weak" in warning
    (warning,) = lazymc.check(model_of(NOW_AND_THEN_ABLE), "F done", fair="weak").warnings
    assert "--fair strong" in warning


def test_a_bad_prefix_needs_no_fair_cycle():
    result = lazymc.check(model_of(ALWAYS_ABLE), "done", fair="weak")
    assert (len(result.counterexample.prefix), result.counterexample.cycle) == (1, ())
    assert lazymc.replay(model_of(ALWAYS_ABLE), result).fits


def test_replay_refuses_an_unfair_run():
    from dataclasses import replace

    result = lazymc.check(model_of(ALWAYS_ABLE), "F done")
    assert lazymc.replay(model_of(ALWAYS_ABLE), result).fits
    assert (
        "not fair" in lazymc.replay(model_of(ALWAYS_ABLE), replace(result, fairness="weak")).reason
    )


def test_assertions_and_deadlock_are_each_decided_on_their_own():
    for body, expected in {
        "skip": ["holds", "holds"],
        "assert(false)": ["violated", "holds"],
        "false": ["holds", "violated"],
        "assert(false); false": ["violated", "violated"],
        "if :: skip; false :: skip; skip; assert(false) fi": ["violated", "violated"],
    }.items():
        model = model_of(f"init {{ {body} }}")
        results = lazymc.check_all(model)
        assert [result.verdict for result in results] == expected, body
        assert all(lazymc.replay(model, r).fits for r in results if r.counterexample)


def test_a_fault_violates_assertions_and_leaves_the_rest_unknown():
    model = model_of("byte n = 2; init { do :: n = 4 / n - 2 od }")
    asked = [lazymc.Named("assertions"), lazymc.Named("deadlock"), "G (n != 1)"]
    results = lazymc.check_all(model, asked, prune=False)
    assert [result.verdict for result in results] == ["violated", "unknown", "unknown"]
    assert all("zero" in text for text in (results[0].counterexample.problem, results[2].reason))


def test_a_counterexample_that_avoids_the_fault_still_counts():
    model = model_of("byte n; init { if :: n = 1 / n :: n = 1 fi }")
    assert lazymc.check(model, "G (n == 0)").verdict == "violated"


def test_an_atom_that_faults_proves_nothing():
    model = model_of("byte i, a[2]; init { i = 1; i = 2 }")
    assert lazymc.check(model, "G (a[i] == 0)", prune=False).verdict == "unknown"
    assert lazymc.check(model, "G (a[i] == 0)").verdict == "unknown"


def test_a_model_that_outgrows_its_room_is_searched_whole():
    text = """byte made;
        proctype cell(byte n) { made++; if :: n > 0 -> run cell(n - 1) :: else fi; false }
        init { run cell(20) }"""
    assert lazymc.check(model_of(text), "F (made == 21)").verdict == "holds"
    assert lazymc.check(model_of(text), "G (made < 21)").verdict == "violated"


def test_replay_does_not_take_a_fault_for_a_step():
    text = "byte i, a[2]; init { do :: a[i + K] = 0 od }"
    result = lazymc.check(model_of(text.replace("K", "0")), "F (i == 1)")
    outcome = lazymc.replay(model_of(text.replace("K", "5")), result)
    assert not outcome.fits and "fault" in outcome.reason


def test_a_timeout_stops_a_search_within_a_few_slow_steps():
    text = """int n, i, sum;
        init { do :: n < 5000 -> n++ :: else -> d_step {
            for (i : 1 .. 5000000) { sum = sum * 31 + i / n }; n++ } od }"""
    result = lazymc.check(model_of(text), property="deadlock", reduce=False, timeout=1)
    # The first 10,000 states are quick, and each after them takes tens of milliseconds.
    assert "time limit" in result.reason and result.stats.product_states < 10_200
