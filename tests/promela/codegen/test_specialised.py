"""Specialised code gives the records of the first code, in the same order."""

from random import Random

import pytest

from lazymc.frontends.model import ASSERTION, FAULT
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_protocols import random_protocol
from lazymc.promela.codegen import specialised
from tests.promela.codegen.test_steps import CONSTRUCTS
from tests.promela.twins import graph_of, model_of, space_for

LONG = 1 << 40
QUERIES = [{}, {"reduce": True}, {"processes": True}]


@pytest.fixture
def finished(monkeypatch):
    """The edges for which code was written that finishes its record."""
    edges, finish = [], specialised._Finishing._finish

    def counted(self, *arrival):
        edges.append(arrival)
        finish(self, *arrival)

    monkeypatch.setattr(specialised._Finishing, "_finish", counted)
    return edges


def specialise(space):
    space.optimise(LONG)
    space.switch_code(2 * LONG)


def assert_same_records(text, atoms=(), **query):
    space, graph = graph_of(space_for(model_of(text), atoms, **query), limit=300)
    specialise(space)
    assert {state: space.successors(state) for state in graph} == graph, text
    return graph


@pytest.mark.parametrize("query", QUERIES[:2], ids=["plain", "reduced"])
def test_each_construct_keeps_its_records(query, finished):
    for text, _ in CONSTRUCTS.values():
        assert_same_records(text, **query)
    assert len(finished) > len(CONSTRUCTS)


@pytest.mark.parametrize("count", [45, pytest.param(3000, marks=pytest.mark.sweep)])
def test_random_programs_keep_their_records(count, finished):
    for seed in range(count):
        random = Random(seed)
        if seed % 2:
            text, atoms = random_program(random)
        else:
            text, atoms = random_protocol(random, faults=True, remote=True)
        assert_same_records(text, random.sample(atoms, 2), **QUERIES[seed % 3])
    assert len(finished) > count


def test_an_atom_that_faults_fails_the_record(finished):
    text = "byte a[2], i; init { do :: assert(i != 1) :: i = (i + 1) % 3 od }"
    graph = assert_same_records(text, ["a[i] == 0"])
    assert finished
    assert any(step.flags & FAULT for steps in graph.values() for step in steps)


def test_a_merged_step_keeps_its_failed_assertion_where_an_atom_faults():
    text = """byte a[2], i;
    active proctype P() { byte own; do :: i = 2; own++; assert(own == 7); i = 0 od }"""
    graph = assert_same_records(text, ["a[i] == 0"], reduce=True)
    assert any(step.flags == ASSERTION | FAULT for steps in graph.values() for step in steps)


def test_a_letter_may_have_several_words_and_a_state_many(finished):
    text = "int a[40]; byte i; init { do :: i < 70 -> a[i % 40] = i * 99999999; i++ od }"
    assert_same_records(text, [f"i == {k}" for k in range(70)])
    assert_same_records("byte i; init { do :: i++ od }", [f"i == {k}" for k in range(70)])
    assert finished


def test_an_atom_does_not_see_the_timeout_of_a_step():
    text = "bit x; active proctype P() { do :: timeout -> x = !x od }"
    assert_same_records(text, ["enabled(0)"])


def test_statements_and_overflows_that_are_first_reached_later_are_noted(finished):
    text = "byte x; init { do :: x = x + 100 :: x == 44 -> skip :: x == 1 -> x = 2 od }"
    first, later = (space_for(model_of(text)) for _ in range(2))
    specialise(later)
    graph_of(first), graph_of(later)
    assert finished
    assert {each.text for each in later.unreached()} == {"x == 1", "x = 2"}
    warnings = [list(each.warnings([], deadlock_free=False)) for each in (first, later)]
    assert warnings[0] == warnings[1] != []


def test_a_short_search_compiles_nothing_again(finished):
    space_for(model_of("byte x; init { do :: x++ od }")).optimise(1000)
    assert not finished
