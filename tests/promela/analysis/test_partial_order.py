"""A reduced space has the runs of the plain one, up to stuttering, and the same flags."""

import json
from random import Random

import pytest

import lazymc
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, Query
from lazymc.oracles.random_promela import random_program
from lazymc.promela.analysis import partial_order
from lazymc.promela.model import read_promela
from tests.promela.loosely_coupled import loosely_coupled
from tests.promela.twins import (
    Traces,
    assert_reduction_is_sound,
    flags_in,
    graph_of,
    model_of,
    space_for,
    stutter_equivalent,
)

BUFFER = "chan c = [2] of { byte };"
PUT_OFF = "byte g; active proctype Q() { g = 1; assert(0) } active proctype R() { end: g == 2 }"

# In each, P comes first and has a step that looks harmless, and taking it first hides the flag.
HAZARDS = {
    "a local loop does not hide the others": (
        "active proctype P() { bit b; do :: b = !b od }",
        PUT_OFF,
        ASSERTION,
    ),
    "a ring of channels does not hide the others": (
        """chan a = [1] of { bit }, b = [1] of { bit };
        active proctype P() { a!0; do :: b?_; a!0 od } active proctype O() { do :: a?_; b!0 od }""",
        PUT_OFF,
        ASSERTION,
    ),
    "a process that feeds itself does not hide the others": (
        BUFFER + "active proctype P() { c!0; do :: c?_; c!0 od }",
        PUT_OFF,
        ASSERTION,
    ),
    "a receive that keeps its message does not hide the others": (
        BUFFER + "active proctype P() { byte x; c!0; do :: c?<x> od }",
        PUT_OFF,
        ASSERTION,
    ),
    "a step that faults does not hide the others": (
        "active proctype P() { byte z; skip; z = 1 / z }",
        PUT_OFF,
        ASSERTION,
    ),
    "a global that another process has yet to read": (
        "byte g; active proctype P() { g = 1 }",
        "active proctype Q() { skip; assert(g == 1) }",
        ASSERTION,
    ),
    "a global that a process yet to be started will read": (
        "byte g; active proctype P() { g = 1 }",
        "proctype R() { assert(g == 1) } proctype Q() { run R() } init { run Q() }",
        ASSERTION,
    ),
    "a global that an initial value will read": (
        "byte g; active proctype P() { g = 1 }",
        "proctype Q() { byte seen = g; assert(seen == 1) } init { run Q() }",
        ASSERTION,
    ),
    "a cell that another process may index": (
        "byte a[3]; active proctype P() { a[2] = 1 }",
        "active proctype Q() { byte i; i = 2; assert(a[i] == 1) }",
        ASSERTION,
    ),
    "a second sender despite xs": (
        BUFFER + "active proctype P() { xs c; c!1 }",
        "active proctype Q() { byte x; c!2; c?x; assert(x == 1) }",
        ASSERTION,
    ),
    "a second receiver despite xr": (
        BUFFER + "active proctype P() { xr c; c!1; end: c?_ }",
        "active proctype Q() { end: c?_; assert(0) }",
        ASSERTION,
    ),
    "a channel that arrives in a message": (
        BUFFER + "chan post = [1] of { chan }; active proctype P() { post!c; c!1 }",
        "active proctype Q() { chan d; byte x; post?d; d!2; d?x; assert(x == 1) }",
        ASSERTION,
    ),
    "an option that a later message enables": (
        BUFFER + "active proctype P() { if :: c?_; assert(0) :: skip fi }",
        "active proctype Q() { c!1 }",
        ASSERTION,
    ),
    "an option that a later receive enables": (
        BUFFER + "active proctype P() { c!1; c!1; if :: c!1; assert(0) :: skip fi }",
        "active proctype Q() { c?_ }",
        ASSERTION,
    ),
    "else beside a receive": (
        BUFFER + "active proctype P() { c!1 }",
        "active proctype Q() { if :: c?_ :: else; assert(0) fi }",
        ASSERTION,
    ),
    "a receive as an escape": (
        BUFFER + "active proctype P() { c!1 }",
        "active proctype Q() { { assert(0) } unless { c?_ } }",
        ASSERTION,
    ),
    "a poll": (
        BUFFER + "active proctype P() { c!1 }",
        "active proctype Q() { assert(c?[1]) }",
        ASSERTION,
    ),
    "the length of a channel": (
        BUFFER + "active proctype P() { c!1; c?_ }",
        "active proctype Q() { assert(len(c) == 0) }",
        ASSERTION,
    ),
    "a receive at which an atomic run may lose its hold": (
        BUFFER + "byte g; active proctype P() { c!1 }",
        "active proctype Q() { atomic { g = 1; c?_; g = 0 } } active proctype R() { assert(!g) }",
        ASSERTION,
    ),
    "a receive at which a d_step may block": (
        BUFFER + "active proctype P() { c!1 }",
        "active proctype Q() { d_step { skip; c?_ } }",
        FAULT,
    ),
    "a sorted send that overtakes": (
        BUFFER + "byte g; active proctype P() { byte x; end: g == 1; c?x; assert(x == 5) }",
        "active proctype Q() { atomic { c!5; g = 1 }; c!!1 }",
        ASSERTION,
    ),
    "a random receive that a later message enables": (
        BUFFER + "active proctype P() { c?[1]; if :: c??2; assert(0) :: skip fi }",
        "active proctype Q() { c!1; c!2 }",
        ASSERTION,
    ),
    "arriving at a rendezvous that an atomic run waits for": (
        "chan r = [0] of { bit }; byte g; active proctype P() { skip; atomic { r?_; g = 0 } }",
        "active proctype Q() { atomic { g = 1; r!0 } } active proctype R() { assert(!g) }",
        ASSERTION,
    ),
    "arriving at a rendezvous beside an else": (
        "chan r = [0] of { bit }; active proctype P() { skip; end: r?_ }",
        "active proctype Q() { if :: r!0 :: else; assert(0) fi }",
        ASSERTION,
    ),
    "leaving a rendezvous": (
        "chan r = [0] of { bit }; active proctype P() { if :: r?_; assert(0) :: skip fi }",
        "active proctype Q() { end: r!0 }",
        ASSERTION,
    ),
    "a remote label": (
        "active proctype P() { skip; here: skip; skip }",
        "active proctype Q() { assert(!P@here) }",
        ASSERTION,
    ),
    "a remote variable": (
        "active proctype P() { byte v; v = 1; v = 0 }",
        "active proctype Q() { assert(P:v == 0) }",
        ASSERTION,
    ),
    "timeout waits for local steps": (
        "byte g; active proctype P() { skip; if :: timeout; assert(0) :: skip; g = 1 fi }",
        "active proctype Q() { timeout; g == 0 }",
        DEADLOCK,
    ),
    "provided": (
        "byte g; active proctype P() provided (g == 0) { skip; skip }",
        "active proctype Q() { g = 1 }",
        DEADLOCK,
    ),
    "the provided of another process": (
        "byte g; active proctype P() { g = 1 }",
        "active proctype Q() provided (g == 0) { end: assert(0) }",
        ASSERTION,
    ),
    "priorities": (
        "byte g; active proctype P() { skip; end: false } active proctype R() { assert(!g) }",
        "active proctype Q() { atomic { g = 1; set_priority(0, 2); g = 0 } }",
        ASSERTION,
    ),
    "a receive later in its own atomic run": (
        BUFFER + "active proctype P() { atomic { skip; if :: c?_; assert(0) :: else fi } }",
        "active proctype Q() { c!1 }",
        ASSERTION,
    ),
    "its own sorted send": (
        BUFFER + "active proctype P() { c!5; c!!1 }",
        "active proctype Q() { byte x; c?x; x == 1 }",
        DEADLOCK,
    ),
    "a rendezvous send that a later arrival enables": (
        "chan r = [0] of { bit }; active proctype P() { if :: r!0; assert(0) :: skip fi }",
        "active proctype Q() { skip; end: r?_ }",
        ASSERTION,
    ),
    "an array of which one cell is overwritten": (
        "active proctype P() { byte a[2]; a[0] = 1; a[1] = 2; assert(a[0] == 0) }",
        "",
        ASSERTION,
    ),
    "a variable that only one branch of a d_step overwrites": (
        "active proctype P() { bit x, y; x = 1; d_step { if :: y; x = 0 :: else fi }; assert(!x) }",
        "",
        ASSERTION,
    ),
    "a global that the next process on the pid reads": (
        "byte g; proctype P() { assert(!g); g = 1 }",
        "init { run P(); _nr_pr == 1; run P() }",
        ASSERTION,
    ),
    "enabled": (
        "active proctype P() { skip; end: false }",
        "active proctype Q() { assert(!enabled(0)) }",
        ASSERTION,
    ),
    "pc_value": (
        "active proctype P() { skip; skip }",
        "active proctype Q() { byte was; was = pc_value(0); assert(was == pc_value(0)) }",
        ASSERTION,
    ),
    "_last": (
        "active proctype P() { skip }",
        "active proctype Q() { skip; assert(_last == 1) }",
        ASSERTION,
    ),
    "_nr_pr and the end of a process": (
        "active proctype P() { assert(_nr_pr == 2) }",
        "active proctype Q() { skip }",
        ASSERTION,
    ),
    "the pid that run gives": (
        "proctype A() { skip } proctype B() { assert(_pid == 2) }",
        "init { run A(); run B() }",
        ASSERTION,
    ),
    "a channel that ends with its process": (
        "proctype P(chan d) { skip; d!1 }",
        "proctype Q() { chan own = [1] of { byte }; skip } init { atomic { run P(1); run Q() } }",
        FAULT,
    ),
}


