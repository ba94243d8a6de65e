"""Counterexamples that end at the bug, are short, and are not lost."""

from pathlib import Path

import pytest

import lazymc
from lazymc import Named
from lazymc.checker import shorten, violation
from lazymc.errors import LimitReached
from tests.cli.command import run, saved
from tests.promela.twins import model_of

CASES = Path(__file__).parent / "cases"


def trace(file, *formula, **options):
    return lazymc.check(CASES / file, *formula, **options).counterexample


def steps(found):
    return len(found.prefix) + len(found.cycle) - (not found.cycle)


def test_a_broken_invariant_ends_at_the_step_that_breaks_it():
    found = trace("hidden_violation.pml", property="dry")
    assert (steps(found), found.cycle, found.prefix[-1].changes) == (40, (), {"spill": "true"})
    lines = run("check", CASES / "hidden_violation.pml", "--property", "dry").out.splitlines()
    marked = lines.index(next(line for line in lines if "^^^ this step violates" in line))
    assert lines[marked - 2].split()[0] == "40"


@pytest.mark.parametrize("fair", [None, "weak", "strong", "steps"])
def test_a_crash_ends_the_trace_under_any_fairness(fair):
    asked = {"defines": {"FIXED": 1}}
    result = lazymc.check(CASES / "commit.pml", "G crashes == 0", fair=fair, **asked)
    found = result.counterexample
    assert (steps(found), found.cycle, found.prefix[-1].changes["crashes"]) == (8, (), "1")
    assert lazymc.replay(CASES / "commit.pml", result, **asked)


def test_a_bad_prefix_may_go_round_a_loop(tmp_path):
    model = saved(tmp_path, "m.txt", "init a\natoms q\na: p -> a")
    found = lazymc.check(model, "G (p -> X X X q) & F G q").counterexample
    assert (len(found.prefix), found.cycle) == (4, ())


def test_a_bad_prefix_of_a_hoa_model_starts_a_fair_run(tmp_path):
    text = """HOA: v1 Start: 0 AP: 1 "p" Acceptance: 1 Inf(0) --BODY--
        State: [0] 0 1 2  State: [!0] 1 1  State: [0] 2 3  State: [!0] 3 3 {0} --END--"""
    model = saved(tmp_path, "m.hoa", text)
    result = lazymc.check(model, "G p", shortest=True)
    assert [step.state for step in result.counterexample.prefix] == ["0", "2", "3"]
    assert lazymc.replay(model, result)
    model.write_text(text.replace("3 {0}", "3").replace("1 1 ", "1 1 {0}"))
    assert "no fair run" in lazymc.replay(model, result).reason


def test_a_near_violation_is_found_beside_an_endless_branch():
    assert steps(trace("near_violation_missed.pml", property="quiet", max_states=100_000)) == 4


def test_shortest_counts_the_steps_of_the_model_as_written():
    found = trace("shortest.pml", property="assertions", shortest=True)
    assert (steps(found), found.shortest) == (6, True)


def test_the_default_trace_of_a_protocol_is_short():
    assert steps(trace("commit_assert.pml", property="assertions", defines={"FIXED": 1})) == 113


def test_a_trace_says_when_a_shorter_one_may_exist(monkeypatch):
    words = ["check", CASES / "shortest.pml", "--property", "assertions"]
    assert "may exist" not in run(*words).out
    monkeypatch.setattr(shorten, "_NATIVE_STATES", 0)
    monkeypatch.setattr(shorten, "_FOR_EACH_STEP", 0)
    assert "a shorter counterexample may exist" in run(*words).out
    assert "may exist" not in run(*words, "--shortest").out


def test_the_shortest_loop_is_shown_with_the_states_own_labels():
    found = trace("vending.txt", "G F p")
    assert [(step.state, step.labels) for step in found.cycle] == [("idle", ("ready",))]
    assert "idle  {ready}" in run("check", CASES / "vending.txt", "G F p").out


def test_a_long_trace_is_rebuilt_and_replayed():
    found = trace("long_trace.pml", property="deadlock", timeout=20)
    assert (steps(found), found.prefix[-2].changes) == (90_001, {"init[0]:n": "30000"})


