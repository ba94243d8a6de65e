"""`shortest` against oracles that only walk the plain model and evaluate formulas on its runs."""

from functools import reduce
from operator import or_
from random import Random

import pytest

import lazymc
from lazymc import Named
from lazymc.checker.certify import objection
from lazymc.checker.properties import SAFETY, resolve
from lazymc.checker.runs import Run
from lazymc.frontends.model import DEADLOCK, FAULT
from lazymc.load import load_text
from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.terms import always
from lazymc.oracles.random_formulas import Formulas
from lazymc.oracles.random_protocols import random_protocol
from lazymc.oracles.random_structures import random_structure
from lazymc.oracles.random_symmetric import random_symmetric

SIZES = [60, pytest.param(2000, marks=pytest.mark.sweep)]


def steps(result):
    found = result.counterexample
    assert found.shortest
    return len(found.prefix) + len(found.cycle) - (not found.cycle)


def breadth_first(prop):
    """The fewest steps to a watched flag, or to a state that breaks an invariant."""
    model = prop.model
    layer, seen, depth = model.initial(), set(), 0
    while layer:
        following = []
        for move in layer:
            if move.flags & prop.watched:
                return depth - bool(move.flags & prop.watched & DEADLOCK)
            if move.flags & FAULT or move.target in seen:
                continue
            true = {atom for atom in prop.atoms if model.holds(atom, move.target)}
            if prop.formula and not holds_on(prop.formula, [], [true]):
                return depth
            seen.add(move.target)
            following += model.moves(move.target)
        layer, depth = following, depth + 1
    return None


@pytest.mark.parametrize("count", SIZES)
def test_a_shortest_violation_of_safety_is_that_of_breadth_first_search(count):
    random, done, reduced = Random(1), 0, 0
    while done < count:
        make = random.choice([random_protocol, random_symmetric])
        text, atoms, *_ = make(random, faults=False)
        model = load_text(text, "m.pml")
        invariants = [str(always(Formulas(random, atoms).state_formula())) for _ in range(3)]
        for asked in [*map(Named, SAFETY), *invariants]:
            (result,) = lazymc.check_all(model, [asked], shortest=True, max_states=20_000)
            if result.verdict == "violated" and not any("stopped" in w for w in result.warnings):
                assert steps(result) == breadth_first(resolve(asked, model)), (text, asked)
                done += 1
                reduced += result.stats.reduction.startswith("on: ample")
    assert reduced > count / 10


def brute_force(prop, fair, most):
    """The fewest steps of a bad prefix, or of a lasso that has none, trying every path."""
    model = prop.model
    paths = [[move] for move in model.initial()]
    for length in range(most + 1):
        for path in paths:
            word, _ = Run(path).word(model, prop.atoms)
            if refuted_by(prop.formula, word) and not model.fair_sets:
                return length
            for entry in (k for k in range(length) if path[k].target == path[-1].target):
                run = Run(path[: entry + 1], path[entry + 1 :])
                prefix, cycle = word[:entry], word[entry:-1]
                marks = reduce(or_, (move.marks for move in run.cycle))
                if holds_on(prop.formula, prefix, cycle) or (marks + 1) % (1 << model.fair_sets):
                    continue
                is_fair = not (fair and objection(model, prop, run, fair))
                if is_fair and not refuted_by(prop.formula, prefix + cycle * 12):
                    return length
        paths = [[*path, move] for path in paths for move in model.moves(path[-1].target)]
    return None


def small_case(random):
    if random.random() < 0.2:
        text, atoms = random_protocol(random, faults=False)
        fair = random.choice([None, "weak", "strong", "steps"])
        return load_text(text, "m.pml"), Formulas(random, atoms).any(), fair
    sets = random.choice([None, None, None, 1, 2])
    structure = random_structure(random, random.randint(2, 7), dict.fromkeys("abc", 0.5), sets)
    return load_text(structure.text, structure.file), Formulas(random, "abc").any(), None


@pytest.mark.parametrize("count", SIZES)
def test_a_shortest_lasso_is_that_of_brute_force(count):
    random, done = Random(2), 0
    while done < count:
        model, formula, fair = small_case(random)
        result = lazymc.check(model, str(formula), fair=fair, shortest=True, max_states=2000)
        found = result.counterexample
        if found and found.cycle and found.shortest and steps(result) <= 7:
            expected = brute_force(resolve(str(formula), model), fair, steps(result))
            assert steps(result) == expected, (done, str(formula), fair)
            done += 1


def test_a_lasso_is_not_as_long_as_the_automaton_needs():
    """The product has a short loop through b, and must go round the loop at a several times."""
    text = "init a b\na: p -> a\nb: q -> c\nc: q -> b"
    formula = "!(G q | X X X X G p & F p)"
    found = lazymc.check(load_text(text, "m.txt"), formula, shortest=True).counterexample
    assert [step.state for step in (*found.prefix, *found.cycle)] == ["a"]


@pytest.mark.parametrize("shortest", [False, True])
def test_a_request_counts_though_it_is_made_off_every_accepting_cycle(shortest):
    """The loop through the queue is shorter, but has a Streett pair's request and no response."""
    text = """byte owner = 3; chan queue = [1] of { byte }
        proctype P() { end: do :: owner != _pid; owner = _pid :: queue!_pid od }
        init { run P(); run P(); end: do :: queue?owner od }"""
    first, full = "(owner == 1)", "(len(queue) == 1)"
    formula = (
        f"(F G {first} & G F {full}) | ((F G {full} | G F owner < 3) & F G !{first} & G F {full})"
    )
    result = lazymc.check(load_text(text, "m.pml"), formula, shortest=shortest)
    assert result.verdict == "violated"