def reduced(text, atoms=()):
    return graph_of(space_for(model_of(text), atoms, reduce=True))


@pytest.mark.parametrize("name", HAZARDS)
def test_reduction_respects(name):
    first, rest, flag = HAZARDS[name]
    text = f"{first}\n{rest}"
    assert assert_reduction_is_sound(model_of(text))
    assert flag in flags_in(reduced(text)[1])


WORKERS = """chan c = [2] of { byte }; byte g, h;
active proctype P() { byte v; v = 1; here: v = 0; progress: c!1; g = 1; accept: g = 0 }
active proctype Q() { h = 1; c?_; h = 0 }"""


@pytest.mark.parametrize(
    "atom", ["g", "P@here", "P:v", "len(c)", "np_", "_accepting", "_nr_pr == 1"]
)
def test_steps_that_an_atom_sees_keep_every_order(atom):
    plain, fewer = assert_reduction_is_sound(model_of(WORKERS), [atom, "h"])
    assert fewer < plain


def test_endless_local_work_is_still_a_run():
    text = "byte g; active proctype P() { do :: skip; skip od } active proctype Q() { g = 1 }"
    space, graph = reduced(text, ["g"])
    traces = Traces(space, graph)
    assert {traces.letters[state] for state in traces.divergent} == {0, 1}


