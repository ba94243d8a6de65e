import importlib.util
from dataclasses import replace
from random import Random

import pytest

import lazymc
from lazymc.checker.attempt import Attempt
from lazymc.checker.properties import resolve
from lazymc.errors import LimitReached
from lazymc.frontends.model import Successor
from lazymc.load import load
from lazymc.options import Options
from lazymc.oracles.random_formulas import Formulas
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.thresholds import thresholds
from lazymc.search.product.expander import Expander
from lazymc.search.run import Search
from lazymc.search.task import UniversalAutomaton
from tests.promela.twins import model_of
from tests.search.spaces import random_table


class Resumed(UniversalAutomaton):
    """Takes no notice of the first letter, and then goes on as `automaton` does from `state`."""

    START = 1 << 20

    def __init__(self, automaton, state):
        self.atoms, self.acceptance = automaton.atoms, automaton.acceptance
        self.initial = (self.START,)
        self.inner, self.state = automaton, state

    def step(self, state, letter):
        return [(self.state, 0)] if state == self.START else self.inner.step(state, letter)


def explore_pruned(model, formula):
    """Searches on from each pruned state, without pruning. Returns how many there were."""
    prop = resolve(formula, model)
    model, task = prop.model, prop.task(None)
    try:
        search = Attempt(model, task, Options(max_states=20_000)).run(formula)
    except LimitReached:
        return 0
    task, expander = search.task, Expander(search._first_product)
    pruned = search.first_loop.first_pruned[:40]
    for state, automaton_state in map(expander.unpack, pruned):
        automaton = Resumed(task.automaton, automaton_state)
        resumed = replace(task, automaton=automaton, start=[Successor(state, 0, 0, 0)])
        rest = Search(search.product.space, resumed, Options(prune=False))
        assert rest.settle(None) and not rest.violated, formula
    return len(pruned)


def test_states_pruned_by_the_automaton_are_truly_dead(spot):
    pruned = 0
    for seed in range(150):
        formula = Formulas(Random(seed), "pq").any()
        hopeless = "F (p & G F q & X G (q -> X G !q))"
        pruned += explore_pruned(load(random_table(seed, 8)), f"({formula}) & !({hopeless})")
    assert pruned > 50


def test_states_pruned_in_random_programs_are_truly_dead(spot, monkeypatch):
    monkeypatch.setattr(Search, "keeps_first_loop", True)
    pruned = 0
    for seed in range(30):
        random = Random(seed)
        text, atoms = random_program(random)
        model = model_of(text)
        for _ in range(3):
            with thresholds(eager=True):
                pruned += explore_pruned(model, str(Formulas(random, atoms).any()))
    assert pruned > 30


def test_the_lift_is_proved_without_trying_its_buttons(models):
    result = lazymc.check(models / "lift.pml", property="door_shut_while_moving", max_states=10**6)
    assert result.verdict == "holds"
    assert sum(guide.pruned_states for guide in result.stats.guides) == result.stats.pruned_states


def test_a_broken_lift_is_not_pruned_into_a_proof(models):
    text = (models / "lift.pml").read_text().replace("shut; reply ? done", "shut")
    text = text.replace("door_open = false; reply ! done", "door_open = false")
    model = model_of("#define FLOORS 3\n" + text)
    assert lazymc.check(model, property="door_shut_while_moving").verdict == "violated"


def test_compare_measures_the_search_without_pruning():
    model = model_of("""byte n;
        active proctype count() { do :: n++ od }
        active proctype lamp() { off: n == 9; on: n == 99; goto off }""")
    formula = "G !(lamp@off & lamp@on)"
    compared = lazymc.check(model, formula, compare=True)
    plain = lazymc.check(model, formula, prune=False).stats
    assert compared.unpruned.product_states == plain.product_states
    assert plain.pruned_states == 0 < compared.stats.pruned_states