@pytest.mark.parametrize("limit", [LimitReached("the time is up"), KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("stage", ["realise", "shorten", "objection"])
def test_no_limit_loses_a_violation(monkeypatch, stage, limit):
    def stop(*_):
        raise limit

    owners = {"realise": shorten, "shorten": shorten.Shortener, "objection": violation}
    monkeypatch.setattr(owners[stage], stage, stop)
    result = lazymc.check(CASES / "shortest.pml", property="assertions", shortest=True)
    assert result.verdict == "violated" and result.warnings
    assert (result.counterexample is not None) == (stage == "shorten")


def test_a_failed_assertion_ends_the_trace_though_later_steps_were_merged_with_it():
    text = "init { byte n; do :: n++; assert(n != 3) od }"
    found = lazymc.check(model_of(text), property="assertions").counterexample
    assert found.prefix[-1].actions[0].text == "assert(n != 3)" and found.problem


def test_a_deadlock_says_who_waits_for_what():
    out = run("check", CASES / "initial_deadlock.pml", "--property", "deadlock").out
    assert "buyer[1] waits at initial_deadlock.pml:2 for 'stock != 0', with stock=0" in out
    text = """chan c = [1] of { byte }; chan r = [0] of { bit }; byte a[2]
        active proctype p() { byte i = 1; c!7; if :: c!8 :: r?1 :: a[i] > 0 fi }
        active proctype idle() { end: false }"""
    (wait,) = lazymc.check(model_of(text), property="deadlock").counterexample.blocked
    assert (wait.process, wait.statements) == ("p[0]", ("c!8", "r?1", "a[i] > 0"))
    assert wait.values == {"c": "[7] (full)", "r": "(rendezvous)", "a[1]": "0", "i": "1"}


def problems(text, name, **options):
    results = lazymc.check_all(model_of(text), [Named(name)], all=True, **options)
    assert all(lazymc.replay(model_of(text), result) for result in results)
    return sorted(result.counterexample.problem.partition(": ")[2] for result in results)


def test_all_reports_each_assertion_once():
    done = run("check", CASES / "all_violations.pml", "--all", "--json")
    assert done.verdicts() == ["violated"] * 3 + ["holds"]
    found = [each["counterexample"]["problem"].split()[-1] for each in done.json()["results"][:3]]
    assert found == ["0)", "5)", "0)"]


def test_all_goes_on_past_a_failed_assertion_and_inside_an_atomic_sequence():
    text = """byte x, a[2]; int count
        active [2] proctype p() { do :: x = (x + 1) % 5; count++; atomic {
            assert(x != 1); assert(x % 2 == 0) }; a[x] = 0 od }"""
    assert problems(text, "assertions") == [
        "assertion violated: assert(x != 1)",
        "assertion violated: assert(x % 2 == 0)",
        "the index 2 of 'a' is not from 0 to 1, in: a[x] = 0",
    ]


def test_all_tells_deadlocks_apart_by_where_processes_wait():
    text = "byte x; init { select (x : 0 .. 9); if :: x < 5 -> x == 20 :: else -> x == 30 fi }"
    assert len(problems(text, "deadlock")) == 2


def test_all_keeps_what_it_found_before_a_limit():
    text = "int n; init { do :: n++; assert(n != 3) od }"
    (result,) = lazymc.check_all(model_of(text), [Named("assertions")], all=True, max_states=500)
    assert result.verdict == "violated" and "there may be more" in result.warnings[0]


def test_a_witness_is_a_run_that_satisfies_the_formula(tmp_path):
    model = CASES / "vending.txt"
    assert run("check", model, "F (busy & X G busy)", "--witness").status == 0
    none = run("check", model, "F (p & busy)", "--witness")
    assert none.status == 1 and "no run satisfies" in none.out
    done = run("check", model, "F p", "--witness", "--json")
    (result,) = done.json()["results"]
    assert [step["state"] for step in result["counterexample"]["prefix"]][-1] == "refund"
    assert run("replay", model, saved(tmp_path, "r.json", done.out)).status == 0
    assert run("check", model, "--property", "deadlock", "--witness").status == 2
    blocks = run("check", CASES / "near_violation_missed.pml", "--witness", "--max-states", 99)
    assert "quiet (on some run)" in blocks.out and "assertions" not in blocks.out


def test_loop_bookkeeping_is_folded_into_the_next_step():
    words = ["check", CASES / "hidden_violation.pml", "--property", "dry"]
    folded = run(*words).out
    assert "/* next */" not in folded and "init[0]:i=10, level=10" in folded
    assert "/* next */" in run(*words, "--full-trace").out


def test_unknown_says_what_makes_the_states_many():
    result = lazymc.check(CASES / "near_violation_missed.pml", "G ticks != -1", max_states=5000)
    progress, sample, remedy, *_ = result.advice
    assert "expanded 5,000 states" in progress and ": ticks (" in sample and "bound ticks" in remedy
