"""What a move says about itself, and the places where lazymc has to decide more than SPIN does."""

import pytest

import lazymc
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, STUTTER
from lazymc.results import Action, Message
from tests.promela.programs import all_moves, interpreted, read, saved


def first_moves(text):
    model = read(text)
    return model, model.moves(model.initial()[0].target)


def test_a_rendezvous_is_one_move_of_both_processes():
    _, [move] = first_moves(
        "mtype = { ping }; chan c = [0] of { mtype, byte };\n"
        "active proctype P() { c!ping,7 }\nactive proctype Q() { c?ping,_ }"
    )
    assert move.marks == 0b11
    assert move.actions == (
        Action("P[0]", "model.pml", 2, "c!ping,7", Message("send", "c", ("ping", "7"))),
        Action("Q[1]", "model.pml", 3, "c?ping,_", Message("receive", "c", ("ping", "7"))),
    )


def test_messages_carry_their_place_in_the_queue():
    _, [move] = first_moves("chan c = [2] of { byte }; init { d_step { c!5; c!!3; c??5 } }")
    assert [action.message.position for action in move.actions] == [0, 0, 1]


def test_printf_output_is_formatted():
    _, [move] = first_moves(
        r'mtype = { red }; mtype m = red; init { printf("%d%% %3x %c %e %d\n", -1, 255, 65, m) }'
    )
    assert move.actions[0].output == "-1%  ff A red %d\n"


def test_a_statement_in_an_inline_has_the_line_of_the_inline():
    _, [move] = first_moves("byte x;\ninline set(v) {\n  v = 1\n}\ninit { set(x) }")
    assert move.actions[0][2:4] == (3, "x = 1")


def test_variables_are_shown_as_the_user_writes_them():
    model, [move] = first_moves(
        "mtype = { red }; typedef T { bool on[2] }; T t[1]; chan c = [2] of { mtype, bit };"
        "init { chan alias = c; short s = -1; c!red,1; idle: false }"
    )
    assert model.variables(move.target) == {
        "t[0].on[0]": "false",
        "t[0].on[1]": "false",
        "c": "[red,1]",
        "init[0]:alias": "c",
        "init[0]:s": "-1",
    }
    assert model.describe(move.target) == "init[0]@idle"


def test_a_failed_assertion_does_not_stop_its_step():
    model, [move] = first_moves("byte x; init { atomic { assert(x == 1); x = 2 } }")
    assert move.flags == ASSERTION
    assert move.problem == "model.pml:1: assertion violated: assert(x == 1)"
    assert model.variables(move.target) == {"x": "2"}


@pytest.mark.parametrize(("label", "flags"), [("end:", STUTTER), ("", STUTTER | DEADLOCK)])
def test_a_state_with_no_step_repeats(label, flags):
    model, [move] = first_moves(f"init {{ {label} false }}")
    assert (move.target, move.flags) == (model.initial()[0].target, flags)


FAULTS = {
    "a[x] = 1": "the index 2 of 'a'",
    "a[-1] == 0": "the index -1 of 'a'",
    'printf("%d", a[x])': "the index 2 of 'a'",
    "x = 1 / (x - 2)": "division by zero",
    "none!1": "never initialised",
    "c!1": "2 fields, not 1",
    "atomic { c!1,2; c?x }": "2 fields, not 1",
    "r?[1]": "cannot be polled",
    "d_step { skip; r!1 }": "cannot send on a rendezvous",
    "d_step { skip; false }": "cannot wait",
    "d_step { if :: { x == 0 } fi }": "cannot wait",
    "d_step { do :: x++ od }": "never ends",
    "atomic { do :: x++ od }": "can go on for ever",
    "set_priority(0, 0)": "not from 1 to 255",
}


@pytest.mark.parametrize(("statement", "cause"), FAULTS.items())
def test_a_fault_violates_assertions_with_its_cause_and_line(statement, cause, tmp_path):
    text = (
        "byte a[2], x = 2; chan none; chan c = [1] of { byte, byte }; chan r = [0] of { byte };\n"
        f"init {{ {statement} }}"
    )
    model, [move] = first_moves(text)
    assert (move.flags, move.target) == (FAULT, model.initial()[0].target)
    assert move.problem.startswith("model.pml:2: ")
    assert cause in move.problem
    result = lazymc.check(saved(tmp_path, text), property="assertions")
    assert cause in result.counterexample.problem


