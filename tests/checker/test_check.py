import random
import threading

import pytest

import lazymc
from tests.search.spaces import Table, random_table


class Counter:
    """Counts up for ever, and may start again at any time."""

    atoms = ("zero", "three")

    def initial(self):
        return 0

    def successors(self, n):
        return [n + 1, 0]

    def labels(self, n):
        return {name for name, value in (("zero", 0), ("three", 3)) if n == value}


class Endless(Counter):
    def successors(self, n):
        return [n + 1]


def states(steps):
    return [step.state for step in steps]


def test_accepting_self_loop_is_a_counterexample():
    found = lazymc.check(Table({0: [1], 1: [1]}, {0: "p"}), "G F p").counterexample
    assert (states(found.prefix), states(found.cycle)) == (["0"], ["1"])


def test_a_state_with_no_successor_repeats_for_ever():
    model = Table({0: [1], 1: []}, {1: "p"})
    assert lazymc.check(model, "F G p").verdict == "holds"
    assert lazymc.check(model, "G F !p").verdict == "violated"
    assert states(lazymc.check(model, property="deadlock").counterexample.prefix) == ["0", "1"]


def test_the_lasso_is_short_although_the_search_went_the_long_way_round():
    size = 200
    edges = {n: [n + 1, size] for n in range(size)} | {size: [size]}
    edges |= {n: [n + 1] for n in range(1, size)}
    found = lazymc.check(Table(edges, dict.fromkeys(range(size), "p")), "G F p").counterexample
    assert (states(found.prefix), states(found.cycle)) == (["0"], [str(size)])


@pytest.mark.parametrize("order", ["guided", "bfs", "random"])
def test_a_violation_is_found_in_an_infinite_model(order):
    result = lazymc.check(Counter(), "F G !three", order=order, max_states=10_000)
    assert sorted(states(result.counterexample.cycle)) == ["0", "1", "2", "3"]


def test_a_violation_beside_an_infinite_branch_is_found():
    class Forked(Endless):
        def successors(self, n):
            return {0: [4, 1], 3: [3]}.get(n, [n + 1])

    assert lazymc.check(Forked(), "G !three", max_states=10_000).verdict == "violated"


def test_a_bad_prefix_with_no_cycle_behind_it_is_a_counterexample():
    result = lazymc.check(Endless(), "G !three")
    assert states(result.counterexample.prefix) == ["0", "1", "2", "3"]
    assert not result.counterexample.cycle
    assert lazymc.replay(Endless(), result).fits


def test_max_states_stops_at_exactly_that_many():
    result = lazymc.check(Endless(), "G F zero", max_states=777)
    assert (result.verdict, result.stats.product_states) == ("unknown", 777)
    assert "777 states" in result.reason


def test_a_search_that_needs_exactly_max_states_is_decided():
    assert lazymc.check(Table({0: [1], 1: [0]}, {}), "G !p", max_states=2).verdict == "holds"


def test_a_property_that_uses_up_the_time_does_not_hold_up_the_others():
    results = lazymc.check_all(Endless(), ["zero", "G F zero", "F zero"], timeout=2)
    assert [result.verdict for result in results] == ["holds", "unknown", "holds"]
    assert "time limit" in results[1].reason and results[1].stats.product_states > 0


def test_a_timeout_works_off_the_main_thread():
    results = []
    thread = threading.Thread(
        target=lambda: results.append(lazymc.check(Endless(), "G F zero", timeout=0.2)), daemon=True
    )
    thread.start()
    thread.join(60)
    assert "time limit" in results[0].reason


def test_one_run_is_reproducible():
    model = random_table(5, 300)
    first, second = (
        lazymc.check(model, "G (p -> X F (q & X p))", order="random", seed=9) for _ in range(2)
    )
    assert first.counterexample == second.counterexample
    assert first.stats.history == second.stats.history


def test_the_statuses_of_each_sample_add_up():
    stats = lazymc.check(random_table(2, 500, "pqr"), property="deadlock").stats
    assert all(each.unknown + each.dead == each.expanded for each in stats.history)
    assert stats.history[-1].dead == stats.dead_states == stats.product_states > 100


def test_assumptions_that_no_run_meets_are_warned_of():
    model = Table({0: [1], 1: [1]}, {0: "p"})
    (warning,) = lazymc.check(model, "G F p -> G F q").warnings
    assert "no run satisfies the assumptions" in warning
    assert not lazymc.check(model, "G F !p -> F G !p").warnings


