from itertools import count
from types import SimpleNamespace
from typing import NamedTuple

import pytest

import lazymc
from lazymc.errors import InputError


def model(**changes):
    parts = {
        "initial": lambda: [0],
        "successors": lambda n: [(n + 1) % 3],
        "labels": lambda n: {"p"} if n == 2 else set(),
    }
    return SimpleNamespace(**parts | changes)


def counter(**changes):
    """Counts for ever; its abstraction is the parity."""
    parity = {
        "project": lambda n: n % 2,
        "successors": lambda bit: [1 - bit],
        "labels": lambda bit: {"even": not bit, "big": None},
    }
    return model(
        successors=lambda n: [n + 1],
        labels=lambda n: {"even": n % 2 == 0, "big": n > 50},
        abstraction=lambda: SimpleNamespace(**parity | changes),
    )


@pytest.mark.parametrize(
    ("initial", "states"),
    [
        *[(one, 1) for one in (0, "ab", (1, 2), frozenset({1, 2}))],
        *[(two, 2) for two in ([1, 2], {1, 2}, range(2), iter((1, 2)), {1: 0, 2: 0}.keys())],
    ],
)
def test_initial_gives_one_state_unless_it_is_a_list_set_range_or_iterator(initial, states):
    found = lazymc.explore(model(initial=lambda: initial, successors=lambda state: []))
    assert (found.states, found.deadlocks) == (states, states)


@pytest.mark.parametrize(
    "labels",
    [
        lambda n: ["pp"] * (n == 2),
        lambda n: "pp" if n == 2 else "",
        lambda n: {"pp": n == 2},
        lambda n: (atom for atom in ["pp"] if n == 2),
    ],
)
def test_labels_may_come_in_any_usual_form(labels):
    assert lazymc.check(model(labels=labels), "!pp & X !pp & G F pp").verdict == "holds"


def test_an_atom_that_is_never_true_is_not_passed_in_silence():
    labelled = model(labels=lambda n: {"grant"})
    assert any("did you mean 'grant'" in w for w in lazymc.check(labelled, "G !grnat").warnings)
    assert lazymc.check(labelled, "G grant").warnings == ()
    with pytest.raises(InputError, match="no proposition 'grnat'"):
        lazymc.check(model(atoms=["grant"]), "G !grnat")
    assert lazymc.check(model(atoms=["p", "error"]), "G !error").warnings == ()


def test_a_label_is_not_split_into_operators():
    full = model(labels=lambda n: {"Full"} if n == 2 else ())
    assert lazymc.check(full, "G !Full").verdict == "violated"


def test_named_fields_are_shown_as_variables():
    class State(NamedTuple):
        turn: int
        name: str

    turns = model(
        initial=lambda: State(0, "a"),
        successors=lambda state: [state._replace(turn=1 - state.turn)],
        labels=lambda state: (),
    )
    cycle = lazymc.check(turns, "F p").counterexample.cycle
    assert [step.changes for step in cycle] == [{"turn": "0", "name": "'a'"}, {"turn": "1"}]


@pytest.mark.parametrize("method", ["initial", "successors", "labels"])
def test_a_users_exception_is_an_input_error_chained_to_it(method):
    def broken(*state):
        yield 1 // 0

    with pytest.raises(InputError, match=rf"\.{method}\(0?\) raised ZeroDivisionError") as caught:
        lazymc.check(model(**{method: broken}), "G F p")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert caught.value.place.text == "yield 1 // 0"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (model(initial=list), "gave no state"),
        (model(initial=lambda: {"x": 0}), "not hashable"),
        (model(successors=lambda n: None), "return a list"),
        (model(successors=lambda n: "next"), "return a list"),
        (model(successors=lambda n: [[1]]), "not hashable"),
        (model(labels=lambda n: [1]), "set of strings"),
        (model(atoms=3), "collection of strings"),
        (model(labels=None), "no method labels"),
        (SimpleNamespace, "is a class"),
    ],
)
def test_a_wrong_answer_is_explained(wrong, words):
    with pytest.raises(InputError, match=words):
        lazymc.check(wrong, "G F p")


def test_successors_that_change_are_the_models_fault():
    calls = count()
    fickle = model(successors=lambda n: [2] if n == 2 else [2 + 3 * next(calls)])
    with pytest.raises(InputError, match="two different answers"):
        lazymc.check(fickle, "G !p")


def test_an_abstraction_proves_a_property_of_infinitely_many_states():
    assert lazymc.check(counter(), "G F even", max_states=10**5).verdict == "holds"
    assert lazymc.check(counter(), "G F even", max_states=999, prune=False).verdict == "unknown"


def test_an_atom_that_the_abstraction_leaves_open_is_not_pruned_on():
    assert lazymc.check(counter(), "G !big").verdict == "violated"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (counter(successors=lambda bit: [0]), "no step from 0 to 1"),
        (counter(labels=lambda bit: {"even": not bit}), "differ on 'big'"),
    ],
)
def test_a_wrong_abstraction_is_an_error_not_a_proof(wrong, words):
    with pytest.raises(InputError, match=words):
        lazymc.check(wrong, "G F (even & !big)", max_states=10**5)


def test_a_function_that_hides_a_label_is_unknown_to_the_abstraction():
    atoms = {"even": lambda n: n % 2 == 0 or n == 1501}
    assert lazymc.check(counter(), "G (even -> X !even)", atoms=atoms).verdict == "violated"
