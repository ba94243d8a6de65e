"""Slicing keeps what decides something, and the sliced program has the runs of the whole one."""

from dataclasses import replace
from random import Random

import pytest

from lazymc.checker.properties import resolve
from lazymc.ltl.terms import atoms_of
from lazymc.oracles.graph import View
from lazymc.oracles.random_additions import with_idle_data
from lazymc.oracles.random_protocols import random_protocol
from tests.promela.programs import read
from tests.promela.reduced import assert_replays, assert_same_runs, check
from tests.promela.twins import graph_of, space_for

LOOP = """
bit x, a[2]; unsigned n : 2; unsigned m : 2;
chan c = [2] of { byte }; chan d[2] = [1] of { bit };
active proctype P() { do :: x = 1 - x :: n++; %s od }
"""
COUNTER = "%s n; bit x; active proctype P() { do :: x = 1 - x; n++ od }"


def left_out(space):
    described = space.slicing
    return set(described.removeprefix("on: left out ").split(", ")) if "on:" in described else set()


@pytest.mark.parametrize(
    ("statements", "names"),
    [
        ("skip", {"n"}),
        ('printf("%d", n)', {"n"}),
        ("m = n + 1", {"m", "n"}),
        ("c!n; c?m", {"field 1 of c", "m", "n"}),
        ("a[n & 1] = 1", {"a", "n"}),
        ("m = 6 / (n + 1)", {"m", "n"}),
        ("x = n & 1", set()),
        ("n != 3", set()),
        ("assert(n != 3)", set()),
        ("c!n; c?1", set()),
        ("c!1; c?eval(n)", set()),
        ("c!n; x = c?[2]; c?_", set()),
        ("c!!n; c!!1; c?_; c?_", set()),
        ("a[n] = 1", {"a"}),
        ("m = a[n]", {"m"}),
        ("m = 6 / n", {"m"}),
        ("m = (n < 3 && a[n])", {"m"}),
        ("c!1; c?a[n]", None),
        ("d[n & 1]!1; d[0]?_", {"field 1 of d"}),
        ("m = n; m != 3", set()),
        ("c!n; c?m; m != 3", set()),
    ],
)
def test_exactly_the_data_that_decides_nothing_is_left_out(statements, names):
    space, _ = assert_same_runs(LOOP % statements, ["x == 1"], slice=True)
    assert left_out(space) == names if names is not None else "n" not in left_out(space)


def test_what_an_atom_reads_is_kept():
    space, _ = assert_same_runs(LOOP % "m = n; a[0] = n", ["m == 2"], slice=True)
    assert left_out(space) == {"a", "x"}


def test_what_a_priority_reads_is_kept():
    text = LOOP % "set_priority(0, 1 + (n & 1))" + "active proctype Q() { do :: m++ od }"
    space, _ = assert_same_runs(text, ["x == 1"], slice=True)
    assert left_out(space) == {"m"}


def test_a_wide_counter_in_an_atomic_loop_is_kept():
    text = "short n; bit x; init { atomic { do :: x == 0 -> n++; x = 1 :: else -> break od } }"
    assert left_out(assert_same_runs(text, slice=True)[0]) == set()


def test_what_only_an_assertion_reads_is_kept_for_assertions_alone():
    text = LOOP % "assert(n != 3)"
    assert check(text, "assertions").verdict == "violated"
    assert check(text, "G (x <= 1)").stats.slicing == "on: left out n"


def test_a_channel_keeps_its_length():
    text = "chan c = [2] of { bit }; init { do :: c!0 :: c!1 :: c?_ od }"
    _, graph = assert_same_runs(text, ["len(c) == 2"], slice=True)
    assert len(graph) == 3


@pytest.mark.parametrize(
    ("formula", "options"),
    [("G (x == 1 -> X X (x == 0))", {}), ("G F (x == 1)", {"fair": "weak"})],
)
def test_slicing_stays_on_under_x_and_fairness(formula, options):
    result = check(COUNTER % "int", formula, **options)
    assert (result.verdict, result.stats.slicing) == ("holds", "on: left out n")


@pytest.mark.parametrize("switch", ["slice", "reduce"])
def test_slicing_can_be_turned_off(switch):
    result = check(COUNTER % "byte", "deadlock", **{switch: False})
    assert result.stats.slicing == "off: not wanted"
    assert result.stats.product_states >= 256


def test_a_loop_is_repeated_until_the_sliced_counter_repeats():
    result = check(COUNTER % "byte", "F G (x == 1)")
    assert result.stats.slicing == "on: left out n"
    assert len(result.counterexample.cycle) == 512
    assert not result.warnings
    assert_replays(COUNTER % "byte", result)


def test_a_counterexample_shows_the_payloads_that_were_left_out():
    text = """
    chan c = [1] of { byte }; byte got, count;
    init { c!7; c?got; count++; assert(count == 0) }
    """
    result = check(text, "assertions")
    assert "got" in result.stats.slicing
    assert any(step.changes.get("got") == "7" for step in result.counterexample.prefix)
    assert_replays(text, result)


def test_one_round_is_shown_of_a_loop_that_counts_far_and_spot_judges_it(spot):
    from lazymc.oracles.spot import objection

    text, formula = COUNTER % "unsigned", "F G (x == 1)"
    text = text.replace(" n;", " n : 12;", 1)
    result = check(text, formula)
    found = result.counterexample
    assert len(found.cycle) == 4
    assert "also changes n" in result.warnings[0]

    def flaw(text, found):
        prop = resolve(formula, read(text))
        return objection(View(prop.model, atoms_of(prop.formula)), prop.formula, found, 20_000)

    assert flaw(text, found) == ""
    closing = replace(found.closing, changes={**found.closing.changes, "n": "9"})
    assert flaw(text, replace(found, closing=closing))
    # Here the same first round is a run too, but the counter ends the loop.
    assert flaw(text.replace("P() ", "P() provided (n < 9) "), found)


def test_the_graph_of_a_report_is_that_of_the_sliced_program():
    result = check(COUNTER % "int", "G (x <= 1)", graph=True, prune=False)
    assert 2 <= len(result.graph) == result.stats.product_states <= 4
    assert all(node.successors for node in result.graph)


@pytest.mark.parametrize("count", [20, pytest.param(1000, marks=pytest.mark.sweep)])
def test_random_protocols_keep_their_runs(count):
    sliced = 0
    for seed in range(count):
        random, faults = Random(seed), seed % 3 == 0
        text, atoms = random_protocol(random, faults=faults)
        text = with_idle_data(random, text, faults=faults)
        if len(graph_of(space_for(read(text), atoms), 2000)[1]) < 2000:
            sliced += bool(left_out(assert_same_runs(text, atoms, slice=True)[0]))
    assert sliced > count // 3
