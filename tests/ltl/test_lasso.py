from random import Random

import pytest

from lazymc.automata.lazy import LazyAutomaton
from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import MATCHING, Op, apply, atom, uses
from lazymc.oracles.random_operators import Additions
from tests.automata.explicit import accepts
from tests.ltl.definitions import matches, satisfies
from tests.ltl.formulas import beyond_ltl, random_formula, random_lasso, random_steps


def test_truth_on_a_lasso_is_spots(spot):
    def letter(step):
        return "&".join("!" * (name not in step) + name for name in "abc")

    random = Random(1)
    for _ in range(300):
        term = random_formula(random, 9)
        automaton = spot.translate(str(term), "low", "any")
        for _ in range(4):
            prefix, cycle = random_lasso(random)
            text = ";".join([*map(letter, prefix), "cycle{" + ";".join(map(letter, cycle)) + "}"])
            word = spot.parse_word(text).as_automaton()
            assert holds_on(term, prefix, cycle) == automaton.intersects(word), (term, text)


def test_no_lasso_repairs_a_refuted_prefix():
    random, refuted = Random(2), 0
    for _ in range(1500):
        term, start = random_formula(random, 8), random_steps(random, random.randint(0, 4))
        if refuted_by(term, start):
            refuted += 1
            for prefix, cycle in (random_lasso(random) for _ in range(8)):
                assert not holds_on(term, start + prefix, cycle), (term, start)
    assert refuted > 150


@pytest.mark.parametrize(
    ("text", "steps", "refuted"),
    [
        ("G a", ["a", ""], True),
        ("G a", ["a", "a"], False),
        ("F a", ["", ""], False),
        ("a U b", ["a", ""], True),
        ("a W b", ["a", "a"], False),
        ("G (a -> X b)", ["", "a"], False),
        ("G (a -> X b)", ["a", ""], True),
        ("!F a", ["", "a"], True),
        ("a <-> X a", ["a", ""], True),
        ("X X false", [], True),
    ],
)
def test_prefix_refutes_once_the_damage_is_done(text, steps, refuted):
    assert refuted_by(parse(text), [set(step) for step in steps]) == refuted


def test_goal_a_million_steps_round_the_cycle_is_found():
    cycle = [{"b"}] + [{"a"}] * 1_000_000
    assert holds_on(parse("G (a U b)"), [], cycle)
    assert not holds_on(parse("F G a"), [], cycle)


@pytest.mark.parametrize("count", [500, pytest.param(20_000, marks=pytest.mark.sweep)])
def test_truth_of_past_operators_and_bounds_is_that_of_their_definitions(count):
    holding = 0
    for random in map(Random, range(count)):
        term = beyond_ltl(random, random.choice([["past"], ["past", "psl"]]))
        lasso = random_lasso(random)
        if not uses(term, MATCHING):
            holding += (holds := satisfies(term, *lasso))
            assert holds_on(term, *lasso) == holds, (term, lasso)
    assert 0.2 * count < holding < 0.6 * count


def test_a_sere_matches_the_words_of_its_definition():
    matched = 0
    for random in map(Random, range(1500)):
        sere = Additions(random, "ab", []).sere(random.randint(2, 8))
        word = random_steps(random, random.randint(1, 5), "ab")
        ends = apply(Op.SOME_MATCH, sere, atom("last"))
        matched += (expected := matches(sere, word))
        lasso = [*word[:-1], word[-1] | {"last"}], [set()]
        assert holds_on(ends, *lasso) == expected, (sere, word)
        assert accepts(LazyAutomaton(ends), *lasso) == expected, (sere, word)
    assert matched > 200


def test_no_lasso_repairs_a_prefix_that_refutes_a_formula_beyond_ltl():
    refuted = 0
    for random in map(Random, range(800)):
        term, start = (
            beyond_ltl(random, ["past", "psl"]),
            random_steps(random, random.randint(0, 5)),
        )
        if refuted_by(term, start):
            refuted += 1
            for prefix, cycle in (random_lasso(random) for _ in range(6)):
                assert not holds_on(term, start + prefix, cycle), (term, start)
    assert refuted > 100


@pytest.mark.parametrize(
    ("text", "steps", "refuted"),
    [
        ("G (b -> O a)", ["", "b"], True),
        ("G (b -> O a)", ["a", "b"], False),
        ("F (b & H a)", ["a", ""], True),
        ("F[1:2] a", ["a", ""], False),
        ("F[1:2] a", ["a", "", ""], True),
        ("{a; b} |=> c", ["a", "b"], False),
        ("{a; b} |=> c", ["a", "b", ""], True),
        ("{a[*]; b}", ["a", "a"], False),
        ("{a[*9999][*9999]}", ["a", "a"], False),
        ("{a[*9999][*9999]}!", ["a", "a"], False),
        ("{a[*9999][*9999]}", ["a", ""], True),
        ("{a[*]; b}", ["a", ""], True),
        ("{(a; a)[*] && (a; (a; a)[*])}", [], True),
        ("!{first_match(a[+]; b); c}!", ["a", "b", "c"], True),
    ],
)
def test_prefix_refutes_a_formula_beyond_ltl_once_the_damage_is_done(text, steps, refuted):
    assert refuted_by(parse(text), [set(step) for step in steps]) == refuted


def test_past_operators_tell_the_first_laps_of_a_cycle_apart():
    second_lap = "F (a & Y O (a & !Y O a) & !Y O (a & Y O a))"
    assert holds_on(parse(second_lap), [], [{"a"}, set()])
    assert not holds_on(parse(f"G {second_lap}"), [], [{"a"}, set()])
