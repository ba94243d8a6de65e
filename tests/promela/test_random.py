"""Random programs get SPIN's state counts and verdicts."""

from collections import Counter
from random import Random

import pytest

import lazymc
from lazymc.frontends.model import FAULT
from lazymc.ltl.parser import parse
from lazymc.oracles import spin as oracle
from lazymc.oracles.random_promela import random_program
from tests.promela.programs import (
    QUICK,
    all_moves,
    answers_of,
    by_spin,
    checked,
    flags_of,
    read,
    saved,
)

TEMPLATES = ("G {}", "F {}", "G F {}", "F G {}", "G ({} -> F {})", "{} U {}", "G F {} -> G F {}")


def disagreements(seed, folder, tally):
    chance = Random(seed)
    text, atoms = random_program(chance)
    model, path = read(text), saved(folder, text)
    moves = all_moves(model, most=2000)
    # SPIN goes on after some faults and hangs on others, so there is nothing to compare.
    if moves is None or flags_of(moves) & FAULT or (expected := by_spin(path)) is None:
        return
    tally["programs"] += 1
    for name, answers in (("interpreter", answers_of(moves)), ("checker", checked(path))):
        if answers != expected:
            yield seed, name, answers, expected
    formula = chance.choice(TEMPLATES).format(*(f"({atom})" for atom in chance.sample(atoms, 2)))
    verdict = oracle.check(path, parse(formula, model.vocabulary), QUICK).verdict
    tally[verdict] += 1
    if verdict != "unknown" and lazymc.check(path, formula).verdict != verdict:
        yield seed, formula, verdict
    if "progress" in text:
        verdict = oracle.check(path, "non-progress", QUICK).verdict
        if verdict != "unknown" and lazymc.check(path, property="non-progress").verdict != verdict:
            yield seed, "non-progress", verdict


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in range(30, 1350, 30))]
)
def test_thirty_random_programs_agree_with_spin(spin, first, tmp_path):
    tally = Counter()
    found = [d for seed in range(first, first + 30) for d in disagreements(seed, tmp_path, tally)]
    print(dict(tally))
    assert found == []
    assert tally["programs"] >= 15
    assert tally["holds"] and tally["violated"]
