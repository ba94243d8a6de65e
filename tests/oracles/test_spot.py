"""The oracle itself, on questions whose answers can be seen by eye."""

from dataclasses import replace
from random import Random

import pytest

import lazymc
from lazymc.errors import LimitReached
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, STUTTER
from lazymc.load import load_text
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import atoms_of
from lazymc.oracles.graph import View, whole
from lazymc.oracles.random_structures import State, Structure, random_structure
from lazymc.results import Counterexample, Step

pytestmark = pytest.mark.usefixtures("spot")

SMALL = "init idle\nidle: -> idle busy\nbusy: p -> idle done\ndone: q ->\n"
# The setter is always enabled; the taker only while the flag is up.
BLINKING = """
bit flag, set, taken;
active proctype blinker() { do :: flag = !flag od }
active proctype setter() { set = 1 }
active proctype taker() { atomic { flag -> taken = 1 } }
"""
FAULTY = "byte a[2], i; active proctype p() { do :: d_step { a[i] = 1; i++ } od }"


def view_of(text, formula, **settings):
    model = load_text(text, "model")
    term = formula and parse(formula, model.vocabulary)
    atoms = atoms_of(term) if term else ()
    return View(model.with_atoms(atoms), atoms, **settings), term


def answer(text, formula, most=10_000, **settings):
    from lazymc.oracles.spot import decide

    view, term = view_of(text, formula, **settings)
    return decide(view, whole(view, most), term, most)


def objection(text, formula, counterexample, **settings):
    from lazymc.oracles import spot

    return spot.objection(*view_of(text, formula, **settings), counterexample, 10_000)


def lasso(prefix, cycle):
    def steps(names):
        return tuple(Step(name, atoms=("p",) * (name == "busy")) for name in names.split())

    return Counterexample(steps(prefix), steps(cycle), steps(cycle)[0] if cycle else None)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [("G F p", "violated"), ("G (q -> G q)", "holds"), ("G !q", "violated"), ("!p", "holds")],
)
def test_a_run_starts_in_the_initial_state_and_a_dead_end_repeats(formula, verdict):
    assert answer(SMALL, formula).verdict == verdict


def test_a_run_that_ends_can_be_left_out():
    assert answer(SMALL, "G !q", stutter=False).verdict == "holds"


@pytest.mark.parametrize(
    ("fair", "verdicts"),
    [(None, ["violated", "violated"]), ("weak", ["holds", "violated"]), ("strong", ["holds"] * 2)],
)
def test_weak_fairness_serves_the_steady_and_strong_fairness_the_intermittent(fair, verdicts):
    assert [answer(BLINKING, f, fair=fair).verdict for f in ("F set", "F taken")] == verdicts


@pytest.mark.parametrize("sets", [1, 17, 70])
def test_the_last_of_any_number_of_fairness_sets_counts(sets):
    every = (1 << sets) - 1

    def verdict(marks):
        states = State((), ((0, marks), (1, every))), State(("p",), ((0, 0),))
        return answer(Structure(states, (0,), ("p",), sets).text, "G F p").verdict

    assert (verdict(every), verdict(every >> 1)) == ("violated", "holds")


@pytest.mark.parametrize("rare", [0, 35, 69])
def test_each_of_seventy_eventualities_counts(rare):
    atoms = [f"a{i}" for i in range(70)]
    text = f"init s\ns: {' '.join(atoms[:rare] + atoms[rare + 1 :])} -> s t\nt: a{rare} p -> s\n"
    assumed = " & ".join(f"G F {atom}" for atom in atoms)
    assert answer(text, f"({assumed}) -> G F p").verdict == "holds"
    assert answer(text, f"({assumed}) -> F G p").verdict == "violated"


def test_a_fault_leaves_open_only_what_was_open_when_it_came():
    verdicts = [answer(FAULTY, f).verdict for f in ("G i < 5", "F i == 1", "G a[i] == 0")]
    assert verdicts == ["unknown", "holds", "unknown"]
    assert answer(FAULTY, "F i == 1").faults
    assert answer(FAULTY, None, watched=ASSERTION | FAULT).verdict == "violated"
    assert answer(FAULTY, None, watched=DEADLOCK).verdict == "unknown"