def test_an_atomic_that_may_loop_keeps_its_other_ways_out():
    _, moves = first_moves("bit x; init { atomic { do :: x = 1 - x :: break od } }")
    assert sorted(flags for _, flags in {move[:2] for move in moves}) == [0, 0, FAULT]


@pytest.mark.parametrize(
    ("text", "states"),
    [
        pytest.param(
            "chan c = [0] of { bit }; active proctype P() { c!0 }"
            "init { atomic { d_step { assert(true) }; skip } }",
            3,
            id="nothing runs in the middle of a rendezvous",
        ),
        pytest.param(
            "chan c = [1] of { byte }; init { bit b; c!2; if :: c?b :: c?0; assert(false) fi }",
            4,
            id="a narrow variable does not change the message for other options",
        ),
        pytest.param(
            "init { if :: set_priority(9, 2) :: skip fi; assert(_priority == 1) }",
            4,
            id="a priority for no process changes nothing",
        ),
        pytest.param(
            "init { do :: atomic { skip; { break } unless { false } } od }",
            3,
            id="an unless in an atomic may open with a break",
        ),
    ],
)
def test_the_slips_of_spin_are_not_copied(text, states):
    assert interpreted(text)[:2] == (states, "holds")


def test_a_faulting_initialiser_is_a_fault_of_the_initial_move():
    [move] = read("byte zero; init { byte x = 1 / zero; skip }").initial()
    assert move.flags == FAULT


def test_a_run_past_the_limit_of_processes_is_a_fault():
    moves = all_moves(read("proctype P() { end: false } init { do :: run P() od }"))
    faults = [move for listed in moves.values() for move in listed if move.flags & FAULT]
    assert [len(move.target.processes) for move in faults] == [255]
    assert "more than 255 processes" in faults[0].problem


@pytest.mark.parametrize(
    ("body", "kept"),
    [
        ("atomic { h = 1; x = h }", False),
        ("atomic { h = 0; do :: h < 2 -> h++ :: h >= 2 -> break od }", False),
        ("h = 1; x = h", True),
        ("atomic { h = 1; x == 0; x = h }", True),
        ("atomic { x = h; h = 1 }", True),
    ],
)
def test_a_hidden_variable_stays_in_the_state_if_it_may_matter(body, kept):
    model = read(f"hidden byte h; byte x; init {{ {body} }}")
    assert (model.program.variables[0] in model.program.scratch) is not kept
    assert any("'h' is hidden" in note for note in model.notes) is kept


def test_a_hidden_variable_that_carries_a_value_cannot_hide_a_violation():
    text = "hidden byte h; init { if :: h = 1 :: h = 2 fi; assert(h == 1) }"
    assert interpreted(text).assertions == "violated"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("init { skip; byte a[2] = 1 }", "sets only a[0]"),
        ("byte x; init { d_step { if :: x == 1 :: x = 2 fi } }", "when this d_step can start"),
        ("proctype P() priority 2 { skip } init { run P() }", "this priority is not used"),
        ("active proctype P() { if :: l: skip fi } init { P@l }", "P@l is never true"),
        ("inline f() { skip; l: skip } active proctype P() { f(); f() } init { P@l }", "the first"),
        ("byte a[2]; init { a = 1 }", "is read as a[0]"),
        ("int n = 3; byte free = n; init { skip }", "'n' is still 0 here"),
        ("chan c = [1] of { byte }; init { c?_pid }", "write eval(_pid)"),
        ("typedef T { bit a[3] }; T t[2]; init { int i; for (i in t[0].a) { skip } }", "to 1,"),
    ],
)
def test_a_surprising_rule_of_spin_gets_a_note(text, note):
    [found] = read(text).notes
    assert found.startswith("model.pml:1: ")
    assert note in found
