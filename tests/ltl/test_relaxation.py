from random import Random

from lazymc.automata.lazy import LazyAutomaton
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.parser import parse
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.terms import atoms_of
from tests.ltl.formulas import random_lasso

ATOMS = "abcdef"
RESPONSES = ["G ({} -> F {})", "G (X F {} | !{})", "G ({} | F !{})", "G (F {} -> {})", "{} U {}"]
FRAMES = ["!(({}) -> ({}))", "({}) & !({})", "!({}) | G ({})", "({}) | (a <-> ({}))"]


def test_relaxed_formula_loses_no_run_and_tightening_rules_out_only_false_ones():
    random, tightened = Random(1), 0

    def responses(count):
        forms = random.choices(RESPONSES, weights=[6, 2, 2, 0.3, 0.3], k=count)
        return " & ".join(f"({form.format(*random.sample(ATOMS, 2))})" for form in forms)

    for _ in range(100):
        goal = parse(random.choice(FRAMES).format(responses(8), responses(2)))
        relaxation = Relaxation(goal)
        for lasso in (random_lasso(random, ATOMS) for _ in range(60)):
            assert atoms_of(relaxation.formula) == atoms_of(goal)
            real = holds_on(goal, *lasso)
            if holds_on(relaxation.formula, *lasso):
                assert relaxation.tighten(*lasso) == (not real)
                tightened += not real
            assert holds_on(relaxation.formula, *lasso) == real, (goal, lasso)
    assert tightened > 20


def test_relaxed_responses_need_no_memory():
    responses = " & ".join(f"(r{i} -> F g{i})" for i in range(20))
    automaton = LazyAutomaton(Relaxation(parse(f"G ({responses})")).formula)
    targets = {edge[0] for letter in range(200) for edge in automaton.step(0, letter)}
    assert targets == {0}


def test_few_responses_are_left_alone():
    goal = parse("G (a -> F b) & G (c -> F d)")
    assert Relaxation(goal).formula is goal


def test_run_without_a_cycle_restores_every_response():
    relaxation = Relaxation(parse(" & ".join(f"G (r{i} -> F g{i})" for i in range(9))))
    assert not relaxation.exact
    assert relaxation.tighten([set()], [])
    assert relaxation.exact


def test_very_many_responses_are_not_restored_one_by_one():
    relaxation = Relaxation(parse(" & ".join(f"G (r{i} -> F g{i})" for i in range(500))))
    rounds = sum(relaxation.tighten([{f"r{i}"}], [set()]) for i in range(20))
    assert relaxation.exact
    assert rounds < 20
