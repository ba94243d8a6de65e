"""Fairness between options, against a search of the interpreter's graph from the definition."""

from pathlib import Path
from random import Random

import pytest

import lazymc
from lazymc.frontends.model import FAULT
from lazymc.graphs import components
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_protocols import random_protocol
from tests.promela.twins import model_of


def verdict(text, fair="steps"):
    model = model_of("bit done, flag; chan c = [0] of { bit }\n" + text)
    result = lazymc.check(model, "F done", fair=fair)
    assert result or lazymc.replay(model, result)
    return result.verdict


def test_a_starved_option_is_named_and_ruled_out():
    path = Path(__file__).parent / "cases" / "branch_fairness.pml"
    (warning,) = lazymc.check(path, property="plain", fair="weak").warnings
    assert "starves an option" in warning and "'armed'" in warning and "--fair steps" in warning
    assert lazymc.check(path, property="plain", fair="steps")


@pytest.mark.parametrize(
    "text",
    [
        "init { do :: skip :: skip -> done = 1 od }",
        "init { again: if :: flag = 0; flag = 1 :: done = 1 fi; goto again }",
        "init { do :: atomic { flag = 1; if :: skip :: done = 1 fi } od }",
        "active proctype p() { do :: c!0 :: c!1 od }\ninit { do :: c?done od }",
        "active proctype p() { do :: c!0 od }\ninit { do :: c?0 :: c?_ -> done = 1 od }",
    ],
)
def test_an_option_that_is_always_executable_is_taken(text):
    assert (verdict(text, "strong"), verdict(text)) == ("violated", "holds")


@pytest.mark.parametrize(
    "options", ["flag -> done = 1 :: skip", "flag -> done = 1 :: flag", "flag -> done = 1"]
)
def test_an_option_that_is_disabled_again_and_again_may_be_passed_over(options):
    text = f"active proctype p() {{ do :: flag = !flag od }}\ninit {{ do :: {options} od }}"
    assert verdict(text) == "violated"


@pytest.mark.parametrize("block", ["atomic", ""])
@pytest.mark.parametrize(
    "body",
    [
        "if :: i = 0 :: i = 1 fi; if :: i == 0 :: i == 1 :: i == 1 -> done = 1 fi",
        "i = 0; do :: i < 2 -> i++ :: i == 1 -> done = 1; break :: i == 2 -> break od",
    ],
)
def test_each_visit_to_a_choice_counts_inside_an_atomic_sequence_too(block, body):
    assert verdict(f"init {{ byte i; do :: {block} {{ {body}; i = 0 }} od }}") == "violated"


def graph(model, most):
    states = [model.initial()[0].target]
    moves = {}
    for state in states:
        if state not in moves:
            moves[state] = model.moves(state)
            states += [move.target for move in moves[state]]
        if len(moves) > most or any(move.flags & FAULT for move in moves[state]):
            return None
    return moves


def has_fair_cycle(model, moves, edges):
    """Drops the steps that make a choice at which an option starves, until none does."""
    index = {state: k for k, state in enumerate(moves)}
    successors = [[] for _ in moves]
    for source, move in edges:
        successors[index[source]].append(index[move.target])
    for part in map(set, components(successors)):
        inner = [(s, m) for s, m in edges if index[s] in part and index[m.target] in part]
        if not inner or any(
            all(
                any(o.marks >> pid & 1 for o in moves[s]) and not m.marks >> pid & 1
                for s, m in inner
            )
            for pid in range(8)
        ):
            continue
        shown = {option for _, m in inner for option in m.options | m.disabled}
        made = {choice for _, m in inner for choice, _ in m.options}
        starved = {c for c in made for k in range(len(model.options_of(c))) if (c, k) not in shown}
        rest = [(s, m) for s, m in inner if starved.isdisjoint(dict(m.options))]
        if len(rest) == len(inner) or has_fair_cycle(model, moves, rest):
            return True
    return False


@pytest.mark.parametrize("count", [40, pytest.param(1500, marks=pytest.mark.sweep)])
def test_verdicts_are_those_of_the_definition(count):
    random, done, decisive = Random(3), 0, 0
    while done < count:
        whole = random.random() < 0.3
        text, atoms = random_program(random) if whole else random_protocol(random, faults=False)
        model = model_of(text).with_atoms(atoms).with_all_options()
        if (moves := graph(model, 400)) is None:
            continue
        for atom in atoms[:3]:
            formula = f'G F "{atom}"'
            edges = [(s, m) for s in moves if not model.holds(atom, s) for m in moves[s]]
            result = lazymc.check(model_of(text), formula, fair="steps")
            if "@jump" not in " ".join(atoms) and result.verdict != "unknown":
                assert bool(result) != has_fair_cycle(model, moves, edges), (text, atom)
                decisive += bool(result) and not lazymc.check(model, formula, fair="weak")
                done += 1
    print(f"{decisive} of {done} hold only under fairness between options")
    assert decisive
