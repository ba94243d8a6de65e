"""Layout, growth, coverage and the native entry of a compiled space."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lazymc
from lazymc.errors import InternalError, LimitReached
from lazymc.frontends.model import FAULT, Query
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.compiler import Compiler
from lazymc.promela.ir.arithmetic import apply
from lazymc.promela.space import CompiledSpace
from lazymc.promela.transform.slicing import Slice
from tests.promela.twins import assert_same_steps, graph_of, model_of, native_successors, space_for


def space_of(text, *atoms):
    return space_for(model_of(text), atoms)


def width(text, name):
    layout = space_of(text).layout
    (variable,) = [v for v in layout.cfg.program.variables if v.name.startswith(name)]
    return layout.cell(variable).width


NUMBERS = st.integers(-40, 40) | st.integers(*intervals.ANY) | st.sampled_from(intervals.ANY)
TRIPLES = st.lists(NUMBERS, min_size=3, max_size=3).map(sorted)


@pytest.mark.parametrize(
    "sign", ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "==", "!=", "<", "<=", ">", ">="]
)
@given(a=TRIPLES, b=TRIPLES)
def test_interval_holds_the_result_and_is_exact_on_single_values(sign, a, b):
    def bounds(x, y):
        return intervals.wrapped(intervals.unwrapped(sign, x, y), intervals.INT)

    if b[1] or sign not in "/%":
        result = apply(sign, a[1], b[1])
        assert intervals.within((result, result), bounds((a[0], a[2]), (b[0], b[2])))
        assert bounds((a[1], a[1]), (b[1], b[1])) == (result, result)


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("int x = 9; init { x == 9 }", 0),
        ("chan x[4] = [1] of { bit }; init { x[2]!0 }", 0),
        ("int x; init { do :: x = (x + 1) % 4 od }", 2),
        ("int x = 1000; init { x = 1001 }", 1),
        ("int x; init { do :: d_step { x < 100; x++ } od }", 7),
        ("int x; init { int i; do :: i < 6 -> x = i; i++ :: else -> break od }", 3),
        ("int x; chan c = [1] of { int }; init { c!3; c?x }", 2),
        ("byte x; active [2] proctype P() { do :: x < 3 -> x++ od }", 8),
    ],
)
def test_variable_takes_only_the_bits_that_it_needs(text, bits):
    assert width(text, "x") == bits
    assert_same_steps(model_of(text))


def test_fields_do_not_overlap():
    layout = space_of("short g[3]; active [3] proctype P() { byte v; v = _pid; g[v] = -v }").layout
    program = layout.cfg.program
    fields = [slot.code for slot in layout.slots]
    fields += [layout.cell(program.variables[0], index) for index in range(3)]
    fields += [
        layout.cell(program.proctypes[0].variables[0], 0, t)
        for t in layout.process_table.instances()
    ]
    assert sum(field.mask for field in fields) == (1 << layout.bits) - 1


WORKER = "proctype P(byte n) { end: n == 99 } proctype Short() { skip }"


@pytest.mark.parametrize(
    ("body", "slots"),
    [
        ("run P(1); run P(2)", 3),
        ("run Short(); run Short(); run P(0)", 4),
        ("byte i; for (i : 1 .. 7) { run P(i) }", 8),
        ("byte i, j; atomic { for (i : 1 .. 3) { for (j : 1 .. 3) { run P(i + j) } } }", 10),
        ("byte i; for (i : 0 .. 5) { if :: i % 2 -> run P(i) :: else fi }", 4),
        ("byte i; select (i : 1 .. 30); if :: run P(i) :: run Short() fi", 2),
    ],
)
def test_usual_init_is_compiled_once_with_no_slot_to_spare(body, slots):
    space = space_of(f"{WORKER} init {{ {body} }}")
    assert graph_of(space)[0] is space
    assert len(space.layout.slots) == slots


@pytest.mark.parametrize(
    "text",
    [
        "proctype F(byte n) { if :: n -> run F(n - 1) :: else fi } init { run F(12) }",
        """byte limit; proctype P() { end: false } active proctype Set() { limit = 20 }
        init { byte i; do :: i < limit -> run P(); i++ :: timeout -> break od }""",
        """byte g; proctype P(byte n) { assert(n < 2) } proctype Q() { run P(0) }
        active [2] proctype Both() { g++; run P(g) }""",
    ],
)
def test_space_that_is_outgrown_grows_to_all_the_states(text):
    model = model_of(text)
    space, graph = assert_same_steps(model)
    states = [model.initial()[0].target]
    for state in states:
        states += {move.target for move in model.moves(state)}.difference(states)
    assert {space.layout.unpack(packed) for packed in graph} == set(states)


def test_wrong_guess_at_an_argument_makes_the_space_grow():
    model = model_of(
        """byte g; proctype P(byte n) { g = n + 1 }
        init { byte v; d_step { v == 0; v = 3 }; run P(v) }"""
    )
    space = model.space(Query())
    table = space.layout.process_table
    (instance,) = table.slots[1]
    wrong = replace(table, slots=(table.slots[0], (instance._replace(values=(2,)),)))
    narrow = CompiledSpace(
        model,
        Query(),
        [],
        Compiler(space.layout.cfg, space.layout.start, Slice(), lambda state: state),
        wrong,
    )
    grown, graph = graph_of(narrow)
    assert grown is not narrow
    assert len(graph) == len(graph_of(space)[1])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("int x; init { d_step { do :: x++ od } }", "too long"),
        ("int x, pad[500]; init { atomic { pad[x] = -1; do :: x++ od } }", "too long"),
        ("int a[300000], i; init { do :: i++; a[i] = i od }", "MiB"),
    ],
)
def test_hard_limit_stops_the_search_with_its_reason(text, reason):
    with pytest.raises(LimitReached, match=reason):
        graph_of(space_of(text))


@pytest.mark.parametrize("reduce", [False, True])
def test_processes_that_are_done_do_not_pile_up_before_a_violation(reduce, tmp_path):
    path = tmp_path / "model.pml"
    path.write_text(
        """chan done = [1] of { bit }; proctype P() { done!1 }
        init { short i; for (i : 1 .. 300) { run P(); done?_ }; assert(0) }"""
    )
    assert lazymc.check(path, property="assertions", reduce=reduce).verdict == "violated"


def test_value_outside_its_range_is_never_stored(monkeypatch):
    monkeypatch.setattr(Ranges, "of", lambda self, holder: (0, 3))
    for text in ("byte x; init { do :: x++ od }", "chan c = [1] of { byte }; init { c!9 }"):
        with pytest.raises(InternalError, match="range"):
            graph_of(space_of(text))


def test_queries_share_the_programs_code_but_not_their_coverage():
    model = model_of("byte x; init { x = 1 }")
    first, second = model.space(Query()), space_for(model, ["x"], reduce=True)
    graph_of(first)
    assert first.layout is second.layout
    assert (len(first.unreached()), len(second.unreached())) == (0, 1)


@pytest.mark.parametrize("reduce", [False, True])
def test_unreached_names_the_statements_that_never_ran(reduce):
    text = """chan c = [0] of { bit }, d = [0] of { bit }; byte x;
    active proctype P() { if :: c!1 :: d!1; x = 7 fi; atomic { x = 1; x = 2 };
      d_step { x = 3; if :: x == 4; x = 8 :: else; x = 5 fi } }
    active proctype Q() { c?_ } proctype Never() { x = 9 }"""
    space, _ = graph_of(model_of(text).space(Query(reduce=reduce)))
    missed = {(action.process, action.text.replace(" ", "")) for action in space.unreached()}
    assert missed == {("P", "d!1"), ("P", "x=7"), ("P", "x==4"), ("P", "x=8"), ("Never", "x=9")}


def test_step_into_a_faulty_atom_is_realised_with_its_cause():
    space = space_of("byte a[2], i; init { i = 2 }", "a[i] == 0")
    (start,) = space.initial()
    (step,) = space.successors(start.state)
    (move,), _ = space.realise(space.realise(None, start)[1], step)
    assert move.flags & FAULT
    assert "a[i]" in move.problem


def test_step_that_the_interpreter_does_not_have_is_an_internal_fault():
    space = space_of("byte x; init { x = 1; x = 2 }")
    (start,) = space.initial()
    with pytest.raises(InternalError):
        space.realise(space.realise(None, start)[1], start)


BUSY = """chan r = [0] of { byte }; byte g;
active [3] proctype P() { byte x; do :: atomic { x = g; if :: r!x :: g = (g + 1) % 5 fi }
:: atomic { r?x; x = x % 2 } :: skip; skip od }"""


@pytest.mark.parametrize("cached", [False, True])
@pytest.mark.parametrize("reduce", [False, True])
def test_native_entry_expands_the_states_that_fit_and_writes_no_further(reduce, cached):
    space, graph = graph_of(model_of(BUSY).space(Query(reduce=reduce)), 200)
    space.optimise(cached << 40)
    for states in zip(graph, list(graph)[1:], list(graph)[2:], strict=False):
        expected = [graph[state] for state in states]
        for capacity in range(sum(map(len, expected)) + 8):
            found = native_successors(space, states, capacity)
            assert found == expected[: len(found)]
        assert found == expected


def test_threads_can_expand_at_once():
    space, graph = graph_of(model_of(BUSY).space(Query(reduce=True)), 1500)
    with ThreadPoolExecutor(4) as pool:
        copies = list(pool.map(lambda _: {s: space.successors(s) for s in graph}, range(4)))
    assert copies == [graph] * 4


def test_exit_during_a_compilation_keeps_its_status():
    script = """
import sys, time
from lazymc.promela.codegen import jit
jit.Unit({}).addresses
body = "".join(f"store volatile i64 {k}, ptr %p\\n" for k in range(100000))
work = {"f": "define void @f(ptr %p) {" + body + "ret void }"}
jit.Unit(work)
while not jit._in_llvm.locked():
    time.sleep(0.001)
print("stopped")
sys.exit(3)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (3, "stopped\n", "")
