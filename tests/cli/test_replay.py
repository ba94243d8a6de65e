import json

import pytest

from tests.cli.command import run, saved

CHAIN = "init a\natoms p\na: -> b\nb: -> c\nc: -> b\n"
COUNTER = "byte n\nactive proctype P() {\n n++\n n = n + STEP\n assert(n < 3)\n}\n"


def minimal(name, prefix, cycle):
    trace = {"prefix": [{"state": s} for s in prefix], "cycle": [{"state": s} for s in cycle]}
    result = {"property": name, "verdict": "violated", "counterexample": trace}
    return json.dumps({"format": 1, "verdict": "violated", "results": [result]})


@pytest.mark.parametrize(
    ("model", "status", "words"),
    [
        (CHAIN, 0, "still a counterexample"),
        ("# moved\ninit a\nc: -> b a\nb: -> c\nd: p ->\na: -> d b", 0, "still a counterexample"),
        (CHAIN.replace("b: -> c", "b: -> b"), 1, "step 2"),
        (CHAIN.replace("c: -> b", "c: -> c"), 1, "step 3"),
        (CHAIN.replace("init a", "init b"), 1, "step 0"),
        (CHAIN.replace("c: ->", "c: p ->"), 1, "satisfies"),
    ],
)
@pytest.mark.parametrize("whole", [True, False])
def test_replay_says_where_a_trace_stops_fitting(tmp_path, model, status, words, whole):
    original = run("check", saved(tmp_path, "m", CHAIN), "G F p", "--json").out
    result = saved(tmp_path, "r.json", original if whole else minimal("G F p", "a", "bc"))
    done = run("replay", saved(tmp_path, "m", model), result)
    assert done.status == status
    assert words in done.out


def test_a_minimal_file_may_name_a_property(tmp_path):
    result = saved(tmp_path, "r.json", minimal("deadlock", "ab", ""))
    assert run("replay", saved(tmp_path, "m", "init a\na: -> b\nb: ->"), result).status == 0
    assert run("replay", saved(tmp_path, "m", CHAIN), result).status == 1


def test_saved_macros_apply_unless_overridden(tmp_path):
    model = saved(tmp_path, "m.pml", COUNTER)
    result = saved(tmp_path, "r.json", run("check", model, "-DSTEP=2", "--json").out)
    assert run("replay", model, result).status == 0
    assert run("replay", model, result, "-DSTEP=1").status == 1


def test_one_of_several_traces_can_be_chosen(tmp_path):
    both = run("check", saved(tmp_path, "m", CHAIN), "F p", "G F p", "--json").out
    words = "replay", saved(tmp_path, "m", CHAIN.replace("a: ->", "a: p ->"))
    result = saved(tmp_path, "r.json", both)
    assert run(*words, result).status == 1
    assert run(*words, result, "--property", "G F p").status == 0
    assert run(*words, result, "--property", "X p").status == 2


def test_a_file_with_no_counterexample_is_bad_input(tmp_path):
    model = saved(tmp_path, "m", CHAIN)
    done = run(
        "replay", model, saved(tmp_path, "r.json", run("check", model, "G !p", "--json").out)
    )
    assert done.status == 2
    assert "no counterexample" in done.err
