"""Batches on a real Dask cluster, on loopback."""

import json
import os
import signal
import socket

import pytest

from tests.batch.project import (
    JOBS,
    VERDICTS,
    checks_under,
    eventually,
    has_ended,
    project,
)
from tests.cli.command import finish, run, start
from tests.clusters import local_cluster


def findings(done):
    """Everything but times and memory."""
    return [
        result | {"stats": result["stats"]["product_states"]} for result in done.json()["results"]
    ]


def test_the_cluster_gives_the_local_results(tmp_path, address):
    jobs = project(tmp_path)
    remote = run("batch", jobs, "--json", "--cluster", address)
    assert remote.verdicts() == VERDICTS
    assert findings(remote) == findings(run("batch", jobs, "--json", "--fresh"))


def test_a_worker_killed_in_mid_job_loses_and_doubles_no_result(tmp_path, address):
    long_job = """\
[[job]]
model = "endless.pml"
property = "assertions"
reduce = false
max_states = "1M"
"""
    jobs = project(tmp_path, long_job + JOBS.partition("\n\n")[2])
    process = start("batch", jobs, "--json", "--cluster", address)
    (search,) = eventually(lambda: checks_under(os.getpid()))
    search.suspend()
    # The job must run again from the files that travelled with it.
    (tmp_path / "jobs/endless.pml").unlink()
    search.parent().send_signal(signal.SIGKILL)
    search.resume()
    done = finish(process)
    assert done.verdicts() == ["unknown", *VERDICTS[2:]]
    assert "1,000,000 states" in done.json()["results"][0]["reason"]
    lines = jobs.with_suffix(".journal").read_text().splitlines()
    assert len({json.loads(line)["key"] for line in lines}) == len(lines) == 3
    assert has_ended(search)


def test_the_losers_of_a_swarm_are_stopped(tmp_path, address):
    needle = '[[job]]\nmodel = "needle.pml"\nproperty = "assertions"\nreduce = false\n'
    done = run("batch", project(tmp_path, needle), "--swarm", 2, "--json", "--cluster", address)
    assert done.verdicts() == ["violated"]
    eventually(lambda: not checks_under(os.getpid(), "needle.pml"))


def test_an_absent_scheduler_is_bad_usage(tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="Dask is not installed")
    monkeypatch.setattr("lazymc.cluster.connection._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = run("batch", project(tmp_path), "--cluster", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert done.status == 2
    assert "no Dask scheduler" in done.err


@pytest.fixture
def empty_cluster():
    with local_cluster(0) as cluster:
        yield cluster


def test_with_no_worker_the_time_limit_leaves_checks_undecided(tmp_path, empty_cluster):
    jobs = project(tmp_path, "timeout = 0.2\n" + JOBS)
    words = "--json", "--swarm", 2, "--junit", tmp_path / "out.xml"
    done = run("batch", jobs, *words, "--cluster", empty_cluster.scheduler_address)
    assert (done.status, done.verdicts()) == (3, ["unknown"] * 4)
    assert done.err.count("no worker") == 1
    assert "time limit of 0.2 s" in done.json()["results"][0]["reason"]
    assert not jobs.with_suffix(".journal").exists()


def test_a_batch_says_that_it_waits_and_goes_on_when_a_worker_joins(tmp_path, empty_cluster):
    address = empty_cluster.scheduler_address
    process = start("batch", project(tmp_path), "--json", "--cluster", address)
    assert b"the cluster has no worker" in process.stderr.readline()
    empty_cluster.scale(1)
    assert finish(process).verdicts() == VERDICTS


def test_the_manuals_dask_commands_keep_their_dashboards_on_loopback(models):
    lines = (models.parent / "docs/batch.md").read_text().splitlines()
    commands = [line for line in lines if line.startswith("dask ")]
    assert commands and all("--dashboard-address 127.0.0.1:" in line for line in commands)
