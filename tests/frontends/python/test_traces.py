"""What a user sees of a Python model's runs, and of its mistakes."""

import json
import pickle
import random
import runpy
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.frontends.python.values import canonical

COMMIT = runpy.run_path(str(Path(__file__).parent / "cases" / "commit.py"))


@dataclass(frozen=True)
class Frozen:
    count: int = 0
    name: str = "idle"


class Named(NamedTuple):
    count: int = 0
    name: str = "idle"


class Table(Mapping):
    def __init__(self, count=0):
        self._items = {"count": count, "name": "idle"}

    def __getitem__(self, key):
        return self._items[key]

    def __iter__(self):
        return iter(self._items)

    def __len__(self):
        return len(self._items)

    def __hash__(self):
        return self["count"]


def count_of(state):
    return state["count"] if isinstance(state, Table) else state.count


def counting(kind, **more):
    def steps(state):
        yield "Up", kind((count_of(state) + 1) % 4)

    return SimpleNamespace(**{"initial": kind, "steps": steps} | more)


SMALL = {"small": lambda state: count_of(state) < 2}


@pytest.mark.parametrize("kind", [Frozen, Named, Table])
def test_a_trace_is_a_table_of_names_and_changed_fields(kind):
    result = lazymc.check(counting(kind), "G small", atoms=SMALL)
    assert [step.value for step in result.counterexample.prefix] == [kind(0), kind(1), kind(2)]
    assert [step.name for step in result.counterexample.prefix] == ["", "Up", "Up"]
    assert str(result).split("\n")[:-1] == [
        "violated: G small",
        "  counterexample:",
        "    0      count=0, name='idle'",
        "           true: small",
        "    1  Up  count=1",
        "    2  Up  count=2",
        "           now false: small",
        "       ^^^ this step violates the property",
    ]


def test_a_notebook_shows_the_table_with_its_text_escaped():
    model = counting(Frozen, steps=lambda state: [("<b>", Frozen(2, "<i>"))])
    result = lazymc.check(model, "G F small", atoms=SMALL)
    for cell in (result._repr_html_(), result.counterexample._repr_html_()):
        assert "&lt;b&gt;</td>" in cell
        assert "loop of 1 step" in cell
        assert "<b>" not in cell
        assert "'<i>'" not in cell


def test_a_model_with_both_methods_is_named_by_its_steps():
    result = lazymc.check(COMMIT["TwoPhase"](1), "G !committed")
    steps = [(step.name, step.summary) for step in result.counterexample.prefix[1:]]
    assert steps == [
        ("Prepare(0)", "rm=(PREPARED,), msgs={('Prepared', 0)}"),
        ("TmRcv(0)", "prepared={0}"),
        ("TmCommit", "tm='committed', msgs += {'Commit'}"),
    ]


