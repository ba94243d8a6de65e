import json
import os
import signal
from itertools import combinations
from random import Random
from threading import Timer

import pytest

from lazymc.automata import encoding, satisfiability, solver
from lazymc.automata.bounded import short_lasso
from lazymc.automata.cores import by_cores
from lazymc.automata.lazy import LazyAutomaton
from lazymc.automata.satisfiability import find_witness
from lazymc.errors import InternalError, LimitReached
from lazymc.limits import enforce
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import always, conjoin, conjuncts
from tests.ltl.formulas import random_formula


@pytest.mark.parametrize("count", [800, pytest.param(8000, marks=pytest.mark.sweep)])
def test_answers_are_spots(spot, count, monkeypatch):
    unsatisfiable = 0
    for seed in range(count):
        random = Random(seed)
        monkeypatch.setattr(satisfiability, "_TABLEAU_BUDGET", random.choice([0, 0, 4]))
        monkeypatch.setattr(solver, "_RETRIES", 100 * (seed % 2))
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


def pigeonhole(holes):
    """One more pigeon than holes: far too hard for a SAT solver to refute."""
    pigeons = range(holes + 1)
    placed = [" | ".join(f"p{p}_{h}" for h in range(holes)) for p in pigeons]
    apart = [f"!p{p}_{h} | !p{q}_{h}" for h in range(holes) for p, q in combinations(pigeons, 2)]
    return parse(" & ".join(f"({clause})" for clause in placed + apart))


def test_ctrl_c_stops_a_long_solve_in_silence(capfd, monkeypatch):
    ctrl_c = Timer(0.01, os.kill, (os.getpid(), signal.SIGINT))

    class Interrupted(encoding.Solver):
        def solve(self, *args, **limits):
            found = super().solve(*args, **limits)
            if found[0] is None and ctrl_c.ident is None:
                ctrl_c.start()
            return found

    monkeypatch.setattr(encoding, "Solver", Interrupted)
    with pytest.raises(KeyboardInterrupt), enforce(timeout=60):
        find_witness(pigeonhole(16))
    assert capfd.readouterr() == ("", "")


def test_time_limit_stops_a_long_solve():
    formula = pigeonhole(16)
    with pytest.raises(LimitReached, match="time limit"), enforce(timeout=1):
        find_witness(formula)


def test_xor_chain_is_equivalent_to_itself_in_any_order():
    atoms = [f"p{i}" for i in range(2000)]
    shuffled = Random(0).sample(atoms, len(atoms))
    assert find_witness(parse(" xor ".join(atoms + shuffled))) is None


def test_until_chain_whose_last_goal_is_forbidden_is_refuted_at_once():
    chain = " U ".join(f"p{i}" for i in range(501))
    assert find_witness(parse(f"({chain}) & G !p500"), max_states=5) is None


def test_many_pending_responses_take_fewer_calls_of_the_solver_than_one_each(monkeypatch):
    calls = []

    class Counted(encoding.Solver):
        def solve(self, *args, **limits):
            calls.append(args)
            return super().solve(*args, **limits)

    monkeypatch.setattr(encoding, "Solver", Counted)
    assert find_witness(parse(" & ".join(f"G (r{i} -> F g{i}) & r{i} & !g{i}" for i in range(500))))
    assert len(calls) < 500


def arbiter(clients):
    """Four-phase handshakes, in which the last client comes to hold on for ever."""
    each = "!ask[i] & G F !(ask[i] & own[i]) & G F (ask[i] <-> own[i])"
    each += " & G ((ask[i] xor own[i]) -> (ask[i] <-> X ask[i]))"
    each += " & G ((ask[i] <-> own[i]) -> (own[i] <-> X own[i]))"
    each += f" & forall j in i + 1..{clients}: G !(own[i] & own[j])"
    return f"(forall i in 1..{clients}: {each}) & F G (ask[1] | own[{clients}])"


def test_a_core_refutes_a_conjunction_with_far_more_states_than_are_searched():
    assert find_witness(parse(f"{arbiter(12)} & F G !own[1]"), max_states=5000) is None
    assert find_witness(parse(arbiter(12).replace("F G", "G F")), max_states=5000)


def finished(search):
    try:
        while True:
            next(search)
    except StopIteration as end:
        return end.value


def test_cores_and_short_lassos_each_give_spots_answer_alone(spot):
    unsatisfiable = 0
    for random in map(Random, range(200)):
        parts = [random_formula(random, random.randint(3, 6)) for _ in range(4)]
        term = conjoin(always(conjoin(*parts[:2])), *parts[2:])
        unsatisfiable += (empty := spot.translate(str(term), "low", "any").is_empty())
        word = finished(by_cores(conjuncts(term), satisfiability._of_part))
        assert holds_on(term, *word) if word else empty, term
        automaton = LazyAutomaton(term, lift=False)
        lasso = finished(short_lasso(automaton.obligations, automaton.nodes(0)))
        assert holds_on(term, *satisfiability._witness(automaton.atoms, *lasso)) if lasso else empty
    assert 40 < unsatisfiable < 160