def test_a_trigger_that_never_occurs_is_warned_of():
    model = Table({0: [1], 1: [0]}, {1: "q"})
    (warning,) = lazymc.check(model, "G (p -> F q)").warnings
    assert "the trigger p never occurs" in warning
    assert not lazymc.check(model, "G (q -> F !q)").warnings


def streett_ring(pairs, *, escape):
    """State 0 requests everything; state i answers request i. Only `escape` may go unanswered."""
    atoms = [f"{kind}{i}" for i in range(1, pairs + 1) for kind in "et"]
    labels = {i: [f"t{i}"] for i in range(1, pairs + 1)}
    labels[0] = [f"e{i}" for i in range(1, pairs + 1) if i != escape]
    labels[pairs].append("goal")
    edges = {0: list(range(1, pairs + 1))} | {i: [0] for i in range(1, pairs + 1)}
    assumed = " & ".join(f"(G F e{i} -> G F t{i})" for i in range(1, pairs + 1))
    return Table(edges, labels, [*atoms, "goal"]), f"({assumed}) -> G F goal"


@pytest.mark.parametrize("pairs", [30, 70])
def test_strong_fairness_assumptions_cost_no_automaton_states(pairs):
    proved = lazymc.check(*streett_ring(pairs, escape=None))
    assert proved.verdict == "holds" and proved.stats.automaton_states <= 3
    refuted = lazymc.check(*streett_ring(pairs, escape=pairs))
    assert set(states(refuted.counterexample.cycle)) == {str(n) for n in range(pairs)}


def test_replay_names_the_step_that_no_longer_fits():
    model = Table({0: [1], 1: [2], 2: [2]}, {0: "p"})
    result = lazymc.check(model, "G F p")
    assert lazymc.replay(model, result).fits
    assert lazymc.replay(Table({0: [1], 1: [0], 2: [2]}, {0: "p"}), result).step == 2
    relabelled = lazymc.replay(Table(model.edges, {2: "p"}), result)
    assert not relabelled.fits and "satisfies" in relabelled.reason


def test_a_counterexample_that_does_not_replay_is_an_internal_fault(monkeypatch):
    from lazymc.checker import properties

    monkeypatch.setattr(properties, "negate", lambda formula: formula)
    with pytest.raises(lazymc.InternalError, match="failed its replay"):
        lazymc.check(Table({0: [0]}, {0: "p"}), "G F p")


def test_every_counterexample_replays_from_its_result():
    rng = random.Random(1)
    formulas = ["G F p", "F G q", "p U q", "G (p -> X q)", "(G F p -> G F q) -> F G p"]
    results = [
        (m, lazymc.check(m, rng.choice(formulas))) for m in map(random_table, range(60), [6] * 60)
    ]
    refuted = [(model, result) for model, result in results if result.counterexample]
    assert len(refuted) > 30
    assert all(lazymc.replay(model, result).fits for model, result in refuted)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "exactly one"),
        ({"property": "dedlock"}, "did you mean 'deadlock'"),
        ({"formula": "p", "fair": "weak"}, "processes"),
        ({"formula": "p", "gid": "path", "order": "bfs"}, "guided order"),
        ({"formula": "p", "threads": 0}, "above 0"),
    ],
)
def test_a_bad_request_is_an_input_error(keywords, message):
    with pytest.raises(lazymc.InputError, match=message):
        lazymc.check(Counter() if "formula" not in keywords else Table({0: [0]}, {}), **keywords)


def test_a_result_is_true_only_if_it_holds(models):
    model = models / "model.txt"
    results = [
        *lazymc.check_all(model, ["G !error", "G F p"]),
        lazymc.check(model, "G (p -> X !p)", max_states=1, prune=False),
    ]
    truths = {result.verdict: bool(result) for result in results}
    assert truths == {"holds": True, "violated": False, "unknown": False}


def test_a_replay_is_true_only_if_it_fits(models, tmp_path):
    result = lazymc.check(models / "model.txt", "G F p")
    (tmp_path / "mended.txt").write_text("init idle\nidle: p -> idle")
    assert lazymc.replay(models / "model.txt", result)
    assert not lazymc.replay(tmp_path / "mended.txt", result)
