import json
from random import Random

import pytest

from lazymc.automata import satisfiability
from lazymc.automata.satisfiability import find_witness
from lazymc.errors import InternalError, LimitReached
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import always, conjoin
from tests.ltl.formulas import random_formula


@pytest.mark.parametrize("count", [800, pytest.param(8000, marks=pytest.mark.sweep)])
def test_answers_are_spots(spot, count, monkeypatch):
    unsatisfiable = 0
    for seed in range(count):
        random = Random(seed)
        monkeypatch.setattr(satisfiability, "_PLAIN", random.choice([0, 0, 4]))
        parts = [random_formula(random, random.randint(3, 7)) for _ in range(4)]
        term = conjoin(always(parts[0]), always(parts[1]), *parts[2:])
        empty = spot.translate(str(term), "low", "any").is_empty()
        assert (find_witness(term) is None) == empty, term
        unsatisfiable += empty
    assert 0.2 * count < unsatisfiable < 0.8 * count


@pytest.mark.parametrize("stride", [4, pytest.param(1, marks=pytest.mark.sweep)])
def test_answers_are_the_corpus(corpus, stride):
    for line in (corpus / "ltl" / "satisfiability.jsonl").read_text().splitlines()[::stride]:
        row = json.loads(line)
        assert bool(find_witness(parse(row["formula"]))) == (row["answer"] == "sat"), row["name"]


def test_witness_of_a_counter_runs_through_every_value(spot):
    from spot import gen

    witness = find_witness(parse(str(gen.ltl_pattern(gen.LTL_RV_COUNTER, 5))))
    assert len(witness.cycle) == 5 * 2**5


def test_goal_that_an_invariant_forbids_is_refuted_without_listing_successors():
    noise = " & ".join(f"G (X a{i} xor b{i})" for i in range(40))
    formula = parse(f"{noise} & G (p -> q) & G (q -> r) & G F (p & !r)")
    assert find_witness(formula, max_states=5) is None


def test_state_limit_stops_the_search():
    with pytest.raises(LimitReached, match="5 states"):
        find_witness(parse("X " * 9 + "p"), max_states=5)


def test_false_witness_is_an_internal_fault(monkeypatch):
    monkeypatch.setattr(satisfiability, "bits", lambda letter: ())
    with pytest.raises(InternalError):
        find_witness(parse("G F p"))
