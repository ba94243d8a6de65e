"""The groups that are found, the lines that prevent them, and the states that remain."""

from itertools import permutations
from math import comb
from random import Random

import pytest

from lazymc.oracles.random_symmetric import random_symmetric
from tests.cli.command import run, saved
from tests.promela.programs import all_moves, read
from tests.promela.reduced import assert_replays, assert_same_runs, check
from tests.promela.twins import graph_of, space_for

# The statement under test is on line 4.
THREE = """\
byte owner = 255; bit x, narrow, flag[3]; chan c = [2] of { byte }; chan box[3] = [1] of { bit };
active [3] proctype P() { do :: owner = _pid
:: atomic {
%s
} od }
"""
STARTED = """\
byte owner = 9; bit flag[4];
proctype P(byte me) { do :: owner = me :: d_step { owner == me -> %s } od }
init { byte i; %s }
"""
RUNS = "atomic { for (i : 1 .. 3) { run P(i) } }"
TOGGLE = "flag[_pid] = 1 - flag[_pid]"
ENDING = "byte n; active [3] proctype P() { %s n++ }\n%s"
TOKEN = """
byte owner = 255;
active [3] proctype P() {
    do :: atomic { owner != _pid -> owner = _pid }; cs: skip od
}
"""


def symmetry(text, *atoms):
    """What `--stats` says, once the runs have been compared with those of the plain space."""
    return assert_same_runs(text, atoms, symmetry=True)[0].symmetry


@pytest.mark.parametrize(
    "statement",
    [
        "c!_pid; c?owner",
        "c!_pid; c?eval(_pid)",
        "owner == _pid -> x = 1 - x",
        TOGGLE,
        "flag[owner] = 1",
        "owner != 255 -> box[owner]!1 } :: atomic { box[_pid]?x",
        "owner < 3 -> x = 1",
        f"{TOGGLE}; x = (flag[2] + flag[0] + flag[1] <= 1)",
        f"{TOGGLE}; x = (flag[0] && flag[1] && flag[2])",
        f"{TOGGLE}; x = (flag[0] || flag[1] || flag[2])",
        "if :: owner = 0 :: owner = 1 :: owner = 2 fi",
        "owner = 3",
    ],
)
def test_these_uses_of_an_identity_keep_the_group(statement):
    assert symmetry(THREE % statement, "x == 1", "owner == 255") == "on: 3 × P"


@pytest.mark.parametrize(
    ("statement", "start_up"),
    [
        ("flag[owner - 1] = 1", RUNS),
        ("flag[me] = 1", "atomic { run P(3); run P(1); run P(2) }"),
        ("flag[me] = 1", "run P(1); run P(2); run P(3)"),
        ("flag[me] = 1 - flag[me]", f"flag[2] = 1; owner = 3; {RUNS}"),
        ("owner = 0", RUNS),
    ],
)
def test_processes_that_init_starts_are_a_group_whatever_the_start_up(statement, start_up):
    assert symmetry(STARTED % (statement, start_up), "owner == 9") == "on: 3 × P"


def test_the_initial_values_need_not_be_symmetric():
    text = (THREE % TOGGLE).replace("= 255", "= 1").replace("flag[3]", "flag[3] = { 0, 0, 1 }")
    assert symmetry(text, "flag[0] + flag[1] + flag[2] == 2") == "on: 3 × P"


@pytest.mark.parametrize("capacity", [0, 1])
def test_each_member_may_have_a_channel_of_its_own(capacity):
    text = f"""
    chan ask = [1] of {{ chan }}; bit x;
    active [3] proctype P() {{ chan mine = [{capacity}] of {{ bit }}; do :: ask!mine; mine?x od }}
    init {{ chan client; do :: ask?client; client!1 - x od }}
    """
    assert symmetry(text, "x == 1") == "on: 3 × P"


