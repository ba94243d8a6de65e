"""The compiled code gives the interpreter's successors, in every state."""

import json
from bisect import bisect
from random import Random

import pytest

from lazymc.errors import InputError, LimitReached
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT
from lazymc.oracles.random_promela import random_program
from lazymc.promela.codegen import functions
from lazymc.promela.model import read_promela
from tests.promela.loosely_coupled import loosely_coupled
from tests.promela.twins import (
    assert_reduction_is_sound,
    assert_same_steps,
    flags_in,
    model_of,
)

EXTREMES = "if :: {0} = 0 :: {0} = -1 :: {0} = 33 :: {0} = 2147483647 :: {0} = -2147483647 - 1 fi"

# Each program, with the flags that it can reach.
CONSTRUCTS = {
    "stores wrap to each type": (
        """bit a; byte b; short c; int d; unsigned e : 3;
        init { atomic { d = 65535; a = d; b = d; c = d; e = d }; c++; b++; e = e + 2; c-- }""",
        set(),
    ),
    "arrays that straddle words": (
        """short a[11]; byte i;
        active [2] proctype P() { int own[3]; do :: i < 11 -> own[i % 3] = -i; a[i] = own[0]; i++
        :: else -> break od }""",
        set(),
    ),
    "a table of constants": (
        "byte t[4] = { 7, 1, 9, 3 }, i, x; init { do :: x = t[i]; i = (i + 1) % 5 od }",
        {FAULT},
    ),
    "each dimension has its own bound": (
        """typedef Row { byte at[2] }; Row m[3]; byte j;
        init { do :: m[0].at[j] = 1; j++ od }""",
        {FAULT},
    ),
    "a guard is not evaluated past its answer": (
        "byte a[2], i; init { do :: i < 2 && a[i] == 0 -> i++ :: i == 2 || 1 / i > 5 -> break od }",
        {FAULT},
    ),
    "conflicting equalities in one guard": (
        """byte x, y; init { if :: x = 1 :: y = 2 fi;
        if :: x == 1 && x == 0 -> assert(0) :: x == 300 -> assert(0)
        :: !x && y == 2 :: else fi }""",
        set(),
    ),
    "a fault in a guard disables else": (
        "byte a[1], i = 1; init { if :: a[i] :: else -> assert(0) fi }",
        {FAULT},
    ),
    "sorted send and random receive": (
        """chan c = [3] of { byte, short }; byte x;
        active proctype P() { c!!5,-1; c!!261,2; c!!5,-2; c!!0,0 }
        active proctype Q() { c??x,2; c??<x,eval(-1)>; c??[5,-2]; c?x,_; c??9,_ }""",
        {DEADLOCK},
    ),
    "a pattern is evaluated only as far as it matches": (
        """chan c = [2] of { byte, byte }; byte z;
        init { c!1,1; if :: c??2,eval(1 / z) :: c?2,eval(1 / z) :: else fi }""",
        set(),
    ),
    "wide messages move up the queue": (
        """chan c = [3] of { int, int, int }; int v = -1;
        active proctype P() { do :: c!v,v * 3,v * 7; v = (v * 40000) % 7 * 40000 od }
        active proctype Q() { int a, b; do :: c?a,b,_ od }""",
        set(),
    ),
    "channels in messages, and channels that go away": (
        """chan post = [1] of { chan };
        proctype P() { chan own = [1] of { byte }; post!own; skip }
        init { chan c; run P(); post?c; c!1 }""",
        {FAULT},
    ),
    "the wrong number of fields": (
        """chan a = [1] of { byte }, b = [0] of { byte, byte }; chan c;
        init { if :: c = a :: c = b fi; c!1; c?_,_ }""",
        {FAULT},
    ),
    "a rendezvous hands the hold to the receiver": (
        """chan c = [0] of { byte }; byte x;
        active proctype P() { atomic { x = 1; c!257; x = 2 } }
        active [2] proctype Q() { end: atomic { c?1; x = x + 10; x++ } }""",
        set(),
    ),
    "a partner is matched once the sender has moved": (
        """chan c = [0] of { byte };
        active proctype P() { c!1; there: skip }
        active proctype Q() { c?eval(P@there) }""",
        set(),
    ),
    "a d_step as partner": (
        """chan c = [0] of { byte }; byte x;
        active proctype P() { c!1; c!2 }
        active proctype Q() { end: do :: d_step { if :: c?1 -> x = 5 :: c?x -> x++ fi } od }""",
        set(),
    ),
    "a guard of higher priority faults while a sender looks for a partner": (
        """chan c = [0] of { bit }; byte a[1];
        active proctype S() { if :: c!1; sent: skip :: skip fi }
        active proctype H() priority 2 { end: a[S@sent] == 1 }
        active proctype N() { end: false }""",
        {FAULT},
    ),
    "a partner that faults": (
        """chan c[2] = [0] of { byte }; chan d = [0] of { byte }; byte i = 2;
        active proctype P() { atomic { skip; if :: d!1 :: else fi } }
        active proctype Q() { c[i]?_ }""",
        {FAULT},
    ),
    "more than 64 rendezvous channels": (
        """chan c[70] = [0] of { byte };
        active proctype P() { if :: c[1]!1 :: c[65]!2 fi }
        active proctype Q() { byte x; c[65]?x; assert(x == 2) }""",
        set(),
    ),
    "loops in a d_step": (
        """byte a[5], i, n; init { do :: d_step { again: if :: i < n -> a[i]++; i++; goto again
        :: else fi; i = 0 }; n++ :: n == 3 -> break od }""",
        {FAULT},
    ),
    "a d_step that blocks": ("byte x; init { d_step { x = 1; x == 2; x = 3 } }", {FAULT}),
    "a d_step that never ends": ("byte x; init { d_step { do :: x++ od } }", {FAULT}),
    "an atomic run that loses its hold": (
        """byte x; active proctype P() { atomic { x = 1; x == 2; x = 3 } }
        active proctype Q() { x == 1; x = 2 }""",
        set(),
    ),
    "an atomic run that may go on for ever": (
        """byte x; init { atomic { skip; do :: x = (x + 1) % 5 :: x > 2 -> break od };
        assert(x == 3) }""",
        {FAULT, ASSERTION},
    ),
    "a long atomic run ends": (
        "short x; init { atomic { skip; do :: x < 1500 -> x++ :: else -> break od } }",
        set(),
    ),
    "a long atomic run beside an exit and another process's step": (
        """bit x; short i;
        active proctype A() { end: atomic { x == 0 -> assert(0) } }
        active proctype B() {
          atomic { x = 1; if :: do :: i < 3000 -> i++ :: i == 3000 -> break od :: goto M fi; skip };
          do :: atomic { skip; M: skip } unless { break } od }""",
        {ASSERTION},
    ),
    "choices in an atomic run that meet again": (
        "byte x; init { atomic { " + "if :: x = 1 :: x = 2 fi; " * 40 + "assert(x == 1) } }",
        {ASSERTION},
    ),
    "more successors than the first buffer holds": (
        "byte x, y; init { atomic { select (x : 0 .. 20); select (y : 0 .. 5) } }",
        set(),
    ),
    "timeout lasts for one transition": (
        "byte x; init { atomic { timeout; x = timeout; timeout; x++ }; assert(x == 1) }",
        set(),
    ),
    "unless": (
        """byte x; active proctype P() { { { do :: x = (x + 1) % 4 od } unless { x == 3; x = 9 } }
        unless { x > 8 } } active proctype Q() { x = 2 }""",
        set(),
    ),
    "priorities and provided": (
        """byte x; active proctype P() priority 2 provided (x != 1)
        { x = 1; set_priority(_pid, 1); x = 5 }
        active proctype Q() { atomic { x = 2; x = get_priority(0) }; set_priority(0, x - x) }""",
        {FAULT},
    ),
    "introspection": (
        """byte seen; active [2] proctype P() { byte v; here: v = _last + 1; progress: v == 1 }
        init { seen = enabled(0) + 2 * P[1]@here + 4 * P[seen + 1]:v;
        seen = pc_value(1) + _nr_pr }""",
        {DEADLOCK},
    ),
    "a pid is used again by another proctype": (
        """proctype A(byte n) { short s = -3; s = n } proctype B() { int big[3] = 7; big[1]++ }
        init { byte p; p = run A(4); p = run B(); run A(p) }""",
        set(),
    ),
    "hidden variables": (
        "hidden byte h = 3; byte x = 1, y; init { do :: d_step { h = x; x = y; y = h } od }",
        set(),
    ),
    "an initial value that faults": ("byte z; init { byte x = 1 / z; skip }", set()),
    "a state too wide for the stack": (
        """int a[700]; init { short i; do :: i < 3 -> a[i * 300] = -1 - a[i]; i++
        :: else -> break od }""",
        set(),
    ),
}