def test_an_infinite_model_is_proved_by_its_abstraction(models):
    spec = importlib.util.spec_from_file_location("tickets", models / "tickets.py")
    spec.loader.exec_module(tickets := importlib.util.module_from_spec(spec))
    for formula in ("G !(served0 & served1)", "G (waits0 -> F served0)"):
        assert lazymc.check(tickets.Tickets(), formula, max_states=5000).verdict == "holds"
        unguided = lazymc.check(tickets.Tickets(), formula, max_states=500, prune=False)
        assert unguided.verdict == "unknown"


def test_a_fault_is_found_with_and_without_pruning():
    model = """bit lamp; byte i, a[200];
        active proctype walk() { do :: a[i] = 1; i++ od }
        active proctype blink() { do :: lamp = 1 - lamp od }"""
    assert lazymc.check(model_of(model), "G (lamp < 2)").verdict == "unknown"
    unguided = lazymc.check(model_of(model), "G (lamp < 2)", prune=False)
    assert unguided.verdict == "unknown" and "index 200" in unguided.reason
    assert lazymc.check(model_of(model), property="assertions").verdict == "violated"


@pytest.mark.parametrize("fair", [None, "weak"])
def test_pruning_changes_no_verdict_on_the_small_lift(models, fair):
    verdicts = [
        [r.verdict for r in lazymc.check_all(models / "lift.pml", defines={"FLOORS": 2}, **options)]
        for options in ({"fair": fair}, {"fair": fair, "prune": False})
    ]
    assert verdicts == [["holds"] * 3 + ["holds" if fair else "violated"]] * 2


LOCK = """byte inside, a, b, c; bit locked;
    active [2] proctype user() {
        do
        :: atomic { !locked -> locked = 1 }; inside++; assert(inside == 1); inside--; locked = 0
        od
    }
    active proctype noise() { do :: a < 255 -> a++ :: b < a -> b++ :: c < b -> c++ :: a = 0 od }"""


def test_assertions_are_proved_by_pruning_and_then_list_no_unreached_statements():
    result = lazymc.check(model_of(LOCK), property="assertions", max_states=10**6)
    assert result.verdict == "holds" and result.stats.pruned_states
    assert not result.unreached and "--no-prune" in result.warnings[0]


@pytest.mark.parametrize("late", ["assert(false)", "inside++", "cell[n] = 1", "run failing()"])
def test_a_late_failure_of_assertions_is_not_pruned(late):
    text = f"""{LOCK.partition("active proctype noise")[0]} bit cell[2];
        proctype failing() {{ assert(false) }}
        active proctype slow() {{ short n; do :: n < 2000 -> n++ :: else -> break od; {late} }}"""
    with thresholds(eager=True):
        assert lazymc.check(model_of(text), property="assertions").verdict == "violated"


def test_pruning_changes_no_verdict_on_the_assertions_of_random_programs():
    pruned = 0
    for seed in range(80):
        model = model_of(random_program(Random(seed))[0])
        options = {"property": "assertions", "max_states": 20_000}
        plain = lazymc.check(model, prune=False, **options)
        with thresholds(eager=True):
            result = lazymc.check(model, **options)
        assert plain.verdict in (result.verdict, "unknown"), seed
        pruned += bool(result.stats.pruned_states)
    assert pruned > 2


@pytest.mark.parametrize(("limit", "verdict"), [(3, "holds"), (2, "violated")])
def test_a_guide_works_on_states_that_are_cut_into_chunks(limit, verdict):
    model = model_of("""byte x, wide[80]; short n;
        active proctype fill() { do :: n < 2000 -> wide[n % 80] = wide[(n + 1) % 80] + n; n++ od }
        active proctype step() { n == 2000 && wide[0] >= 0; x = 1; x++ }""")
    result = lazymc.check(model, f"G (x < {limit})")
    assert result.verdict == verdict and result.stats.guides[1].states
    assert verdict == "violated" or result.stats.pruned_states
