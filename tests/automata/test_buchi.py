import subprocess
from random import Random

import pytest

from lazymc.automata.buchi import translate
from lazymc.automata.formats import as_dot, as_hoa, as_never_claim
from lazymc.errors import InputError, LimitReached
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import negate
from tests.ltl.formulas import literature, random_formula


def written(term, writer):
    return "\n".join(writer(translate(term), str(term))) + "\n"


def test_spot_proves_the_literatures_automata_equivalent_to_its_own(spot):
    for formula in literature():
        for term in (formula, negate(formula)):
            ours = spot.automaton(written(term, as_hoa))
            assert spot.are_equivalent(ours, spot.formula(str(term))), term


@pytest.mark.parametrize("writer", [as_hoa, as_never_claim])
@pytest.mark.parametrize("count", [200, pytest.param(2000, marks=pytest.mark.sweep)])
def test_spot_proves_random_automata_equivalent_to_its_own(spot, writer, count):
    for seed in range(count):
        term = random_formula(Random(seed), 2 + seed % 7)
        ours = spot.automaton(written(term, writer))
        assert spot.are_equivalent(ours, spot.formula(str(term))), term


@pytest.mark.parametrize(
    ("text", "states"), [("G F a", 2), ("a U b", 2), ("G a & F !a", 1), ("GF a & GF b", 3)]
)
def test_small_formula_has_a_minimal_automaton(text, states):
    assert len(translate(parse(text)).edges) == states


@pytest.mark.parametrize(
    ("text", "errors"), [('F G "x > 0"', 0), ('G F "x == 2"', 1), ("false", 0), ("true", 1)]
)
def test_spin_runs_the_never_claim(spin, tmp_path, text, errors):
    model = "byte x; active proctype P() { do :: x = (x + 1) % 3 od }\n"
    (tmp_path / "m.pml").write_text(model + written(parse(text), as_never_claim))
    for command in ("spin -a m.pml", "gcc -w -DNOREDUCE -o pan pan.c", "./pan -a -w10"):
        output = subprocess.check_output(command.split(), cwd=tmp_path, text=True)
    assert f"errors: {errors}" in output


def test_names_stay_text_in_every_format(spot):
    term = parse(r'F "a\"]; */ b\\"')
    assert [ap.ap_name() for ap in spot.automaton(written(term, as_hoa)).ap()] == ['a"]; */ b\\']
    assert r'0 -> 1 [label="\"a\\\"]; */ b\\\\\""]' in written(term, as_dot)
    with pytest.raises(InputError, match="cannot stand in a never claim"):
        written(term, as_never_claim)


def test_exponential_guard_stops_at_a_limit():
    nested = "".join(f"a{i} xor (b{i} & (" for i in range(40)) + "c" + "))" * 40
    with pytest.raises(LimitReached, match="guard"):
        written(parse(f"G ({nested})"), as_hoa)
