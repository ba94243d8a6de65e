import json

import pytest

from tests.cli.command import run, saved

NEVER_P = """\
HOA: v1 States: 1 Start: 0 AP: 1 "p" Acceptance: 1 Inf(0)
--BODY-- State: 0 [!0] 0 {0} --END--"""
COUNTER = """\
byte n
active proctype count() {
    do
    :: n < 3 -> n++
    :: n > 9 -> printf("impossible")
    :: else -> break
    od
    assert(n == GOAL)
}
"""


@pytest.fixture
def model(models):
    return models / "model.txt"


@pytest.mark.parametrize(
    ("formulas", "status"), [(["G !error"], 0), (["G F p"], 1), (["G !error", "G F p"], 1)]
)
def test_the_status_and_the_first_line_give_the_verdict(model, formulas, status):
    done = run("check", model, *formulas)
    assert done.status == status
    assert done.out.startswith("holds: G !error" if "error" in formulas[0] else "violated: G F p")
    assert done.err == ""


def test_json_has_the_fixed_keys(model):
    data = run("check", model, "G F p", "--json").json()
    (result,) = data["results"]
    assert (data["format"], data["verdict"], result["property"]) == (1, "violated", "G F p")
    assert [step["state"] for step in result["counterexample"]["cycle"]] == ["idle"]
    counts = {"product_states", "transitions", "automaton_states", "dead_states", "pruned_states"}
    assert result["stats"].keys() >= {*counts, "seconds"}


def test_results_come_in_the_order_typed_with_flags_anywhere(model, tmp_path):
    file = saved(tmp_path, "formulas", "# two more\nF p\n\n  X p\n")
    automaton = saved(tmp_path, "never.hoa", NEVER_P)
    words = ["--json", "--property=deadlock", model, "p", "-F", file, "--seed", 1, "!p"]
    results = run("check", *words, "--automaton", automaton, "p").json()["results"]
    asked = ["deadlock", "p", "F p", "X p", "!p", str(automaton), "p"]
    assert [result["property"] for result in results] == asked


def test_an_error_in_a_file_of_formulas_names_the_line(model, tmp_path):
    file = saved(tmp_path, "formulas", "G p\n\nG eror\n")
    done = run("check", model, "-F", file)
    assert (done.status, done.out) == (2, "")
    assert f"{file}:3:" in done.err
    assert "^^^^ did you mean 'error'?" in done.err


def test_a_formula_without_quotes_is_told_to_have_them(model):
    assert "whole formula in quotes" in run("check", model, "G", "F", "p").err


def test_an_empty_file_of_formulas_is_not_a_success(model, tmp_path):
    assert run("check", model, "-F", saved(tmp_path, "formulas", "# none\n")).status == 2


def test_macros_reach_the_model_and_unreached_statements_are_listed(tmp_path):
    path = saved(tmp_path, "count.pml", COUNTER)
    done = run("check", path, "-DGOAL=3")
    assert done.status == 0
    assert 'count.pml:5  printf("impossible")' in done.out.partition("never reached")[2]
    assert run("check", path, "-D", "GOAL").status == 1


def test_compare_reports_the_measured_second_search(tmp_path):
    ring = "init s0\n" + "".join(f"s{i}: p -> s{(i + 1) % 50}\n" for i in range(50))
    path = saved(tmp_path, "ring", ring)
    plain = run("check", path, "G F p", "--no-prune", "--json").json()["results"][0]["stats"]
    done = run("check", path, "G F p", "--compare", "--stats")
    assert f"without pruning: {plain['product_states']} states" in done.out
    assert all(name in done.out for name in ("dead", "pruned", "SCCs", "peak memory"))


def test_an_exported_trace_replays_on_the_gid(model, tmp_path):
    trace = tmp_path / "trace.json"
    assert run("check", model, "G !error", "--no-prune", "--export-trace", trace).status == 0
    assert any("Close" in update for update in json.loads(trace.read_text()))
    states = run("gid", "replay", trace, "--json").json()
    assert states["dead"]
    assert not states["live"]


def test_a_report_never_overwrites_the_model(tmp_path):
    path = saved(tmp_path, "m", "init a\na: p ->")
    assert run("check", path, "G p", "--report", path).status == 2
    assert path.read_text() == "init a\na: p ->"