def test_oracle_tells_apart_spaces_that_differ_in_order_or_divergence():
    def traces(text):
        return Traces(*graph_of(space_for(model_of(f"byte a, b; {text}"), ["a", "b"])))

    ordered = traces("init { a = 1; b = 1 }")
    assert stutter_equivalent(ordered, traces("init { skip; a = 1; skip; b = 1 }"))
    assert not stutter_equivalent(ordered, traces("init { b = 1; a = 1 }"))
    assert not stutter_equivalent(ordered, traces("init { a = 1; do :: skip :: break od; b = 1 }"))


def test_independent_processes_are_not_interleaved():
    _, graph = reduced("active [12] proctype P() { byte x; x = 1; x = x + 1; assert(x == 2) }")
    assert len(graph) <= 2 * 12 + 1


def test_pipeline_is_reduced_whichever_way_its_pids_run():
    stage = """chan c[7] = [1] of { byte };
    active [6] proctype S() { byte x; end: do :: c[%s]?x; c[%s]!x od }"""
    for order, first in ((("_pid", "_pid + 1"), 0), (("_pid + 1", "_pid"), 6)):
        _, graph = reduced(stage % order + f"init {{ c[{first}]!1; c[{first}]!2; c[{first}]!3 }}")
        assert len(graph) < 40


