"""One search on a real Dask cluster, on loopback."""

import json
import os
import signal
from collections import Counter
from itertools import islice

import pytest

import lazymc
from lazymc.checker import attempt
from lazymc.cluster.search import ClusterSearch
from lazymc.errors import InputError
from lazymc.load import load_text
from lazymc.oracles.cases import random_cases
from tests.petri.nets import net
from tests.promela.twins import model_of

DIALS = """byte a, b
    active proctype p() { do :: a < 20 -> a++ :: a == 20 -> a = 0 od }
    active proctype q() { do :: b < a -> b++ :: b >= a -> b = 0 od }"""


@pytest.fixture(autouse=True)
def hardly_any_local_search(monkeypatch):
    monkeypatch.setattr(attempt, "_LOCAL_STATES", 1)
    monkeypatch.setattr(attempt, "_QUICK_STATES", 0)


@pytest.mark.parametrize(
    ("formula", "fair", "verdict"),
    [
        ("G b < 20", None, "violated"),
        ("G b <= 20", None, "holds"),
        ("G F a == 20", None, "violated"),
        ("G F a == 20", "weak", "holds"),
        ("G F a == 1 -> G F a == 2", None, "violated"),
        ("G F a == 1 & G F a == 3 -> G F a == 2", None, "holds"),
    ],
)
def test_it_proves_and_finds_replayable_runs(address, formula, fair, verdict):
    model = model_of(DIALS)
    result = lazymc.check(model, formula, fair=fair, cluster=address, prune=False)
    assert (result.verdict, result.stats.cluster.workers) == (verdict, 2), result.reason
    assert result or lazymc.replay(model, result)


@pytest.mark.parametrize("size", range(2, 8))
def test_the_cycle_is_fair_where_unfair_ones_are_shorter(address, size):
    model = model_of(
        f"""byte a, b; bit c
        active proctype p() {{ do :: a = (a + 1) % {size} :: a = a od }}
        active proctype q() {{ do :: b = (b + 1) % {size + 1} od }}
        active proctype r() {{ do :: c = 1 - c od }}"""
    )
    result = lazymc.check(model, "F a + b + c > 50", fair="weak", cluster=address, prune=False)
    assert (result.verdict, result.stats.cluster.workers) == ("violated", 2), result.reason
    assert lazymc.replay(model, result)


def test_an_accepting_self_loop_ends_the_search_at_once(address):
    model = model_of(
        "byte a, b, c, d; init { do :: a++ :: b++ :: c++ :: d++ :: a == 9 && b == 5 && c == 7 od }"
    )
    options = {"cluster": address, "prune": False, "reduce": False}
    result = lazymc.check(model, "G F (a != 9 | b != 5 | c != 7 | d != 3)", **options)
    assert (result.verdict, result.stats.cluster.workers) == ("violated", 2), result.reason
    assert lazymc.replay(model, result)


@pytest.mark.parametrize(("bound", "verdict"), [(59, "violated"), (60, "holds")])
def test_the_workers_start_again_when_the_automaton_outgrows_their_keys(
    address, monkeypatch, bound, verdict
):
    widened, widen = [], ClusterSearch._widen_keys
    monkeypatch.setattr(ClusterSearch, "_widen_keys", lambda self: widened.append(widen(self)))
    model = model_of(
        "byte a; bit b; init { do :: a = (a + 1) % 61 :: d_step { a++; b++; a = a % 61 } od }"
    )
    formula = f"G (a == 0 -> F[1:{bound}] a == 60) | F G b == 2"
    result = lazymc.check(model, formula, cluster=address, prune=False, reduce=False)
    assert (result.verdict, len(widened)) == (verdict, 1), result.reason
    assert result or lazymc.replay(model, result)


@pytest.mark.parametrize("name", ["assertions", "deadlock", "acceptance", "alone"])
def test_the_workers_count_a_claim_among_the_processes_only_where_there_is_one(address, name):
    model = model_of(
        """byte a
        proctype p() { do :: a < 20 -> a++ :: else -> break od }
        init { run p(); _nr_pr == 1; a = 30; assert(a < 30); accept: do :: a++ od }
        ltl alone { [] (a < 30) }"""
    )
    (local,) = lazymc.check_all(model, [lazymc.Named(name)])
    (remote,) = lazymc.check_all(
        model, [lazymc.Named(name)], cluster=address, prune=False, reduce=False
    )
    assert (remote.verdict, remote.stats.cluster.workers) == (local.verdict, 2), remote.reason


def test_the_workers_widen_the_markings_of_a_net_together(address):
    model = net({"a": 3}, "s: a -> 5*b", "t: b -> 3*c", "u: 15*c -> a")
    result = lazymc.check(model, "G c <= 45", cluster=address, prune=False, reduce=False)
    assert (result.verdict, result.stats.product_states) == ("holds", lazymc.explore(model).states)


def test_what_it_cannot_take_is_refused(address, models):
    result = lazymc.check(
        model_of(DIALS), "G F a == 20", fair="strong", cluster=address, reduce=False
    )
    assert "cannot take strong fairness" in result.reason
    with pytest.raises(InputError, match="only a Promela model or a net"):
        lazymc.check(models / "model.txt", "G p", cluster=address)


SWEEP = pytest.param(2000, marks=pytest.mark.sweep)


@pytest.mark.parametrize("cases", [15, SWEEP])
def test_verdicts_are_those_of_the_local_search(address, cases):
    counts, number = Counter(), 0
    while counts.total() < cases:
        (case,) = islice(random_cases(5, number := number + 1, ["promela"], for_spin=False), 1)
        question, fair = case.question(), case.options.fair and "weak"
        model = load_text(question.text, question.file)
        (local,) = lazymc.check_all(
            model, [question.asked], fair=fair, max_states=2000, prune=False
        )
        if "limit" not in local.reason and local.stats.product_states > 1:
            (remote,) = lazymc.check_all(
                model, [question.asked], fair=fair, cluster=address, prune=False
            )
            assert remote.verdict == local.verdict, (number, remote.reason)
            counts[remote.verdict] += bool(remote.stats.cluster)
    print(counts)
    assert min(counts["holds"], counts["violated"]) > cases // 10


@pytest.mark.sweep
def test_verdicts_on_the_corpus_are_the_recorded_ones(address, corpus):
    rows = map(json.loads, (corpus / "promela" / "expected.jsonl").read_text().splitlines())
    counts = Counter()
    for row in rows:
        for case in row.get("ltl", ()) if row["model"] != "beem/frogs.1.pm" else ():
            result = lazymc.check(
                corpus / "promela" / row["model"], case["formula"], cluster=address
            )
            assert result.verdict == case["verdict"], (row["model"], case, result.reason)
            counts[result.verdict, bool(result.stats.cluster)] += 1
    print(counts)


def test_a_killed_worker_gives_no_verdict(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        pids = list(client.run(os.getpid).values())

        def kill(name, counts):
            if counts.expanded > 50 and len(pids) == 2:
                os.kill(pids.pop(), signal.SIGKILL)

        # It is too large to end before the kill.
        model = model_of("byte a, b, c, d; init { do :: a++ :: b++ :: c++ :: d++ od }")
        result = lazymc.check(
            model, "G a + b + c + d < 1024", cluster=address, prune=False, progress=kill
        )
        assert (result.verdict, len(pids)) == ("unknown", 1)
        assert "a worker of the cluster failed or was lost" in result.reason
        client.wait_for_workers(2, timeout=60)
