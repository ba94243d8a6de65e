import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazymc.gid import Acceptance, Gid, NotGuided
from lazymc.gid.marks import MarkTable
from tests.gid import definition
from tests.gid.definition import explore, random_graph, random_trace, randoms

ANY_ORDER = ["lazy", "log", "first-cut"]
A, B, C, D = 1, 1 << 3, 1 << 64, 1 << 130
MARKS = [0, 0, 0, A, A, B, C, D, A | C, B | C, 1 << 500]
conditions = st.sampled_from(
    [
        Acceptance(),
        Acceptance(A),
        Acceptance(A | B | C),
        Acceptance(0, ((A, B),)),
        Acceptance(A, ((B, D), (C, B))),
        Acceptance(C, ((A | B, 0),)),
        Acceptance(B, ((A, C), (C, D), (D, 0))),
    ]
)


def check_classification(gid, updates, acceptance):
    """A live state may still show as undecided; everything else is exact."""
    expected = definition.classify(updates, definition.on_accepting_cycles(updates, acceptance))
    without_cycles = definition.classify(updates)
    for state, status in expected.items():
        allowed = {status, without_cycles[state]} - {"dead"} if status == "live" else {status}
        assert gid.status(state) in allowed


@settings(max_examples=300)
@given(conditions, randoms)
def test_states_that_reach_an_accepting_cycle_never_die(acceptance, rng):
    updates = random_trace(rng, rng.randint(1, 9), terminals=0.005, marks=MARKS)
    prefix = updates[: rng.randint(0, len(updates))]
    for algorithm in ANY_ORDER:
        gid = Gid(algorithm, acceptance=acceptance)
        gid.update(prefix)
        check_classification(gid, prefix, acceptance)
        gid.update(updates[len(prefix) :])
        check_classification(gid, updates, acceptance)


@settings(max_examples=300)
@given(conditions, randoms)
def test_guided_order_finds_exactly_the_accepting_cycles(acceptance, rng):
    graph = random_graph(rng, rng.randint(1, 9), MARKS)
    whole = [("E", state, *edge) for state, edges in enumerate(graph) for edge in edges]
    whole += [("C", state) for state in range(len(graph))]
    accepting = definition.on_accepting_cycles(whole, acceptance)
    expected = definition.classify(whole, accepting)
    for algorithm in ["path", *ANY_ORDER]:
        gid = Gid(algorithm, acceptance=acceptance)
        edges = {update[1:3] for update, _ in explore(gid, graph)}
        assert {state: gid.status(state) for state in expected} == expected
        for state in gid.classification()["live"]:
            path = gid.path_to_terminal(state)
            assert set(itertools.pairwise(path)) <= edges
            assert expected[path[-1]] == "live"


@pytest.mark.parametrize("algorithm", ["path", *ANY_ORDER])
def test_a_self_loop_accepts_but_a_state_without_one_does_not(algorithm):
    gid = Gid(algorithm, acceptance=Acceptance())
    assert gid.close("alone").dead == ("alone",)
    assert gid.add_edge("loop", "loop").live == ("loop",)


@pytest.mark.parametrize("algorithm", ANY_ORDER)
def test_a_cycle_in_reserve_is_found_though_the_graph_never_ends(algorithm):
    gid = Gid(algorithm, acceptance=Acceptance(A | B))
    gid.update([("E", "a", 0), ("E", "a", "b", A), ("C", "a")])
    gid.update([("E", "b", 0), ("E", "b", "a", B), ("C", "b")])
    for n in range(20):
        gid.expand(n, [n + 1])
    assert gid.classification()["live"] == ["a", "b"]


def test_refinement_forgets_the_edges_of_a_refused_batch():
    gid = Gid("path", acceptance=Acceptance(0, ((A, B),)))
    refined_then_refused = [("E", 0, 0, A), ("E", 0, 0), ("C", 0), ("E", 1, 2), ("E", 3, 4)]
    with pytest.raises(NotGuided):
        gid.update(refined_then_refused)
    assert gid.update([("E", 0, 0, A), ("C", 0)]).dead == (0,)


def test_a_baseline_refuses_an_acceptance_condition():
    with pytest.raises(ValueError, match="takes no acceptance"):
        Gid("bfgt", acceptance=Acceptance(1))


@given(st.lists(st.integers(0, 2**200 - 1), max_size=60))
def test_equal_sets_of_marks_share_an_id(sets):
    table = MarkTable(Acceptance(1), 200)
    ids = [table.id_of(marks) for marks in sets]
    assert [table.value(number) for number in ids] == sets
    assert [table.id_of(marks) for marks in sets] == ids
    assert table.id_of(0) == 0
