"""Atoms, `ltl` blocks, never claims, and the properties of special labels."""

import subprocess

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.oracles import spin as oracle
from tests.promela.programs import QUICK, read, saved

COUNTER = """
#define TOP 2
#define at_top (x == TOP)
mtype = { red }; chan c = [1] of { mtype }; byte x, a[2]; hidden byte h;
active proctype P() {
    byte mine = 4;
start: do :: x < TOP -> x++; h = x; jump: goto start :: else -> x = 0 od
}
"""


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("G F at_top", "holds"),
        ("G (x < TOP)", "violated"),
        ("G (P:mine == 4 && P[0]:mine == 4 && !c?[red] && empty(c))", "holds"),
        ("G F P@start", "holds"),
        ("G !P@jump", "violated"),
        ("G (h < 2)", "violated"),
        ("G (_last == 0 && enabled(0) && _nr_pr == 2)", "holds"),
        ("G (a[x] == 0)", "unknown"),
        ("G (x < TOP -> a[x] == 0)", "holds"),
        ("G (x < TOP -> a[x] == 1)", "violated"),
        ("G F !(x > 0 && (4 / x == 3 <-> true)) & G (at_top || (a[x] == 0 xor false))", "holds"),
        ("G (a[x] == 0 || at_top)", "unknown"),
        ("G (_pid == 0)", "holds"),
    ],
)
def test_an_atom_is_any_expression(formula, verdict, tmp_path):
    assert lazymc.check(saved(tmp_path, COUNTER), formula).verdict == verdict


@pytest.mark.parametrize(
    ("atom", "words"),
    [
        ("xx == 1", "did you mean 'x'?"),
        ("mine", r"write P\[pid\]:mine"),
        ("start", "write P@start"),
        ("P@strat", "did you mean 'start'?"),
        ("a", "is an array"),
        ("timeout", "only inside a process"),
        ("run P()", "cannot be used here"),
        ("x = 1", "expected an operator"),
    ],
)
def test_an_atom_that_means_nothing_is_refused(atom, words):
    with pytest.raises(InputError, match=words):
        read(COUNTER).with_atoms([atom])


def test_a_later_formula_may_add_to_the_state(tmp_path):
    formulas = ["G F at_top", "G !P@jump", "G (h < 2)", "G F P@start"]
    results = lazymc.check_all(saved(tmp_path, COUNTER), formulas)
    assert [result.verdict for result in results] == ["holds", "violated", "violated", "holds"]


@pytest.mark.parametrize(
    ("formula", "bare"),
    [
        ("[] <> x == 2", ["(x == 2)"]),
        ("always (x -> eventually a[0] + 1 < x)", ["(a[0] + 1 < x)"]),
        ("[] (x) < 3", ["((x) < 3)"]),
        ("[] <> (x == 2) && [] !x <-> <> a[x - 1] U x == 1", []),
    ],
)
def test_a_comparison_that_spin_would_misread_gets_a_note(formula, bare):
    model = read(f"byte x, a[2]; init {{ skip }} ltl p {{ {formula} }}")
    notes = model.claim("p").model.notes
    assert [note.split(": ")[1].partition(" is read")[0] for note in notes] == bare


def test_claims_are_named_in_order():
    model = read(COUNTER + "ltl { true } never { skip } ltl named { true } ltl { true }")
    assert model.default_claims() == ["ltl_0", "never", "named", "ltl_1"]


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        ("ltl bad {\n [] missing }", "model.pml:10"),
        ("never bad { c_expr { 1 } }", "embedded C"),
        ("never bad { x = 1 }", "changes something"),
    ],
)
def test_a_broken_claim_does_not_stop_the_others(broken, words):
    model = read(COUNTER + broken + "ltl good { [] (x <= TOP) }")
    assert model.claim("good").formula
    with pytest.raises(InputError, match=words):
        model.claim("bad")


def test_what_is_left_out_is_named_with_its_line():
    model = read(COUNTER + 'c_decl { int n; }\nc_track "&n" "4"\nnotrace { c!red }')
    assert [note.partition(": ")[0] for note in model.notes if "hidden" not in note] == [
        f"model.pml:{line}" for line in (9, 10, 11)
    ]
    assert "not supported" in model.claim("notrace").unsupported


