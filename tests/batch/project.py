"""A small folder of jobs, and a look at the processes that run them."""

import time

import pytest

from tests.cli.command import ENDLESS, saved

JOBS = """\
[[job]]
model = "sum/sum.pml"
property = "assertions"
defines = { N = [1, 5] }

[[job]]
model = "../worker.txt"
formulas = [{ formula = "G F p", expect = "violated" }, "G (p -> X !p)"]
"""
VERDICTS = ["holds", "violated", "violated", "holds"]

# The first successor leads into four thousand million states; the others fail at once.
NEEDLE = ENDLESS.replace("{ do", "{ if :: skip" + " :: skip; assert(false)" * 30 + " fi; do")


def project(folder, jobs=JOBS):
    saved(folder, "worker.txt", "init idle\nidle: -> idle busy\nbusy: p -> idle")
    saved(folder, "jobs/sum/sum.pml", '#include "limit.h"\ninit { assert(N < LIMIT) }')
    saved(folder, "jobs/sum/limit.h", "#define LIMIT 3\n")
    saved(folder, "jobs/endless.pml", ENDLESS)
    saved(folder, "jobs/needle.pml", NEEDLE)
    return saved(folder, "jobs/jobs.toml", jobs)


def checks_under(pid):
    """The running checks that descend from a process."""
    psutil = pytest.importorskip("psutil")
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        try:
            if "lazymc.batch.child" in child.cmdline():
                found.append(child)
        except psutil.Error:
            continue
    return found


def searches_under(pid):
    """Those of them that are deep in the endless model."""
    psutil = pytest.importorskip("psutil")
    try:
        return [child for child in checks_under(pid) if child.memory_info().rss > 150 << 20]
    except psutil.Error:
        return []


def has_ended(process):
    psutil = pytest.importorskip("psutil")
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def eventually(condition):
    for _ in range(1200):
        if value := condition():
            return value
        time.sleep(0.05)
    pytest.fail("waited for a minute in vain")