@pytest.fixture(params=["own code", "shared code"])
def either_code(request, monkeypatch):
    if request.param == "shared code":
        monkeypatch.setattr(functions, "COPIED_EXPRESSIONS", 0)


@pytest.mark.parametrize("processes", [False, True], ids=["plain", "with marks"])
@pytest.mark.parametrize("name", CONSTRUCTS)
def test_construct_has_the_interpreters_steps(name, processes, either_code):
    text, flags = CONSTRUCTS[name]
    _, graph = assert_same_steps(model_of(text), limit=1500, processes=processes)
    assert flags_in(graph) == flags


@pytest.mark.parametrize(
    "sign", ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "<", ">=", "==", "&&", "||"]
)
def test_operator_is_exact_on_extreme_values(sign):
    choices = f"{EXTREMES.format('a')}; {EXTREMES.format('b')}"
    _, graph = assert_same_steps(model_of(f"int a, b, c; init {{ {choices}; c = a {sign} b }}"))
    assert flags_in(graph) == ({FAULT} if sign in "/%" else set())


def test_letter_has_more_than_one_word():
    model = model_of("byte x; init { do :: x = (x + 1) % 80 od }")
    _, graph = assert_same_steps(model, [f"x == {k}" for k in range(80)])
    assert {steps[0].letter for steps in graph.values()} == {1 << k for k in range(80)}