def test_an_accept_label_that_the_search_cannot_see_is_refused():
    with pytest.raises(InputError, match="inside an atomic"):
        read("init { do :: atomic { skip; accept: skip } od }").claim("acceptance")


LOOP = "byte x; init { do :: x = 1; x = 2; x = 0 od }\n"
JOIN = "bit done; proctype P() { skip } init { run P(); _nr_pr == 1; done = 1 }\n"
PROPERTIES = [
    (JOIN + "ltl p { <> done }", "p", "violated"),
    (JOIN.replace("== 1", "== 2") + "ltl p { [] !done }", "p", "violated"),
    ("init { skip } ltl p { <> [] (_nr_pr == 1) }", "p", "holds"),
    ("bit x; init { _nr_pr == 2; do :: x = 1 - x od }", "non-progress", "violated"),
    ("bit x; init { _nr_pr == 1; accept: do :: x = 1 - x od }", "acceptance", "violated"),
    (LOOP + "never { x == 0; x == 1 }", "never", "violated"),
    (LOOP + "never { x == 0; x == 2 }", "never", "holds"),
    (LOOP + "never { x == 0; end: false }", "never", "violated"),
    (LOOP + "never { atomic { x == 0; x == 1 } }", "never", "holds"),
    (LOOP + "never { do :: assert(x < 2) od }", "never", "violated"),
    (LOOP + "never { do :: d_step { x == 1; assert(x == 1) } :: x != 1 od }", "never", "holds"),
    (LOOP + "never { accept: do :: x < 2 od }", "never", "holds"),
    (LOOP + "never { do :: x == 2 -> accept: skip :: else od }", "never", "violated"),
    (LOOP + "never { { do :: x < 3 od; skip } unless { x == 2; false } }", "never", "holds"),
    ("byte x; init { x = 1 } never { skip; accept: do :: x == 1 od }", "never", "violated"),
    ("byte x; init { assert(false); x = 1 } ltl p { <> x }", "p", "holds"),
    ("byte x; init { accept: do :: x = 1 - x od } ltl p { [] (x < 2) }", "p", "holds"),
    ("bit x; init { accept: do :: x = 1 - x od }", "acceptance", "violated"),
    ("bit x; init { accept: skip; do :: x = 1 - x od }", "acceptance", "holds"),
    ("init { skip; accept: false }", "acceptance", "violated"),
    ("bit x; init { progress: do :: x = 1 - x od }", "non-progress", "holds"),
    ("bit x; init { progress: skip; do :: x = 1 - x od }", "non-progress", "violated"),
    ("init { skip; false }", "non-progress", "holds"),
    ("bit x; init { do :: atomic { x = 1; progress: x = 0 } od }", "non-progress", "violated"),
]
each_property = pytest.mark.parametrize(("text", "name", "verdict"), PROPERTIES)


@each_property
def test_a_named_property_gets_spins_verdict(text, name, verdict, tmp_path):
    assert lazymc.check(saved(tmp_path, text), property=name).verdict == verdict


def test_only_a_search_with_a_claim_counts_one_in_nr_pr(tmp_path):
    path = saved(tmp_path, JOIN)
    results = lazymc.check_all(path, ["F done", lazymc.Named("deadlock"), "F done"])
    assert [result.verdict for result in results] == ["violated", "holds", "violated"]
    assert any("counts the claim" in warning for warning in results[0].warnings)
    assert lazymc.replay(path, results[0]).fits


@pytest.mark.sweep
@each_property
def test_the_recorded_verdicts_are_spins(spin, text, name, verdict, tmp_path):
    assert oracle.check(saved(tmp_path, text), name, QUICK).verdict == verdict


@pytest.mark.parametrize(
    "formula", ["[] <> top", "[] !top", "<> [] top", "!top U top", "[] (top -> <> !top)", "false"]
)
def test_a_claim_from_spin_agrees_with_its_formula(spin, formula, tmp_path):
    command = ["spin", "-f", f"!({formula})"]
    claim = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    path = saved(tmp_path, f"#define top (x == 2)\n{LOOP}{claim}")
    assert lazymc.check(path, property="never").verdict == lazymc.check(path, formula).verdict