def test_two_groups_are_permuted_each_on_its_own():
    text = """
    byte p = 9, q = 9;
    active [2] proctype P() { do :: p = _pid; q == 9 od }
    active [3] proctype Q() { do :: q = _pid; p != 9; q = 9 od }
    """
    assert symmetry(text, "q == 9") == "on: 2 × P, 3 × Q"


@pytest.mark.parametrize(
    "statement",
    [
        "owner = 0",
        "owner == 1 -> x = 1",
        f"{TOGGLE}; x = (flag[0] + flag[1] == 1)",
        "if :: owner = 0 :: owner = 2 fi",
        "owner < 2 -> x = 1",
    ],
)
def test_a_process_that_is_singled_out_leaves_the_group(statement):
    said = symmetry(THREE % statement, "x == 1")
    assert said.startswith("on: 2 × P; the others stay apart, as model.pml:4:")


def test_a_process_that_an_atom_names_leaves_the_group():
    said = symmetry(TOKEN, "P[0]@cs")
    assert said == "on: 2 × P; the others stay apart, as one process is named, in: P[0]@cs"


@pytest.mark.parametrize(
    "statement",
    [
        "_pid < owner -> x = 1",
        "owner = (_pid + 1) % 3",
        "narrow = _pid; x = (narrow == owner)",
        f"{TOGGLE}; byte i; for (i : 0 .. 2) {{ if :: flag[i] -> owner = i :: else fi }}",
        "c!!_pid } :: atomic { c?owner",
    ],
)
def test_order_arithmetic_and_scans_prevent_symmetry_and_their_line_is_named(statement):
    assert symmetry(THREE % statement, "x == 1").startswith("off: model.pml:4:")


@pytest.mark.parametrize(
    "statement", ["x = (_last == 1)", "x = enabled(1)", "x = pc_value(1)", "set_priority(_pid, 2)"]
)
def test_looking_at_the_scheduler_prevents_symmetry(statement):
    text = f"bit x; active [2] proctype P() {{ do :: skip; {statement} od }}"
    assert symmetry(text, "x == 1").startswith("off:")


def test_pids_that_differ_from_run_to_run_prevent_symmetry():
    text = "byte n; proctype P(byte me) { n = me }\ninit { run P(1); run P(2); run P(3) }"
    assert "differ from run to run" in symmetry(text, "n == 0")


@pytest.mark.parametrize(
    "waiting", ["", "init { timeout; assert(n == 3) }", "init { n == 2; assert(n == 2) }"]
)
def test_members_that_end_are_a_group(waiting):
    assert symmetry(ENDING % ("", waiting), "n == 2") == "on: 3 × P"


def test_waiting_for_all_members_to_exit_keeps_the_group():
    text = "byte n; init { _nr_pr == 1; assert(n == 3) } active [3] proctype P() { n++ }"
    assert symmetry(text, "n == 2") == "on: 3 × P"


@pytest.mark.parametrize(
    ("declared", "atom", "cause"),
    [
        ("", "_nr_pr == 2", "_nr_pr shows"),
        ("bit k; k = 1;", "P[0]:k + P[1]:k + P[2]:k == 1", "a remote reference shows"),
        ("chan mine = [1] of { bit }; mine!1;", "n == 2", "has channels"),
    ],
)
def test_whatever_sees_the_order_of_exits_prevents_symmetry(declared, atom, cause):
    said = symmetry(ENDING % (declared, ""), atom)
    assert said.startswith("off:")
    assert cause in said


def test_x_sees_the_order_of_exits_unless_the_members_stay():
    formula, text = "G (n == 1 -> X (n >= 1)) & X (n == 1)", ENDING % ("", "")
    assert "X or fairness can see" in check(text, formula).stats.symmetry
    assert check(text.replace("n++", "n++; end: false"), formula).stats.symmetry == "on: 3 × P"


def test_under_fairness_a_small_group_serves_only_a_proof_that_needs_none():
    free, fair = (check(TOKEN, each, fair="weak") for each in ("F (owner < 3)", "F (owner == 0)"))
    assert (free.verdict, free.stats.symmetry) == ("holds", "on: 3 × P")
    assert (fair.verdict, fair.stats.symmetry) == (
        "holds",
        "off: under fairness, so few processes would gain nothing",
    )


