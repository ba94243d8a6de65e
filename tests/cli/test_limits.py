"""Each limit, through the real command."""

import os
import resource
import signal
import subprocess
import time

import pytest

from lazymc.ltl.parser import MAX_OPERATORS
from tests.cli.command import ENDLESS, finish, saved, spawn, start

QUICK, SLOW = "n == 0", "G (n != -7 || pad[0] == 249)"
SEARCH = ["--no-prune", "--no-reduce", "--json"]
linux = pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux's /proc")


@pytest.fixture
def endless(tmp_path):
    return saved(tmp_path, "endless.pml", ENDLESS)


def wait_until_searching(process):
    """Only a search that is well under way takes this much memory."""
    while process.poll() is None:
        with open(f"/proc/{process.pid}/statm") as statm:
            if int(statm.read().split()[1]) * resource.getpagesize() > 160 << 20:
                return
        time.sleep(0.01)


def stopped(done, reason):
    """The decided result is kept, and the other has its reason and its statistics so far."""
    assert (done.status, done.err) == (3, "")
    assert done.verdicts()[:2] == ["holds", "unknown"]
    result = done.json()["results"][1]
    assert reason in result["reason"]
    assert result["stats"]["product_states"] > 0
    return result["stats"]


def test_max_states_stops_at_the_count(endless):
    done = spawn("check", endless, QUICK, SLOW, *SEARCH, "--max-states", 5000)
    assert stopped(done, "5,000 states")["product_states"] == 5000


def test_a_timeout_stops_the_native_search(endless):
    stopped(spawn("check", endless, QUICK, SLOW, *SEARCH, "--timeout", 4), "time limit")


def test_a_timeout_stops_a_read_that_never_ends():
    source, sink = os.pipe()
    done = spawn("check", "-", "G p", "--timeout", 0.3, "--json", stdin=source)
    os.close(source)
    os.close(sink)
    assert (done.status, done.verdicts()) == (3, ["unknown"])


@linux
@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "flags", [["-DBYTES=1"], ["-DBYTES=512"], ["--order", "bfs"], ["--threads", "2"]], ids=" ".join
)
def test_peak_memory_stays_within_a_fifth_of_the_limit(endless, flags):
    done = spawn("check", endless, QUICK, SLOW, *SEARCH, *flags, "--max-memory", "200M")
    assert 0.8 < stopped(done, "memory limit")["peak_memory"] / (200 << 20) < 1.2


@linux
@pytest.mark.unsanitized
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "terminate"])
def test_an_interrupt_keeps_what_was_decided_and_stops_every_search(endless, number, tmp_path):
    report = tmp_path / "report.html"
    process = start(
        *("check", endless, QUICK, SLOW, f"G {SLOW}", *SEARCH, "--report", report),
    )
    wait_until_searching(process)
    process.send_signal(number)
    done = finish(process)
    stopped(done, "interrupted")
    assert done.verdicts()[2] == "unknown"
    assert "interrupted" in report.read_text()


@linux
@pytest.mark.unsanitized
def test_a_failed_allocation_is_unknown(endless):
    process = start("check", endless, QUICK, SLOW, *SEARCH, "-DBYTES=512")
    wait_until_searching(process)
    with open(f"/proc/{process.pid}/statm") as statm:
        mapped = int(statm.read().split()[0]) * resource.getpagesize()
    resource.prlimit(process.pid, resource.RLIMIT_AS, (mapped + (40 << 20),) * 2)
    stopped(finish(process), "out of memory")


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "limit", [["--max-states", 999], ["--timeout", 1], ["--max-memory", "150M"]]
)
def test_explore_obeys_each_limit(endless, limit):
    done = spawn("explore", endless, "--json", *limit)
    assert (done.status, done.json()["complete"]) == (3, False)
    assert "limit" in done.json()["reason"]


def test_a_formula_past_the_limit_is_refused(models):
    process = start("check", models / "model.txt", "-F", "-", stdin=subprocess.PIPE)
    done = finish(process, b"X " * (MAX_OPERATORS + 1) + b"p")
    assert done.status == 2
    assert f"{MAX_OPERATORS:,}" in done.err


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("X " * 10_000 + "!error", "holds"),
        ("!(" * 10_000 + "p" + ")" * 10_000, "violated"),
        (" & ".join(["G (p -> X !p)"] * 2000) + " & F error", "violated"),
    ],
    ids=["next", "brackets", "conjunction"],
)
def test_a_formula_of_10000_operators_works(models, formula, verdict):
    process = start("check", models / "model.txt", "-F", "-", "--json", stdin=subprocess.PIPE)
    assert finish(process, formula.encode()).verdicts() == [verdict]
