import json
import random
from array import array

import pytest
from hypothesis import given, settings

from lazymc.gid import ALGORITHMS, Gid, NotGuided
from lazymc.gid.trace import read_trace
from lazymc.gid.updates.offline import classify as classify_offline
from lazymc.gid.updates.packed import CLOSE_WORD, TERMINAL_WORD
from tests.gid import definition
from tests.gid.definition import explore, random_graph, random_trace, randoms, sorted_events, traces

ANY_ORDER = [name for name in ALGORITHMS if name != "path"]
CYCLE_TESTS = ["path", "lazy", "log", "first-cut"]


def events_of(algorithm, updates):
    gid = Gid(algorithm)
    return [sorted_events(gid.update([update])) for update in updates]


@settings(max_examples=400)
@given(traces())
def test_events_come_on_the_update_where_the_definition_puts_them(updates):
    expected = list(definition.events(updates))
    for algorithm in ANY_ORDER:
        assert events_of(algorithm, updates) == expected, algorithm


def check_against_naive(rng):
    size, terminals = rng.choice([10, 30, 100, 400]), rng.choice([0, 0, 0.003])
    updates = random_trace(rng, size, terminals=terminals)
    expected = events_of("naive", updates)
    for algorithm in ANY_ORDER:
        assert events_of(algorithm, updates) == expected, algorithm


@settings(max_examples=150)
@given(randoms)
def test_larger_traces_give_the_events_of_naive(rng):
    check_against_naive(rng)


@settings(max_examples=15)
@given(randoms)
def test_cycle_tests_agree_when_the_tip_of_a_long_path_keeps_dying(rng):
    """Long jumps and tall tours are made, go stale, and must still tell a cycle from none."""
    length = rng.randint(50, 1500)
    gids = [Gid(name) for name in ("first-cut", "lazy", "log")]

    def expand(state, targets):
        first, *others = [set(gid.expand(state, targets).dead) for gid in gids]
        assert others == [first, first]

    for state in range(length):
        expand(state, [state + 1, ("spare", state)])
    while (root := gids[0].root(0)) is not None:
        assert [gid.root(0) for gid in gids] == [root] * 3
        expand(("before", root), [("probe", root)])
        expand(("probe", root), [rng.randrange(length)])
        expand(root, [rng.randrange(length)] if rng.random() < 5 / length else [])


@pytest.mark.sweep
def test_many_larger_traces_give_the_events_of_naive():
    for seed in range(10_000):
        check_against_naive(random.Random(seed))


@settings(max_examples=200)
@given(randoms)
def test_guided_order_is_the_same_for_every_cycle_test_and_meets_the_definition(rng):
    graph = random_graph(rng, rng.randint(1, 14))
    terminal = {state for state in range(len(graph)) if rng.random() < 0.05}
    runs = [
        [(update, sorted_events(found)) for update, found in explore(Gid(name), graph, terminal)]
        for name in CYCLE_TESTS
    ]
    assert all(run == runs[0] for run in runs)
    updates, found = zip(*runs[0], strict=True)
    assert list(found) == list(definition.events(updates))


@settings(max_examples=300)
@given(randoms)
def test_path_refuses_an_update_or_gives_its_events_exactly(rng):
    gid, twin, closed, size = Gid("path"), Gid("naive"), set(), rng.randint(2, 16)
    state = 0
    for _ in range(150):
        state = state if rng.random() < 0.6 else rng.randrange(size)
        kind = rng.choices("ECT", [30, 8, 1])[0]
        update = ("E", state, rng.randrange(size)) if kind == "E" else (kind, state)
        if state in closed:
            continue
        try:
            found = sorted_events(gid.update([update]))
        except NotGuided:
            assert kind == "E"
        else:
            assert found == sorted_events(twin.update([update]))
            closed |= {state} if kind == "C" else set()
        assert gid.classification() == twin.classification()


@given(randoms)
def test_path_takes_a_depth_first_search_whichever_successor_it_tries_first(rng):
    graph = [[target for target, _ in edges] for edges in random_graph(rng, 25)]
    gid, twin, seen, stack = Gid("path"), Gid("naive"), set(), list(range(25))
    while stack:
        if (state := stack.pop()) not in seen:
            seen.add(state)
            found = gid.expand(state, graph[state])
            assert sorted_events(found) == sorted_events(twin.expand(state, graph[state]))
            stack += rng.sample(graph[state], len(graph[state]))


@pytest.mark.parametrize("algorithm", ANY_ORDER)
@settings(max_examples=40)
@given(rng=randoms)
def test_root_is_an_open_state_that_can_be_reached(algorithm, rng):
    gid, edges, state = Gid(algorithm), set(), 0
    for update in random_trace(rng, 15, terminals=0.005):
        gid.update([update])
        edges |= {update[1:]} if update[0] == "E" else set()
        state = state if rng.random() < 0.8 else rng.randrange(15)
        if gid.status(state) in ("live", "dead"):
            assert gid.root(state) is None
        else:
            assert gid.status(gid.root(state)) == "open"
            assert gid.root(state) in definition.reachable(edges, state)


@pytest.mark.parametrize("algorithm", CYCLE_TESTS)
@pytest.mark.parametrize("end", ["dead", "live", "cycle"])
def test_a_long_chain_needs_no_recursion(algorithm, end):
    length, gid = 200_000, Gid(algorithm)
    assert not gid.update(u for n in range(length) for u in (("E", n, n + 1), ("C", n)))
    if end == "live":
        assert len(gid.mark_terminal(length).live) == length + 1
    else:
        assert len(gid.expand(length, [0] * (end == "cycle")).dead) == length + 1


def test_path_is_intact_after_handing_memory_back():
    length, gid = 1_200_000, Gid("path")
    gid.expand("start", [0, "other"])
    gid.update(u for n in range(length) for u in (("E", n, n + 1), ("C", n)))
    assert len(gid.close(length).dead) == length + 1
    assert gid.root("start") == "other"
    assert sorted(gid.expand("other", ["start"]).dead) == ["other", "start"]


@given(traces())
def test_the_offline_pass_meets_the_definition(updates):
    labels = {"C": CLOSE_WORD, "T": TERMINAL_WORD}
    words = array("I", [w for u in updates for w in (u[1], labels.get(u[0], u[-1]), 0)])
    statuses, expected = classify_offline(words, 8), definition.classify(updates)
    assert {s: ("open", "unknown", "live", "dead")[statuses[s]] for s in expected} == expected


def test_every_algorithm_classifies_the_authors_traces(corpus):
    files, guided = sorted((corpus / "gid").glob("*_in.json")), set()
    for file in files:
        expected = json.loads(file.with_name(file.name.replace("_in.", "_expect.")).read_text())
        updates = read_trace(str(file))
        for algorithm in ALGORITHMS:
            gid = Gid(algorithm)
            try:
                gid.update(updates)
            except NotGuided:
                assert algorithm == "path"
                continue
            guided |= {file.name} if algorithm == "path" else set()
            found = {status: sorted(states) for status, states in gid.classification().items()}
            assert found == {k: sorted(v) for k, v in expected.items()}, (file.name, algorithm)
    assert {"generated-line_1000_in.json", "generated-complete_100_in.json"} <= guided
