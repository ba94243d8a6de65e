"""The test for stutter invariance against Spot's, and the self-loop construction."""

from collections import Counter
from random import Random

import pytest

from lazymc.automata.hoa import read_automaton
from lazymc.automata.lazy import LazyAutomaton
from lazymc.automata.self_loops import WithSelfLoops
from lazymc.automata.stutter import Invariance, stutter_invariance
from lazymc.frontends.explicit import Propositions
from lazymc.ltl.parser import parse
from tests.automata.explicit import accepts
from tests.ltl.formulas import random_formula, random_lasso

CONDITIONS = ["t", "Buchi", "generalized-Buchi 2", "co-Buchi", "Rabin 1", "Streett 2", "random 3"]
SIZES = [300, pytest.param(5000, marks=pytest.mark.sweep)]


def decided(automaton, **budget):
    return stutter_invariance(automaton, range(1 << len(automaton.atoms)), **budget)


def formulas_with_next(spot, random):
    while True:
        term = random_formula(random, random.randint(4, 16), fairness=0.2)
        if not (automaton := LazyAutomaton(term)).stutter_invariant:
            yield str(term), automaton, spot.is_stutter_invariant(spot.formula(str(term)))


def hoa_automata(spot, random):
    while True:
        spot.srand(random.randrange(1 << 30))
        code = spot.acc_code(random.choice(CONDITIONS))
        sets, size = code.used_sets().max_set(), random.randint(2, 4)
        lines = [f'HOA: v1 Start: 0 AP: 2 "a" "b" Acceptance: {sets} {code} --BODY--']
        for state in range(size):
            lines.append(f"State: {state}")
            for label in random.choices(["0", "!0", "t", "1", "0&1", "!0|!1"], k=3):
                marks = " ".join(str(i) for i in range(sets) if random.random() < 0.4)
                lines.append(f"[{label}] {random.randrange(size)} {{{marks}}}")
        text = "\n".join([*lines, "--END--\n"])
        invariant = spot.is_stutter_invariant(spot.to_generalized_buchi(spot.automaton(text)))
        yield text, read_automaton(text, "a.hoa", Propositions("ab")), invariant


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("source", [formulas_with_next, hoa_automata])
def test_the_answer_is_spots_and_self_loops_keep_the_language(spot, source, count):
    random, tally = Random(1), Counter()
    for _, (text, automaton, invariant) in zip(range(count), source(spot, random), strict=False):
        found = decided(automaton)
        tally[invariant, found] += 1
        if found is not Invariance.UNDECIDED:
            assert (found is not Invariance.NO) == invariant, text
        if invariant:
            looped = WithSelfLoops(automaton)
            for lasso in (random_lasso(random) for _ in range(4)):
                assert accepts(looped, *lasso) == accepts(automaton, *lasso), (text, lasso)
    print(tally)
    proved = tally[True, Invariance.LANGUAGE] + tally[True, Invariance.PREFIXES]
    assert proved > max(count // 30, 5 * tally[True, Invariance.UNDECIDED])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("G F (a & X !a)", Invariance.PREFIXES),
        ("F (a & X (!a & b))", Invariance.PREFIXES),
        ("X a", Invariance.NO),
        ("G F (a & X a) & G F !a", Invariance.NO),
    ],
)
def test_a_formula_with_next_may_be_invariant(formula, expected):
    assert decided(LazyAutomaton(parse(formula))) is expected


def test_only_the_given_letters_count():
    automaton = LazyAutomaton(parse("F (a & X b)"))
    assert decided(automaton) is Invariance.NO
    assert stutter_invariance(automaton, [0b01, 0b10]) is Invariance.PREFIXES


def test_the_budget_bounds_the_states_built():
    automaton = LazyAutomaton(parse(f"G (a -> {'X ' * 30} b)"))
    assert decided(automaton, budget=3000) is Invariance.UNDECIDED
    assert len(automaton) < 100
