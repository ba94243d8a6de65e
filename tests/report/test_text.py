from dataclasses import replace

import pytest

from lazymc.report.statistics import saving
from lazymc.report.style import Style
from lazymc.report.text import report_lines
from lazymc.results import Counterexample, Result, Stats, Step
from tests.report.samples import HOLDS, LASSO, UNKNOWN, long_result, marked_up


def text(*results, **style):
    return "".join(line + "\n" for line in report_lines(results, Style(**style)))


def test_the_step_that_enters_a_loop_is_outside_it_and_the_closing_step_inside():
    assert text(LASSO) == (
        """\
violated: G F ready (under weak fairness)
  counterexample:
    0  initial state
                            x=0, c=[]
                            true: ready
    1  client[0]  m.pml:4   c!7    c=[7]
                            now false: ready
  +-- loop of 2 steps, repeated for ever
  | 2  server[1]  m.pml:9   c?x    c=[], x=7
  | 3  server[1]  m.pml:10  x = 0
  |                         prints: reset
  |    client[0]  m.pml:4   c!7    c=[7], x=0
  +-- back to 2
  the loop starts and ends at: sent
  a shorter counterexample may exist; --shortest finds a shortest
  warning: a warning
  40 states expanded and 7 pruned in 0.250 s
  without pruning: 160 states in 1.5 s; pruning saved 120 states (75%)
"""
    )


def test_a_model_without_statements_is_told_by_its_states():
    cycle = (Step("busy", atoms=("p",)), Step("wait"))
    trace = Counterexample((Step("idle"),), cycle, cycle[0], ("p",))
    assert text(Result("F G p", "violated", counterexample=trace)).splitlines()[2:7] == [
        "    0  idle  {}",
        "  +-- loop of 2 states, repeated for ever",
        "  | 1  busy  {p}",
        "  | 2  wait  {}",
        "  +-- back to 1",
    ]


def test_a_long_trace_keeps_its_ends_and_says_what_the_rest_changed():
    short = text(long_result(1000))
    assert short.count("n++") == 39
    assert "961 steps left out" in short
    assert all(f"n={n}\n" in short for n in (19, 980, 1000))
    assert text(long_result(1000), full=True).count("n++") == 1000


def test_several_results_end_in_a_tally():
    report = text(HOLDS, UNKNOWN, LASSO)
    assert "unknown: F done\n  reason: interrupted\n" in report
    assert report.endswith("3 properties: 1 violated, 1 unknown, 1 holds\n")


def test_statistics_keep_dead_apart_from_pruned_and_name_the_guide():
    rows = [line.split() for line in text(LASSO, stats=True).splitlines()]
    assert ["dead", "30"] in [row[:2] for row in rows]
    assert ["pruned", "7"] in [row[:2] for row in rows]
    assert ["locations", "9", "4", "7", "0.125", "s"] in rows
    assert ["20", "5", "12", "8", "2"] in rows


@pytest.mark.parametrize(
    ("plain", "words"), [(40, "saved no states"), (30, "10 more"), (10**7, "(99.9%)")]
)
def test_a_saving_is_never_overstated(plain, words):
    assert words in saving(replace(LASSO, unpruned=Stats(product_states=plain)))


def test_control_characters_never_reach_the_terminal():
    report = text(marked_up("a\x1b[2Jb\x07\r"), stats=True)
    assert report.replace("\n", "").isprintable()
    assert "a\\x1b[2Jb" in report
