from random import Random

import pytest

from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.parser import parse
from tests.ltl.formulas import random_formula, random_lasso, random_steps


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