def test_a_formula_may_be_symmetric_where_its_atoms_are_not():
    result = check(TOKEN, "G !(P[0]@cs && P[1]@cs && P[2]@cs)")
    assert (result.verdict, result.stats.symmetry) == ("violated", "on: 3 × P")
    assert_replays(TOKEN, result)


@pytest.mark.parametrize("size", [2, 3, 7])
def test_processes_that_share_nothing_leave_one_state_for_each_multiset(size):
    text = f"active [{size}] proctype P() {{ byte k; do :: k = (k + 1) % 4 od }}"
    _, graph = graph_of(space_for(read(text), reduce=True, every_step="counted", symmetry=True))
    assert len(graph) == comb(size + 3, 3)


def test_one_state_is_kept_of_each_orbit_where_identities_are_stored():
    text = """
    byte owner = 255; bit flag[3]; chan queue = [3] of { byte };
    active [3] proctype P() {
        do
        :: d_step { !flag[_pid] -> queue!_pid; flag[_pid] = 1 }
        :: d_step { owner == 255 && nempty(queue) -> queue?owner }
        :: d_step { owner == _pid -> owner = 255; flag[_pid] = 0 }
        :: flag[_pid] -> skip
        od
    }
    """

    def images(state):
        (owner, *flags), (queue,) = state.globals, state.channels
        for order in permutations(range(3)):
            new = {old: pid for pid, old in enumerate(order)} | {255: 255}
            members = tuple((flags[old], state.processes[old]) for old in order)
            yield new[owner], members, tuple(new[each] for (each,) in queue)

    orbits = {min(images(state)) for state in all_moves(read(text))}
    _, graph = assert_same_runs(text, symmetry=True, every_step="counted")
    assert len(graph) == len(orbits)


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (TOKEN, "F G (owner == 255)"),
        (TOKEN, "G (P[0]@cs -> F (owner == 255))"),
        (THREE % f"{TOGGLE}; assert(flag[0] + flag[1] + flag[2] < 3)", "assertions"),
        (THREE % "c!_pid } :: atomic { c?owner; x = 1 - x", "F G (x == 0)"),
        (STARTED % ("flag[me] = 1 - flag[me]", RUNS), "F G (flag[1] + flag[2] + flag[3] < 3)"),
        (ENDING % ("", "init { timeout; assert(n == 0) }"), "assertions"),
        (ENDING % ("", "init { n == 4 }"), "deadlock"),
        (ENDING % ("", ""), "G F (n == 2)"),
    ],
)
def test_a_counterexample_is_a_run_of_the_model_with_every_value(text, asked):
    result = check(text, asked)
    assert (result.verdict, result.stats.symmetry[:3]) == ("violated", "on:")
    assert_replays(text, result)


def test_the_graph_of_a_report_has_a_node_for_each_representative(tmp_path):
    reduced, plain = (
        check(TOKEN, "G (owner != 7)", graph=True, prune=False, symmetry=on) for on in (True, False)
    )
    assert 0 < len(reduced.graph) == reduced.stats.product_states < len(plain.graph)
    assert all(node.successors for node in reduced.graph)
    assert {node.state for node in reduced.graph} <= {node.state for node in plain.graph}
    model, page = saved(tmp_path, "token.pml", TOKEN), tmp_path / "report.html"
    assert run("check", model, "F G (owner == 255)", "--report", page).status == 1
    assert "on: 3 " in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("count", [25, pytest.param(2000, marks=pytest.mark.sweep)])
def test_random_programs_keep_their_runs(count):
    permuted = 0
    for seed in range(count):
        text, atoms, *_ = random_symmetric(Random(seed), faults=seed % 4 == 0)
        if len(graph_of(space_for(read(text), atoms), 2000)[1]) < 2000:
            permuted += symmetry(text, *atoms).startswith("on")
    assert permuted > count // 6