def test_dead_variables_are_forgotten_from_birth_on():
    worker = "proctype P() { int t = 5; end: do :: t = g; g = 1 - t; t = 5 od }"
    space, graph = reduced(f"bit g; {worker} init {{ atomic {{ run P(); run P() }} }}", ["g"])
    at_top = {space.layout.unpack(state).processes[1:] for state in graph}
    assert len({p.locals for processes in at_top for p in processes if p.location == 0}) == 1
    assert "dead variables" in space.reduction


def test_private_global_is_forgotten_after_its_process_has_ended():
    text = "byte g; init { if :: g = 1 :: g = 2 fi; assert(g); g = 3 }"
    assert assert_reduction_is_sound(model_of(text))


@pytest.mark.parametrize(
    ("text", "query", "reason"),
    [
        ("byte g; active [2] proctype P() { do :: g = !g od }", Query(reduce=True), "independent"),
        ("active [2] proctype P() { _last == 0 }", Query(reduce=True), "_last"),
        ("active [2] proctype P() { skip }", Query(processes=True, reduce=True), "each process"),
    ],
)
def test_space_says_why_nothing_is_reduced(text, query, reason):
    space = model_of(text).space(query)
    assert not space.reduction
    assert reason in space.why_unreduced


def _check_random(seeds):
    """Gives the number of programs that reduction at least halved."""
    halved = 0
    for seed in seeds:
        for text, atoms in (loosely_coupled(seed), random_program(Random(seed))):
            try:
                sizes = assert_reduction_is_sound(model_of(text), atoms[:2], limit=2000)
            except AssertionError as failure:
                raise AssertionError(f"seed {seed}, atoms {atoms}:\n{text}") from failure
            halved += bool(sizes and sizes[0] >= 2 * sizes[1])
    return halved


def test_random_programs_keep_their_runs():
    assert _check_random(range(50)) > 25


def test_random_programs_keep_their_runs_when_instances_are_analysed_as_one(monkeypatch):
    monkeypatch.setattr(partial_order, "EDGES_TOLD_APART", 0)
    assert _check_random(range(2000, 2020)) > 8


@pytest.mark.sweep
def test_many_random_programs_keep_their_runs():
    assert _check_random(range(50, 1100)) > 500


@pytest.mark.parametrize("seed", range(15))
def test_verdicts_are_unchanged_by_reduction(seed, tmp_path):
    text, atoms = loosely_coupled(seed)
    path = tmp_path / "model.pml"
    path.write_text(text)
    p, q = (*atoms, "g0 == 1", "g1 == 0")[:2]
    asked = [lazymc.Named("assertions"), lazymc.Named("deadlock"), f"G F ({p})"]
    asked += [f"G (({p}) -> F ({q}))", f"!({p}) W ({q})"]
    with_it, without = (lazymc.check_all(path, asked, reduce=choice) for choice in (True, False))
    assert [result.verdict for result in with_it] == [result.verdict for result in without]


def test_leader_election_takes_fewer_states_than_in_spin(corpus):
    result = lazymc.check(corpus / "promela/spin/LTL/leader.pml", property="assertions")
    assert result.verdict == "holds"
    assert result.stats.product_states < 15642


@pytest.mark.sweep
def test_corpus_models_keep_their_runs(corpus):
    rows = map(json.loads, (corpus / "promela/expected.jsonl").read_text().splitlines())
    small = [row for row in rows if row.get("states", 10**9) < 20_000]
    assert len(small) > 80
    for row in small:
        path = corpus / "promela" / row["model"]
        model = read_promela(path.read_text(errors="replace"), str(path))
        names = [v.name for v in model.program.variables if v.name.isidentifier() and not v.shape]
        assert assert_reduction_is_sound(model, [f"{name} > 0" for name in names[:1]], 30_000), path
