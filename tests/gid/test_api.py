import itertools

import pytest
from hypothesis import given

from lazymc.errors import LimitReached
from lazymc.gid import ALGORITHMS, Events, Gid, InvalidUpdate, NotGuided, Status
from lazymc.limits import enforce
from tests.gid.definition import random_trace, randoms


def test_the_example_of_the_paper():
    gid = Gid()
    assert not gid.update([("E", 1, 2), ("E", 1, 3)])
    assert sorted(gid.mark_terminal(2).live) == [1, 2]
    assert not gid.expand(4, [3, 5])
    assert gid.close(5) == Events(dead=(5,))
    assert gid.classification() == {"live": [1, 2], "dead": [5], "unknown": [4], "open": [3]}


def test_any_hashable_is_a_state():
    gid, states = Gid(), [None, "", (1, "a"), frozenset({2}), 2**80]
    for source, target in itertools.pairwise(states):
        gid.add_edge(source, target)
    gid.mark_terminal(2**80)
    assert gid.path_to_terminal(None) == list(gid) == states


def test_asking_about_a_state_does_not_add_it():
    gid = Gid()
    assert (gid.status("new"), gid.root("new")) == (Status.OPEN, "new")
    assert gid.path_to_terminal("new") is None
    assert "new" not in gid
    assert len(gid) == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "bad",
    [("E", "closed", "new"), ("T", "closed"), ("E", "live", "x"), ("X", 1), "C1", ("E", 1, 2, -1)],
)
def test_an_invalid_update_undoes_its_whole_batch(algorithm, bad):
    gid = Gid(algorithm)
    gid.update([("T", "live"), ("C", "live"), ("E", "closed", "open"), ("C", "closed")])
    before = gid.classification()
    with pytest.raises(InvalidUpdate):
        gid.update([("C", "open"), ("C", "other"), bad])
    assert gid.classification() == before
    assert sorted(gid.mark_terminal("open").live) == ["closed", "open"]


def test_an_unhashable_target_leaves_no_trace_of_its_source():
    gid = Gid()
    with pytest.raises(TypeError):
        gid.add_edge("source", [])
    assert "source" not in gid


def test_path_takes_back_a_batch_that_leaves_the_guided_order():
    gid = Gid("path")
    gid.expand("a", ["b", "c"])
    with pytest.raises(NotGuided, match=r"state 'c' .* guided order"):
        gid.update([("E", "b", "d"), ("C", "b"), ("E", "c", "e")])
    assert gid.classification() == {"live": [], "dead": [], "unknown": ["a"], "open": ["b", "c"]}
    assert gid.close("b") == Events(dead=("b",))


def test_a_limit_stops_a_batch_and_takes_it_back():
    gid = Gid("naive")
    line = [update for n in range(200_000) for update in (("E", n, n + 1), ("C", n))]
    with pytest.raises(LimitReached), enforce(timeout=0.3):
        gid.update(line)
    assert len(gid) == 0
    assert gid.close(0).dead == (0,)


def test_closing_twice_is_harmless():
    gid = Gid()
    assert gid.close(1)
    assert not gid.close(1)


def test_callbacks_see_the_finished_update_and_may_make_another():
    seen = []

    def on_dead(state):
        seen.append((state, gid.status("a")))
        gid.mark_terminal("z")

    gid = Gid(on_dead=on_dead, on_live=seen.append)
    gid.expand("a", ["b"])
    gid.close("b")
    assert seen == [("b", "dead"), "z", ("a", "dead")]


def test_the_generator_of_a_batch_may_ask_but_not_update():
    def updates():
        yield ("E", 1, 2)
        assert gid.status(2) == "open"
        gid.close(3)

    gid = Gid()
    with pytest.raises(InvalidUpdate, match="middle of another"):
        gid.update(updates())
    assert len(gid) == 0


def test_an_unknown_algorithm_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="first-cut"):
        Gid("fast")


@given(randoms)
def test_a_live_state_has_a_path_of_real_edges_to_a_terminal_one(rng):
    gid, made = Gid(), set()
    for update in random_trace(rng, 20):
        made.add(update)
        for state in gid.update([update]).live:
            path = gid.path_to_terminal(state)
            assert path[0] == state
            assert ("T", path[-1]) in made
            assert {("E", *step) for step in itertools.pairwise(path)} <= made


@given(randoms)
def test_a_batch_gives_the_events_of_its_updates_together(rng):
    updates, single = random_trace(rng, 30, terminals=0.005), Gid()
    events = [single.update([update]) for update in updates]
    together = Gid().update(updates)
    assert sorted(together.live) == sorted(state for found in events for state in found.live)
    assert sorted(together.dead) == sorted(state for found in events for state in found.dead)
