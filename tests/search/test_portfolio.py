"""Side searches find violations early, and change nothing else."""

import json
import random
from collections import Counter
from dataclasses import replace
from itertools import islice

import pytest

import lazymc
from lazymc.errors import InternalError
from lazymc.report.statistics import statistics_lines
from lazymc.search import guides, portfolio
from tests.promela.twins import model_of

# The main search keeps the clock ticking, past the only moment at which the alarm can ring.
ALARM = """bool alarm; int ticks;
active proctype clock() { do :: ticks++ od }
active proctype fault() { ticks == 2 -> alarm = true }"""
DIALS = "byte at[3]; active [3] proctype dial() { do :: at[_pid] = (at[_pid] + 1) % 30 od }"
FORMULAS = ["G !(a == 3 && b == 3)", "G F (a != b)", "G (a == 1 -> F b != 2)", "F G (a + b < 6)"]


def work(stats):
    sides = [(side.order, side.states) for side in stats.side_searches]
    return stats.product_states, stats.found_by, sides


def test_a_side_search_finds_a_violation_that_the_main_search_has_passed():
    result = lazymc.check(model_of(ALARM), "G !alarm", max_states=100_000)
    stats = result.stats
    assert (result.verdict, stats.found_by) == ("violated", "reversed")
    assert stats.product_states == stats.history[-1].expanded + stats.side_searches[0].states < 1000
    assert any("reversed" in line and "found the" in line for line in statistics_lines(stats))


def test_a_proof_counts_only_the_main_search_even_against_the_limit():
    model = model_of(DIALS)
    result = lazymc.check(model, lazymc.Named("assertions"), reduce=False, max_states=30**3 + 1)
    assert (result.verdict, result.stats.product_states) == ("holds", 30**3)
    assert len(result.stats.side_searches) > len(portfolio._ORDERS) / 2
    assert sum(side.states for side in result.stats.side_searches) < 30**3 / 5


@pytest.mark.parametrize("options", [{"order": "bfs"}, {"order": "random"}, {"seed": 0}])
def test_an_order_that_was_asked_for_runs_alone(options):
    result = lazymc.check(model_of(DIALS), lazymc.Named("assertions"), reduce=False, **options)
    assert (result.verdict, result.stats.side_searches) == ("holds", ())


def test_exploring_has_no_side_searches(monkeypatch):
    monkeypatch.setattr(portfolio, "Portfolio", None)
    assert lazymc.explore(model_of(DIALS)).states == 30**3


def test_the_work_is_the_same_in_every_run_and_for_any_number_of_threads():
    formula = "G !(at[0] == 2 && at[1] == 25 && at[2] == 28)"
    runs = [lazymc.check(model_of(DIALS), formula, threads=n).stats for n in (1, 1, 3)]
    assert len(runs[0].side_searches) > 1
    assert work(runs[0]) == work(runs[1]) == work(runs[2])


def test_the_exported_trace_is_that_of_the_search_that_found_the_violation(tmp_path):
    path = tmp_path / "trace.json"
    lazymc.check(model_of(ALARM), "G !alarm", max_states=100_000, export_trace=str(path))
    assert any("Live" in update for update in json.loads(path.read_text()))


def test_a_side_search_that_forgets_fairness_is_caught_by_the_replay(monkeypatch):
    monkeypatch.setattr(portfolio, "_FIRST_TURN", 1)
    model, formula = model_of(DIALS), "G F (at[0] == 0)"
    assert lazymc.check(model, formula, fair="weak").verdict == "holds"

    def unfair(record, **changes):
        return replace(record, **changes, **({"fairness": None} if "start" in changes else {}))

    monkeypatch.setattr(portfolio, "replace", unfair)
    with pytest.raises(InternalError, match="failed its replay"):
        lazymc.check(model, formula, fair="weak")


def test_turns_follow_the_luby_sequence():
    assert list(islice(portfolio._luby(), 15)) == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def random_program(rng):
    """Some of these divide by zero, and some start more processes than the first layout holds."""

    def option():
        x, y = rng.sample("abc", 2)
        value = rng.choice([f"{x} + 1", f"{x} + {y}", f"{y} + 2", f"{x} + 1", f"6 / {y}"])
        return f":: d_step {{ {y} != {rng.randrange(5)} -> {x} = ({value}) % 5 }}"

    loops = (f"active proctype p{n}() {{ do {option()} {option()} od }}" for n in range(3))
    spawner = "proctype q() { c = 1 } init { byte n; do :: n < 3 && a == 2 -> n++; run q() od }"
    return "\n".join(["byte a, b = 1, c = 2;", *loops, spawner * (rng.random() < 0.2)])


def test_each_order_gives_the_verdict_of_a_breadth_first_search_alone(monkeypatch):
    orders, found, verdicts = portfolio._ORDERS, Counter(), set()
    for name, value in {"_FIRST_TURN": 1, "_SHORTEST_TURN": 16, "_EARLY_SHARE": 100}.items():
        monkeypatch.setattr(portfolio, name, value)
    monkeypatch.setattr(guides, "_ABSTRACTIONS_FROM", 0)
    rng = random.Random(0)
    for index in range(5 * len(orders)):
        monkeypatch.setattr(portfolio, "_ORDERS", (orders[index % len(orders)],))
        model, fair = model_of(random_program(rng)), rng.choice([None, "weak", "strong"])
        alone = lazymc.check_all(model, FORMULAS, fair=fair, order="bfs")
        results = lazymc.check_all(model, FORMULAS, fair=fair)
        assert [each.verdict for each in results] == [each.verdict for each in alone], index
        found.update(each.stats.found_by for each in results)
        verdicts.update(each.verdict for each in results if each.stats.side_searches)
    assert all(found[order.name] for order in orders), found
    assert verdicts == {"holds", "violated", "unknown"}


WALK = """byte x, y, noise[3]
active [3] proctype N() { do :: noise[_pid]++ :: noise[_pid] > 100 -> noise[_pid] = 0 od }
active proctype W() {
    do :: d_step { x < 20; x++ } :: d_step { y < 20; y++ } :: x = 0 :: y = 0 CHECK od
}
"""


@pytest.mark.parametrize(
    ("check", "asked"),
    [
        ("", "G !(x == 19 && y == 13)"),
        (":: assert(x != 19 || y != 13)", lazymc.Named("assertions")),
    ],
)
def test_distances_of_a_guide_steer_straight_to_the_violation(check, asked):
    result = lazymc.check(model_of(WALK.replace("CHECK", check)), asked)
    steered = next(side for side in result.stats.side_searches if side.order == "steered")
    assert (result.verdict, result.stats.found_by) == ("violated", "steered")
    assert steered.states <= 19 + 13 + 2