@pytest.mark.parametrize("steps", [7, lambda: 7, lambda state: 1 // 0, lambda state: [("A", 9)]])
def test_an_unrelated_member_called_steps_changes_nothing(steps):
    model = SimpleNamespace(
        initial=lambda: 0, successors=lambda n: [1], labels=lambda n: {"p": n}, steps=steps
    )
    trace = lazymc.check(model, "G !p").counterexample
    assert [(step.state, step.actions) for step in trace.prefix] == [("0", ()), ("1", ())]


def test_a_result_stays_plain_data_whatever_its_states_are():
    class Local(NamedTuple):
        count: int = 0

    result = lazymc.check(counting(Local), "G small", atoms=SMALL)
    assert json.loads(json.dumps(asdict(result)))["verdict"] == "violated"
    assert pickle.loads(pickle.dumps(result)) == result
    kept = pickle.loads(pickle.dumps(lazymc.check(failing(KeyError), "!p")))
    assert kept.counterexample.prefix[0].value == 0


def test_sets_in_another_order_are_the_same_text():
    assert canonical("S(a={'x', (1, 2)}, b=<C at 0x1f>)") == canonical(
        "S(a={(1, 2), 'x'}, b=<C at 0x2e>)"
    )
    assert canonical("(1, 2)") != canonical("(2, 1)")
    assert canonical("'{a, b}'") != canonical("'{b, a}'")


def test_assert_holds_fails_with_the_trace_and_on_an_undecided_result():
    assert lazymc.assert_holds(counting(Frozen), "G F small", atoms=SMALL).verdict == "holds"
    with pytest.raises(AssertionError, match=r"(?s)violated: G small.*2  Up  count=2"):
        lazymc.assert_holds(counting(Frozen), "G small", atoms=SMALL)
    with pytest.raises(AssertionError, match="unknown: G F small\n  reason: the limit of 2 states"):
        lazymc.assert_holds(counting(Frozen), "G F small", atoms=SMALL, max_states=2)


def test_assert_holds_warns_of_a_proof_that_may_mislead():
    model = counting(Frozen, labels=lambda state: {"error": False, "ready": True})
    with pytest.warns(UserWarning, match="'eror' was true in no state"):
        lazymc.assert_holds(model, "G !eror")


def failing(kind):
    def steps(n):
        if n == 50:
            raise kind("fifty")
        yield "Add", n + 1 if n < 60 else 0
        yield "Jump", min(n + 25, 60)

    return SimpleNamespace(initial=lambda: 0, steps=steps, atoms={"p": lambda n: n >= 0})


@pytest.mark.parametrize("kind", [AssertionError, KeyError])
@pytest.mark.parametrize("ask", [lambda model: lazymc.check(model, "G p"), lazymc.explore])
def test_an_exception_in_a_step_comes_with_a_short_run_to_it(kind, ask):
    with pytest.raises(InputError, match=r"(?s)steps\(50\) raised .*2  Jump  50") as caught:
        ask(failing(kind))
    assert isinstance(caught.value.__cause__, kind)
    assert [step.value for step in caught.value.trace.prefix] == [0, 25, 50]


def test_an_exception_in_an_atom_comes_with_its_run():
    with pytest.raises(InputError, match=r"(?s)the atom q\(25\) raised Zero.*1  Jump  25"):
        lazymc.check(failing(KeyError), "G q", atoms={"q": lambda n: 1 / (n - 25)})


def test_a_failed_assert_violates_assertions_and_leaves_a_formula_undecided():
    model = failing(AssertionError)
    failed, undecided = lazymc.check_all(model, [lazymc.Named("assertions"), "G p"])
    assert failed.counterexample.problem.endswith(": assertion failed: fifty")
    assert [step.value for step in failed.counterexample.prefix] == [0, 25, 50, 50]
    assert lazymc.replay(model, failed)
    assert undecided.verdict == "unknown"
    assert "assertion failed: fifty" in undecided.reason
    assert lazymc.simulate(counting(Frozen, steps=lambda state: 1 // 0)).problem


def test_the_methods_are_called_once_for_a_state_but_for_a_few_audits():
    calls = Counter()

    def successors(n):
        calls["successors", n] += 1
        return [(n + 1) % 1000, (n + 7) % 1000]

    def labels(n):
        calls["labels", n] += 1
        return {"p": n % 10 == 0, "q": n % 5 == 0, "r": n >= 0}

    model = SimpleNamespace(initial=lambda: 0, successors=successors, labels=labels)
    results = lazymc.check_all(model, ["G (p -> X X X r)", "G (p -> q)", lazymc.Named("deadlock")])
    assert all(results)
    assert results[0].stats.product_states > 1200
    assert max(calls.values()) == 2
    assert 2000 <= calls.total() < 2050


@dataclass(frozen=True)
class Holder:
    items: object


@dataclass
class Open:
    count: int = 0


@dataclass(unsafe_hash=True)
class Hashed:
    count: int = 0


class Box:
    def __init__(self, count=0):
        self.count = count


@dataclass(frozen=True)
class Unhashed:
    log: list = field(hash=False)


class Slotted:
    __slots__ = ("count",)

    def __init__(self):
        self.count = 0


def bump(state, inner=lambda state: state):
    inner(state).count = 1
    return [state]


def append(state):
    state.log.append(1)
    return [replace(state)]


@pytest.mark.parametrize(
    ("start", "successors", "words"),
    [
        (Holder(()), lambda s: [Holder((1, [2]))], r"Holder.items\[1\] is a list\n  use a tuple"),
        (Holder({1}), list, "Holder.items is a set\n  use a frozenset"),
        (Open(), list, "Open is not frozen"),
        (Hashed(), bump, "changed Hashed.count in place"),
        (Slotted(), bump, "changed Slotted.count in place"),
        (Box(), bump, "changed Box.count in place"),
        (Holder(Box()), lambda s: bump(s, lambda s: s.items), "changed Holder.items.count in"),
        (Unhashed([]), append, "changed Unhashed.log in place"),
        (Holder(0), lambda s: [Holder(Box())], "Holder.items is equal only to itself"),
        (0, lambda n: [random.random()], r"successors\(0\) gave two different answers"),
    ],
)
def test_a_state_that_cannot_be_one_is_explained(start, successors, words):
    model = SimpleNamespace(initial=lambda: [start], successors=successors)
    with pytest.raises(InputError, match=words):
        lazymc.check(model, "G p", atoms={"p": lambda state: True}, max_states=1000)


def test_a_change_in_place_is_caught_deep_in_the_search():
    def successors(state):
        return bump(state) if state.count == 99 else [Hashed(state.count + 1)]

    with pytest.raises(InputError, match="in place"):
        lazymc.explore(SimpleNamespace(initial=Hashed, successors=successors))


def test_states_that_are_made_once_may_be_compared_by_identity():
    first, second = Box(), Box(1)
    first.following, second.following = second, first
    model = SimpleNamespace(initial=lambda: first, successors=lambda box: [box.following])
    assert lazymc.check(model, "G F p", atoms={"p": lambda box: box.count})


def test_an_atom_that_varies_is_the_models_fault():
    answers = iter([True, False] * 50)
    with pytest.raises(InputError, match=r"the atom p\(.*\) gave two different answers"):
        lazymc.check(counting(Frozen), "G F p", atoms={"p": lambda state: next(answers)})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"atoms": {"small": True}}, "needs a function"),
        ({"atoms": ["small"]}, "must map names to functions"),
        ({"atoms": {"smal": bool}}, "did you mean 'smal'"),
        ({}, "no method labels"),
        ({"atoms": SMALL, "fair": {"Up": "very"}}, "fair cannot map 'Up' to 'very'"),
    ],
)
def test_wrong_keywords_are_explained(keywords, words):
    with pytest.raises(InputError, match=words):
        lazymc.check(counting(Frozen), "G small", **keywords)


def test_a_step_without_a_name_is_explained():
    with pytest.raises(InputError, match="give each step as a pair"):
        lazymc.explore(counting(Frozen, steps=lambda state: [state]))


def test_the_models_own_functions_count_beside_its_labels():
    model = counting(Frozen, labels=lambda state: (), atoms=SMALL)
    assert not lazymc.check(model, "G !small")


def test_an_atom_that_gives_a_generator_is_not_simply_true():
    with pytest.raises(InputError, match="gave a generator, which is always true"):
        lazymc.check(counting(Frozen), "G p", atoms={"p": lambda state: (x for x in state.name)})


def test_a_state_may_fill_in_a_cache():
    def successors(box):
        box.count = box.count or [box]
        return box.count

    assert (
        lazymc.explore(SimpleNamespace(initial=lambda: Box(None), successors=successors)).states
        == 1
    )
