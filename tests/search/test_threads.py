"""A proof has the same counts with any number of threads."""

import pytest

import lazymc
from tests.promela.twins import model_of

DIALS = """byte total;
active [4] proctype dial() { byte at; do :: at = (at + 1) % 12 :: at == 5 -> total = _pid od }"""
# Folded into chunks, which the threads then share as well.
WIDE = """int cell[40];
active [3] proctype turn() {
  byte own = _pid * 13;
  do :: d_step { cell[own] = (cell[own] + 1) % 37; cell[39 - _pid] = -cell[own] << 20 } od
}"""


def counts(result):
    stats = result.stats
    return result.verdict, stats.product_states, stats.transitions, stats.dead_states, stats.sccs


def assert_threads_change_nothing(text, formula, repeats, **options):
    model = model_of(text)
    alone = lazymc.check(model, formula, prune=False, reduce=False, **options)
    assert alone.stats.product_states > 20_000
    for threads in [2, 3, 8] * repeats:
        shared = lazymc.check(model, formula, prune=False, reduce=False, threads=threads, **options)
        assert counts(shared) == counts(alone)


CASES = [
    (DIALS, "G (total < 4)", {}),
    (DIALS, "G F (total < 4)", {"order": "bfs"}),
    (DIALS, "G (total == 1 -> F total != 9)", {"fair": "weak"}),
    (WIDE, "G F (cell[0] == 0)", {"fair": "strong"}),
]


@pytest.mark.parametrize(("text", "formula", "options"), CASES, ids=range(len(CASES)))
def test_threads_change_no_count(text, formula, options):
    assert_threads_change_nothing(text, formula, 1, **options)


@pytest.mark.sweep
@pytest.mark.parametrize(("text", "formula", "options"), CASES, ids=range(len(CASES)))
def test_repeated_threaded_runs_show_no_race(text, formula, options):
    assert_threads_change_nothing(text, formula, 25, **options)


def test_threads_count_each_state_once_while_the_table_grows_piece_by_piece():
    model = model_of("active [5] proctype dial() { byte at; do :: at = (at + 1) % 19 od }")
    assert lazymc.explore(model).states == lazymc.explore(model, threads=2).states == 19**5
