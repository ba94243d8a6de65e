"""Properties take turns, and safety properties share one search where it is the same."""

from pathlib import Path

import pytest

import lazymc
from lazymc import Named
from lazymc.checker import decide, job, sharing
from lazymc.errors import OutOfMemory
from tests.promela.twins import model_of

DIALS = """byte a, b, t[40]; short idle
    active proctype p() { do :: a < 39 -> a++ :: a == 39 && b == 39 -> a = 0 :: t[a] = 0 od }
    active proctype q() { do :: b < a -> b++ :: b > a -> b = 0; idle = 1 - idle od }"""
SAFETY = [Named("assertions"), Named("deadlock")]


@pytest.fixture(autouse=True)
def shares_early(monkeypatch):
    monkeypatch.setattr(sharing, "_LARGE", 20)


def outcome(text, *asked):
    results = lazymc.check_all(model_of(text), asked, prune=False)
    alone = [lazymc.check_all(model_of(text), [each], prune=False)[0] for each in asked]
    assert [result.verdict for result in results] == [result.verdict for result in alone]
    return [(result.verdict, len(result.stats.shared_with)) for result in results]


def test_an_easy_property_is_answered_beside_three_that_use_up_the_time():
    path = Path(__file__).parent / "cases" / "commit.pml"
    results = lazymc.check_all(path, defines={"N": 5}, timeout=5)
    assert [result.verdict for result in results] == ["unknown"] * 3 + ["violated"]
    assert all(result.stats.product_states for result in results)


def test_invariants_share_the_search_for_assertions_and_deadlock():
    assert outcome(DIALS, *SAFETY, "G a < 40", "!F b > 39") == [("holds", 3)] * 4


def test_a_refuted_invariant_leaves_the_shared_search():
    found = outcome(DIALS, *SAFETY, "G a + b < 78", "G a < 40")
    assert found == [("holds", 2), ("holds", 2), ("violated", 0), ("holds", 2)]


def test_an_invariant_that_needs_more_states_searches_alone():
    assert outcome(DIALS, *SAFETY, "G idle < 2") == [("holds", 0)] * 3


def test_invariants_still_share_after_a_deadlock():
    text = DIALS.replace("-> a = 0 :: t[a] = 0", "-> false")
    found = outcome(text, Named("deadlock"), "G a != 50", "G a < 40")
    assert found == [("violated", 0), ("holds", 1), ("holds", 1)]


def test_a_fault_in_a_shared_search_proves_nothing():
    text = DIALS.replace("t[a]", "t[a + b / 39]")
    assert outcome(text, "G a < 40", "G b < 40") == [("unknown", 0)] * 2


def test_an_atom_that_may_fault_does_not_touch_the_assertions():
    assert outcome(DIALS, *SAFETY, "G t[a + b / 39] == 0") == [("holds", 0)] * 2 + [("unknown", 0)]


def test_a_search_that_runs_out_of_memory_beside_others_is_tried_alone(monkeypatch):
    monkeypatch.setattr(decide, "_TURN_SECONDS", 0)
    slices, calls = job.Attempt.slices, []

    def second_runs_out(self, name):
        calls.append(name)
        if len(calls) == 2:
            raise OutOfMemory("the memory limit of 1 MiB was reached")
        yield from slices(self, name)

    monkeypatch.setattr(job.Attempt, "slices", second_runs_out)
    asked = ["G (a == 39 -> a > 0 W a == 0)", "G (b == 39 -> b > 0 W b == 0)"]
    assert all(lazymc.check_all(model_of(DIALS), asked, prune=False))
    assert calls == [asked[0], asked[1], asked[1], asked[0]]


def test_searches_that_each_run_out_of_memory_start_again_only_once(monkeypatch):
    slices, calls = job.Attempt.slices, []

    def runs_out_beside_the_first(self, name):
        calls.append(name)
        if len(calls) > 1:
            raise OutOfMemory("the memory limit of 1 MiB was reached")
        yield from slices(self, name)

    monkeypatch.setattr(job.Attempt, "slices", runs_out_beside_the_first)
    results = lazymc.check_all(model_of(DIALS), ["G a < 40", "G b < 40"], prune=False)
    assert all("memory" in result.reason for result in results) and len(calls) == 4


def test_the_check_ends_even_if_no_result_can_be_put_together(monkeypatch):
    def no_memory(*_):
        raise MemoryError

    monkeypatch.setattr(job.Job, "results", no_memory)
    results = lazymc.check_all(model_of(DIALS), SAFETY)
    assert [(each.verdict, each.reason) for each in results] == [("unknown", "out of memory")] * 2


@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_an_invariant_is_not_proved_before_the_last_letters_are_judged(monkeypatch, stop):
    dismiss = sharing.Sharing._dismiss

    def stopped_at_the_end(self):
        if self._turns.attempt.decisive:
            raise stop
        return dismiss(self)

    monkeypatch.setattr(sharing.Sharing, "_dismiss", stopped_at_the_end)
    text = "byte x; active proctype p() { do :: x < 40 -> x++ :: x == 40 -> x = 0 od }"
    results = lazymc.check_all(model_of(text), ["G x < 40", "G x < 41"], prune=False)
    assert [result.verdict for result in results] == ["unknown", "unknown"]


def test_an_interrupt_does_not_hand_a_failed_assertion_to_the_invariants(monkeypatch):
    def interrupted(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(sharing.Sharing, "abandon", interrupted)
    text = "byte x; active proctype p() { do :: x < 99 -> x++ :: assert(x < 99) od }"
    results = lazymc.check_all(model_of(text), [Named("assertions"), "G x < 100"], prune=False)
    assert [result.verdict for result in results] == ["unknown", "unknown"]