def test_marks_have_more_than_one_word():
    model = model_of("byte turn; active [70] proctype P() { end: d_step { turn == _pid; turn++ } }")
    _, graph = assert_same_steps(model, limit=75)
    assert 1 << 69 in {step.marks for steps in graph.values() for step in steps}


def test_atom_that_faults_fails_the_step_into_its_state():
    model = model_of("byte a[2], i; init { i = 1; i = 2 }")
    _, graph = assert_same_steps(model, ["a[i] == 0", "np_", "enabled(0)"])
    assert len(graph) == 2
    assert flags_in(graph) == {FAULT}


def _check_random(seeds):
    for seed in seeds:
        for text, atoms in (random_program(Random(seed)), loosely_coupled(seed)):
            try:
                assert_same_steps(model_of(text), atoms, limit=100, processes=seed % 2 == 0)
            except AssertionError as failure:
                raise AssertionError(f"seed {seed}:\n{text}") from failure


def test_random_programs_have_the_interpreters_steps(either_code):
    _check_random(range(30))


@pytest.mark.sweep
def test_many_random_programs_have_the_interpreters_steps():
    _check_random(range(30, 1100))


def _check_corpus(corpus, most_states, limit):
    rows = map(json.loads, (corpus / "promela/expected.jsonl").read_text().splitlines())
    checked = 0
    for row in rows:
        if row.get("states", 10**9) > most_states:
            continue
        path = corpus / "promela" / row["model"]
        try:
            model = read_promela(path.read_text(errors="replace"), str(path))
            assert_same_steps(model, limit=limit, processes=checked % 2 == 0)
        except (InputError, LimitReached):
            continue
        checked += 1
    return checked


def test_small_corpus_models_have_the_interpreters_steps(corpus):
    assert _check_corpus(corpus, 700, 700) > 45


@pytest.mark.sweep
def test_all_corpus_models_start_with_the_interpreters_steps(corpus):
    assert _check_corpus(corpus, 10**9, 400) > 180


@pytest.mark.parametrize(
    "form",
    ["a[{}]", "t[{}]", "(x -> 0 : {})", "({} -> 0 : 1)", "(x || 1 / ({} + 1))", "c?[eval({})]"],
)
def test_deepest_expression_that_is_read_also_compiles(form):
    def read(depth):
        expression = "x"
        for _ in range(depth):
            expression = form.format(expression)
        return model_of(
            f"""byte x, a[2], t[2]; chan c = [1] of {{ byte }};
            init {{ c!0; a[1] = 1; x = {expression}; {expression} }}"""
        )

    def refused(depth):
        try:
            read(depth)
        except InputError:
            return True
        return False

    model = read(bisect(range(1, 400), False, key=refused))
    assert_same_steps(model)
    assert assert_reduction_is_sound(model)
