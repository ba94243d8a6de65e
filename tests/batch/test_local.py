import os
import shlex
import signal
from xml.etree import ElementTree

import pytest

from tests.batch.project import (
    VERDICTS,
    checks_under,
    eventually,
    has_ended,
    project,
)
from tests.cli.command import finish, run, saved, start

KRIPKE = '[[job]]\nmodel = "../worker.txt"\n'
QUICK_THEN_ENDLESS = f"""\
{KRIPKE}formula = "F !p"
[[job]]
model = "endless.pml"
property = "assertions"
reduce = false
"""


def column(done, key):
    return [result[key] for result in done.json()["results"]]


def test_a_rerun_resumes_and_a_changed_include_is_checked_again(tmp_path):
    jobs = project(tmp_path)
    first = run("batch", jobs, "--json")
    assert (first.status, first.verdicts()) == (1, VERDICTS)
    assert column(first, "status") == ["passed", "failed", "passed", "passed"]
    assert run("batch", jobs).out.endswith("4 checks: 3 passed, 1 failed (4 from the journal)\n")

    saved(tmp_path, "jobs/sum/limit.h", "#define LIMIT 9\n")
    again = run("batch", jobs, "--json")
    assert (again.status, column(again, "resumed")) == (0, [False, False, True, True])


def test_a_torn_journal_loses_only_its_last_job_and_fresh_ignores_it(tmp_path):
    jobs = project(tmp_path, KRIPKE + 'formulas = ["F !p", "!p"]')
    run("batch", jobs, "--workers", 1)
    journal = jobs.with_suffix(".journal")
    journal.write_bytes(journal.read_bytes()[:-40])
    assert column(run("batch", jobs, "--json"), "resumed") == [True, False]
    assert column(run("batch", jobs, "--json"), "resumed") == [True, True]
    assert column(run("batch", jobs, "--json", "--fresh"), "resumed") == [False, False]


def test_another_file_is_never_taken_for_a_journal(tmp_path):
    notes = saved(tmp_path, "notes", "mine")
    assert run("batch", project(tmp_path), "--journal", notes).status == 2
    assert notes.read_text() == "mine"


def test_junit_tells_failures_from_errors_and_skips_nothing(tmp_path):
    jobs = f"""\
{KRIPKE}formulas = ["F !p", "G F p", {{ formula = "!p", expect = "violated" }}, "G <\\u0001"]
{KRIPKE}formula = "G (p -> X !p)"
max_states = 1
prune = false
"""
    done = run("batch", project(tmp_path, jobs), "--junit", tmp_path / "out.xml")
    suite = ElementTree.parse(tmp_path / "out.xml").find("testsuite")
    assert done.status == 2
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "2", "2"]
    kinds = [[part.get("type") for part in case] for case in suite]
    assert kinds == [[], ["failed"], ["failed"], ["error"], ["undecided"]]
    assert "loop of 1 state" in suite[1][0].text


def test_an_interrupted_batch_keeps_the_finished_job_alone(tmp_path):
    jobs = project(tmp_path, QUICK_THEN_ENDLESS)
    process = start("batch", jobs, "--workers", 1, "--json")
    (search,) = eventually(lambda: checks_under(process.pid))
    process.terminate()
    done = finish(process)
    assert (done.status, column(done, "status")) == (3, ["passed", "undecided"])
    assert len(jobs.with_suffix(".journal").read_text().splitlines()) == 1
    assert has_ended(search)


@pytest.mark.parametrize("victim", ["batch", "check"])
def test_a_killed_process_leaves_no_search_behind_and_no_verdict(tmp_path, victim):
    process = start("batch", project(tmp_path, QUICK_THEN_ENDLESS), "--workers", 1, "--json")
    (search,) = eventually(lambda: checks_under(process.pid))
    scratch = search.cwd()
    os.kill(process.pid if victim == "batch" else search.pid, signal.SIGKILL)
    done = finish(process)
    eventually(lambda: has_ended(search))
    assert not os.path.exists(scratch)
    if victim == "check":
        assert (done.status, column(done, "status")) == (4, ["passed", "crashed"])


def test_a_swarm_finds_what_the_plain_order_misses_and_stops_the_rest(tmp_path):
    needle = (
        '[[job]]\nmodel = "needle.pml"\nproperty = "assertions"\nreduce = false\nprune = false\n'
    )
    assert run("batch", project(tmp_path, needle + "max_states = 20_000")).status == 3
    done = run("batch", project(tmp_path, needle), "--swarm", 3, "--json")
    assert done.verdicts() == ["violated"]
    assert not checks_under(os.getpid(), "needle.pml")


def test_a_failed_check_shows_its_trace_and_a_command_that_repeats_it(tmp_path):
    jobs = """[[job]]
        model = "sum/sum.pml"
        defines = { N = "2 + 3" }
        timeout = "1m"
        prune = false
        shortest = true"""
    out = run("batch", project(tmp_path / "a b", jobs)).out
    assert "assertion violated: assert(2 + 3 < 3)" in out
    _, *words = shlex.split(out.partition("to run it again: ")[2].splitlines()[0])
    again = run(*words)
    assert again.status == 1 and "assert(2 + 3 < 3)" in again.out
