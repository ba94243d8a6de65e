"""Whatever can fault must be left uncleared, and the usual safe idioms must be cleared."""

from collections import Counter
from random import Random

import pytest

from lazymc.frontends.model import FAULT
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_protocols import random_protocol
from tests.promela.programs import all_moves, flags_of
from tests.promela.twins import graph_of, model_of, space_for

NAMES = """byte a[3], i, j; chan c = [2] of { byte }, d = [1] of { byte, byte }, none;
chan r = [0] of { bit }, s = [0] of { bit };
"""
SAFE = [
    "init { do :: i < 3 -> a[i] = 1; i++ :: i = 0 od }",
    "active [3] proctype P() { a[_pid] = 1 } init { skip }",
    "proctype P(byte n) { a[n] = 1 } init { byte k; for (k : 0 .. 2) { run P(k) } }",
    "init { do :: i++ :: i < 3 && a[i] == 0 :: j = (i > 0 -> 4 / i : 0) od }",
    "init { byte k, m; atomic { for (k in a) { for (m : 0 .. k) { a[m] = k } } } }",
    "init { byte k = 3; d_step { do :: k > 0 -> k--; a[k] = 1 :: k <= 0 -> break od } }",
    "init { c!1; atomic { do :: c?_ :: empty(c) -> break od } }",
    "proctype P(chan q) { chan own = [1] of { bit }; own!1; q!2 } init { run P(c); c?i; a[i] = 1 }",
]
FAULTY = [
    "active [2] proctype P() { do :: i < 3 -> a[i] = 1; i++ od }",
    "active proctype P() { i < 3 -> a[i] = 1 } active proctype Q() { i = 3 }",
    "hidden byte h = 3; init { h = 0; a[h] = 1 } active proctype Q() { a[h] = 1 }",
    "active [4] proctype P() { a[_pid] = 1 }",
    "init { d!3,0; d?i,a[i] }",
    "init { i = 1 / j }",
    'init { printf("%d", a[i + 3]) }',
    "init { none!1 }",
    "init { c!1,2 }",
    "init { d!1,2; d?i }",
    "init { c!1; c?[1,2] }",
    "init { r?[1] }",
    "active proctype P() { r?1 } init { d_step { skip; r!1 } }",
    "init { d_step { skip; i > 0 } }",
    "init { d_step { do :: i++ od } }",
    "init { atomic { do :: i < 2 -> i++ :: i > 0 -> i-- od } }",
    "init { atomic { do :: d_step { if :: j -> i < 2; i++ :: else fi } od } }",
    "init { c!1; atomic { do :: c?<i> od } }",
    "init { c!1; atomic { do :: c?i; c!i od } }",
    """active proctype P() { r!1; do :: atomic { s?_; r!1 } od }
       active proctype Q() { do :: atomic { r?_; s!1 } od }""",
    "init { set_priority(0, i) }",
    "active proctype P() provided (a[i]) { skip } init { i = 3 }",
    "proctype P(byte n) { byte k = a[n]; skip } init { run P(3) }",
    "proctype P() { chan own = [1] of { bit }; none = own } init { run P(); timeout; none!1 }",
]


def uncleared(model, atoms=()):
    space, _ = graph_of(space_for(model, atoms), 500)
    return space.possible_faults()


@pytest.mark.parametrize("text", SAFE)
def test_a_safe_idiom_is_cleared(text):
    model = model_of(NAMES + text)
    assert not flags_of(all_moves(model)) & FAULT
    assert uncleared(model).statements == ()


@pytest.mark.parametrize("text", FAULTY)
def test_a_fault_is_not_cleared(text):
    model = model_of(NAMES + text)
    assert flags_of(all_moves(model)) & FAULT
    assert uncleared(model).statements


def test_an_atom_is_cleared_by_its_own_test():
    atoms = ["i < 3 && a[i]", "a[i]", "len(c)", "len(none)", "4 / (i + 1)", "4 % i"]
    found = uncleared(model_of(NAMES + "init { do :: i++ od }"), atoms)
    assert found.atoms == ("a[i]", "len(none)", "4 % i")


@pytest.mark.parametrize(
    "seeds", [range(60), pytest.param(range(60, 3000), marks=pytest.mark.sweep)]
)
def test_no_random_program_with_a_fault_is_cleared(seeds):
    tally = Counter()
    for seed in seeds:
        random = Random(seed)
        text = (random_protocol(random, faults=True) if seed % 2 else random_program(random)).text
        space, graph = graph_of(space_for(model_of(text)), 2000)
        faults = any(step.flags & FAULT for steps in graph.values() for step in steps)
        tally[faults, bool(space.possible_faults().statements)] += 1
        assert not tally[True, False], text
    assert min(tally[True, True], tally[False, False]) > len(seeds) // 10


@pytest.mark.parametrize(
    ("start", "followed"),
    [
        ("atomic { run A(); run B() }", True),
        ("atomic { for (i : 1 .. 3) { run A() } }", True),
        ("atomic { run A(); timeout; run B() }", False),
        ("d_step { do :: i < 3 -> run A(); i++ :: else -> break od; skip }", False),
        ("do :: run A() od", False),
    ],
)
def test_a_run_is_cleared_only_if_all_its_processes_were_followed(start, followed):
    text = f"proctype A() {{ skip }} proctype B() {{ skip }} init {{ byte i; {start} }}"
    statements = space_for(model_of(text)).possible_faults().statements
    assert (not statements) == followed
