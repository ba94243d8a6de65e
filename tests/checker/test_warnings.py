"""Right verdicts that would mislead, each with a twin that must get no warning."""

from pathlib import Path

import pytest

import lazymc
from lazymc import Named
from tests.cli.command import run, saved

CASES = Path(__file__).parent / "cases"


def warnings(path, *asked, **options):
    results = lazymc.check_all(path, asked, **options)
    return "\n".join(warning for result in results for warning in result.warnings)


@pytest.mark.parametrize(
    ("file", "asked", "said", "mending"),
    [
        ("wrong_pid", Named("mutex"), "pid 0 is init", ("P[0]@cs && P[1]", "P[2]@cs && P[1]")),
        ("remote_no_pid", Named("small"), "only the first of 3", ("P:mine", "P[1]:mine")),
        ("remote_no_pid", Named("nobad"), "only the first of 3", ("P@bad", "P[1]@bad")),
        ("assign_guard", Named("assertions"), ":2: 'votes = 3 ->' assigns", ("= 3", "== 3")),
        ("overflow", Named("assertions"), ":1: 300 does not fit in 'x'", ("byte x", "short x")),
        ("overflow", Named("assertions"), ":3: 'n++' overflows", ("n++", "n = (n + 1) % 256")),
        ("one_process_stuck", Named("deadlock"), "filler[1] can be blocked", ("{ do", "{ end: do")),
    ],
)
def test_a_trap_is_named_until_it_is_mended(tmp_path, file, asked, said, mending):
    path = CASES / f"{file}.pml"
    assert said in warnings(path, asked)
    assert said not in warnings(
        saved(tmp_path, path.name, path.read_text().replace(*mending)), asked
    )


def test_a_channel_is_not_its_first_message():
    path = CASES / "channel_as_number.pml"
    assert "the channel's own number" in warnings(path, "G (q[0] != 9)")
    assert not warnings(path, "G len(q) < 3", "G q != 0")


def test_options_that_choose_a_value_are_no_mistaken_guards(tmp_path):
    text = "byte x; init { if :: x = 1 -> skip :: x = 2 -> skip fi; do :: x++ -> break od }"
    assert not warnings(saved(tmp_path, "m.pml", text))


def test_processes_that_block_each_other_beside_a_third_are_named(tmp_path):
    text = """bit a, b
        active [2] proctype p() { (_pid -> a : b); a = 1; b = 1 }
        active proctype clock() { bit t; do :: t = !t; t == t od }"""
    assert "p[0] can be blocked for ever" in warnings(saved(tmp_path, "m.pml", text))


def test_an_atom_that_never_changes_is_named_unless_the_formula_demands_that(tmp_path):
    path = saved(tmp_path, "m.txt", "init a\natoms never\na: p ok -> b\nb: ok -> a")
    assert "'never' is false in every state" in warnings(path, "G !(p & never)")
    assert "'ok' is true in every state" in warnings(path, "G (p -> F ok)")
    assert not warnings(path, "G (ok & !never)", "!F never", "G F p", "p U !p")


def test_a_formula_without_a_temporal_operator_is_about_the_first_state(models):
    assert "first state only" in warnings(models / "model.txt", "!p")
    assert "first state only" in warnings(models / "model.txt", "p")


def test_a_macro_that_nothing_uses_is_named(tmp_path):
    text = "#ifndef SIZE\n#define SIZE 2\n#endif\n#define N 1\nbyte x = SIZE; init { x = N }"
    path = saved(tmp_path, "m.pml", text)
    assert "nothing uses -D SIZ; did you mean 'SIZE'?" in warnings(path, defines={"SIZ": 3})
    assert "m.pml:4: this #define overrides -D N" in warnings(path, defines={"N": 3})
    assert not warnings(path, "G x < LIMIT", defines={"SIZE": 3, "LIMIT": 9})


def test_a_jump_to_a_for_loop_skips_its_start(tmp_path):
    text = "byte i, n; init { again: for (i : 1 .. 2) { n++ }; if :: n < 4 -> n++; %s :: else fi }"
    assert "past the statement" in warnings(saved(tmp_path, "m.pml", text % "goto again"))
    assert not warnings(saved(tmp_path, "m.pml", text % "skip"))


def test_the_example_models_get_no_warning(models):
    for name in ("alternating_bit", "barrier", "coherence", "peterson", "queue_lock"):
        assert not warnings(models / f"{name}.pml", Named("assertions"), Named("deadlock")), name


def test_a_warning_about_the_model_is_printed_once():
    assert run("check", CASES / "assign_guard.pml").out.count("warning") == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["deadlock"], "write --property deadlock"),
        (["G F p", "--bfs"], "did you mean '--order bfs'?"),
        (["G F p", "--fair-steps"], "did you mean '--fair steps'?"),
        (["--deadlock"], "did you mean '--property deadlock'?"),
        (["G F p", "--shortset"], "did you mean '--shortest'?"),
        (["AG (p -> AF !p)"], "'AG' is CTL"),
        (["EF p"], "--witness"),
        (["LTLSPEC G F p"], "NuSMV"),
    ],
)
def test_a_mistake_gets_a_suggestion_that_helps(models, words, said):
    done = run("check", models / "model.txt", *words)
    assert done.status == 2 and said in done.err


@pytest.mark.parametrize("words", [["G F ready", "--verbose"], ["G F steady_state"], ["G F red"]])
def test_a_far_fetched_suggestion_is_dropped(tmp_path, words):
    done = run("check", saved(tmp_path, "m.txt", "init a\na: started rescued -> a"), *words)
    assert done.status == 2 and "did you mean" not in done.err