def test_a_model_above_the_stated_size_is_refused():
    assert answer(SMALL, "G F p", most=3).model_states == 3
    with pytest.raises(LimitReached, match="more than 2 states"):
        answer(SMALL, "G F p", most=2)


@pytest.mark.parametrize(
    ("formula", "counterexample", "flaw"),
    [
        ("G F p", lasso("", "idle"), ""),
        ("G F p", lasso("idle busy", "done"), ""),
        ("G !p", lasso("idle busy", ""), ""),
        ("G F p", lasso("", "idle busy"), "it satisfies the property"),
        ("G F p", lasso("idle", "done"), "it is no fair run of the model"),
        ("G F p", lasso("busy", "done"), "it is no fair run of the model"),
        ("G !p", lasso("idle", "busy"), "it is no fair run of the model"),
        ("G F p", lasso("idle", ""), "it has no cycle, and can go on so that the property holds"),
    ],
)
def test_a_counterexample_must_be_a_run_and_a_violation(formula, counterexample, flaw):
    assert objection(SMALL, formula, counterexample) == flaw


def test_a_counterexample_must_be_fair_and_show_the_true_values():
    found = lazymc.check(load_text(BLINKING, "model"), "F taken", fair="weak").counterexample
    assert not objection(BLINKING, "F taken", found, fair="weak")
    assert objection(BLINKING, "F taken", found, fair="strong")
    forged = replace(found, closing=replace(found.closing, changes={"flag": "7"}))
    assert objection(BLINKING, "F taken", forged, fair="weak")


@pytest.mark.parametrize("fair_sets", [None, 0, 3])
def test_the_readers_give_back_the_structure_that_was_written(fair_sets):
    """Spot and the search both see a model through our readers, so these are checked apart."""
    for seed in range(100):
        structure = random_structure(Random(seed), 1 + seed % 9, {"p": 0.5, "q": 0.3}, fair_sets)
        model = load_text(structure.text, structure.file)

        def number(state, model=model):
            return int(model.describe(state).removeprefix("s"))

        states = [move.target for move in model.initial()]
        assert tuple(map(number, states)) == structure.initial
        for state in states:
            labels, edges = structure.states[number(state)]
            moves = [move for move in model.moves(state) if not move.flags & STUTTER]
            assert {(number(move.target), move.marks) for move in moves} == set(edges)
            assert tuple(atom for atom in "pq" if model.holds(atom, state)) == labels
            states += {move.target for move in moves}.difference(states)


def test_each_of_twelve_strong_fairness_assumptions_counts_without_a_guess():
    spokes = range(12)
    text = f"init hub\nhub: e -> {' '.join(f's{i}' for i in spokes)}\n"
    text += "".join(f"s{i}: t{i} -> hub\n" for i in spokes)
    pairs = [f"(G F e -> G F t{i})" for i in spokes]
    proved = answer(text, f"({' & '.join(pairs)}) -> G F t0")
    assert (proved.verdict, proved.product_states < 100) == ("holds", True)
    assert answer(text, f"({' & '.join(pairs[1:])}) -> G F t0").verdict == "violated"


def test_many_responses_do_not_multiply_the_product():
    grants = " ".join(f"g{i}" for i in range(12))
    text = f"init s\natoms p\ns: r -> s t\nt: r {grants} -> s t\n"
    assumed = " & ".join(f"G (r -> F g{i})" for i in range(12))
    found = answer(text, f"({assumed}) -> G F p")
    assert (found.verdict, found.product_states < 50) == ("violated", True)


def test_spot_is_kept_from_merging_repetitions_wrongly(spot):
    from lazymc.oracles.spot_formulas import sides_of

    given = sides_of(parse("{a[*2..][*]}"), ["a"]).holds
    assert spot.are_equivalent(given, spot.formula("p0 & X p0"))
