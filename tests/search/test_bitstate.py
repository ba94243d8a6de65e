"""`--bitstate`: real violations in fixed memory, and never a proof."""

from collections import Counter
from itertools import islice
from random import Random
from types import SimpleNamespace

import pytest

import lazymc
from lazymc.checker import attempt
from lazymc.errors import InputError
from lazymc.load import load_text
from lazymc.oracles.cases import random_cases
from lazymc.search.bitstate import search
from tests.cli.command import run
from tests.promela.twins import model_of

DIALS = """byte a, b, c; bit done
    active proctype p() { do :: a < 19 -> a++ :: a == 19 -> a = 0 od }
    active proctype q() { do :: b < 19 -> b++ :: b == 19 -> b = 0 od }
    active proctype r() { do :: c < a + b -> c++ :: c > 30 -> c = 0; done = 1 od }"""


@pytest.fixture
def no_exact_search(monkeypatch):
    monkeypatch.setattr(attempt, "_EXACT_STATES", 0)


def test_with_room_it_finds_what_the_exact_search_finds(no_exact_search):
    counts = Counter()
    for number in range(150):
        (case,) = islice(random_cases(7, number, ["kripke", "hoa", "promela"], for_spin=False), 1)
        question = case.question()
        model, options = load_text(question.text, question.file), {"fair": case.options.fair}
        (exact,) = lazymc.check_all(model, [question.asked], max_states=3000, **options)
        if exact.verdict != "unknown":
            (hunt,) = lazymc.check_all(model, [question.asked], bitstate=1 << 20, **options)
            # Under strong fairness, it finds only runs in which every process keeps moving.
            if hunt.verdict == "violated" or options["fair"] != "strong":
                assert hunt.verdict == {"holds": "unknown"}.get(exact.verdict, "violated"), number
            if hunt.stats.coverage:
                trace = hunt.counterexample
                counts["nothing" if not trace else "lasso" if trace.cycle else "prefix"] += 1
    assert len(counts) == 3
    assert min(counts.values()) > 5


def test_the_coverage_falls_with_the_memory_and_is_not_underestimated(no_exact_search):
    model, formula, off = model_of(DIALS), "G (c < 200 || done)", {"prune": False, "reduce": False}
    states = lazymc.check(model, formula, **off).stats.product_states
    small, large = (
        lazymc.check(model, formula, bitstate=size, **off) for size in (1 << 12, 1 << 22)
    )
    assert small.stats.product_states / states <= small.stats.coverage < 0.8
    assert large.stats.product_states / states > 0.999 < large.stats.coverage
    assert "estimated coverage is 99.9" in large.reason


@pytest.mark.parametrize("formula", ["G n < 3000", "F G n < 3000", "G n < 3001"])
def test_a_stack_in_a_file_loses_nothing(no_exact_search, monkeypatch, formula):
    monkeypatch.setattr(search, "_STACK_BYTES", 500)
    model = model_of(
        "short n; active proctype p() { do :: n < 3000 -> n++ :: n > 9 -> n = n - 2 od }"
    )
    exact, hunt = (
        lazymc.check(model, formula, prune=False, bitstate=size) for size in (None, 1 << 20)
    )
    assert (hunt.verdict == "violated") == (exact.verdict == "violated")
    assert not exact or hunt.stats.product_states == exact.stats.product_states


@pytest.mark.parametrize("stack", [500, 1 << 20])
def test_a_cycle_that_only_the_red_search_closes_is_found(no_exact_search, monkeypatch, stack):
    monkeypatch.setattr(search, "_STACK_BYTES", stack)
    model = model_of("short n; active proctype p() { do :: n = (n + 1) % 3000 od }")
    result = lazymc.check(model, "F G n != 7", bitstate=1 << 20)
    assert len(result.counterexample.cycle) == 3000


def test_with_room_it_finds_every_accepting_cycle_of_a_random_graph(no_exact_search):
    random, verdicts = Random(1), Counter()
    for _ in range(300):
        size = random.randint(4, 14)
        edges = [random.sample(range(size), random.choice((1, 1, 2, 3))) for _ in range(size)]
        labels = [{atom for atom in "pq" if random.random() < 0.25} for _ in range(size)]
        model = SimpleNamespace(
            initial=lambda: [0], successors=edges.__getitem__, labels=labels.__getitem__
        )
        for formula in ("F G !p", "F G !p | F G !q"):
            exact = lazymc.check(model, formula).verdict
            hunt = lazymc.check(model, formula, bitstate=1 << 16).verdict
            assert (hunt == "violated") == (exact == "violated"), (edges, labels, formula)
            verdicts[exact] += 1
    assert min(verdicts["holds"], verdicts["violated"]) > 100


def test_a_small_model_is_not_proved_either(models):
    done = run("check", models / "peterson.pml", "--property", "assertions", "--bitstate", "1M")
    assert done.status == 3
    assert "leave out --bitstate for a proof" in done.out


def test_it_is_not_combined_with_another_order(models):
    with pytest.raises(InputError, match="--bitstate cannot be combined with --order"):
        lazymc.check(models / "model.txt", "G p", bitstate=1000, order="bfs")


@pytest.mark.parametrize("fair", ["weak", "strong"])
def test_a_bad_prefix_is_found_under_fairness(no_exact_search, fair):
    model = SimpleNamespace(
        initial=lambda: [0],
        steps=lambda n: [("count", (n + 1) % 2000)],
        labels=lambda n: {"bad": n == 1500},
    )
    result = lazymc.check(model, "G !bad", bitstate=1 << 16, fair=fair)
    assert len(result.counterexample.prefix) == 1501
