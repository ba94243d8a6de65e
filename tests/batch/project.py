"""A small folder of jobs, and a look at the processes that run them."""

import os
import time
from contextlib import suppress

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
# The failure lies deeper than the side searches reach within 100,000 states.
DEEP_FAILURE = " :: skip; goto deep" * 30
NEEDLE = ENDLESS.replace("{ do", f"{{ short k; if :: skip{DEEP_FAILURE} fi; do").replace(
    "od }", "od; deep: do :: k < 10000 -> k++ :: else -> assert(false) od }"
)


def project(folder, jobs=JOBS):
    saved(folder, "worker.txt", "init idle\nidle: -> idle busy\nbusy: p -> idle")
    saved(folder, "jobs/sum/sum.pml", '#include "limit.h"\ninit { assert(N < LIMIT) }')
    saved(folder, "jobs/sum/limit.h", "#define LIMIT 3\n")
    saved(folder, "jobs/endless.pml", ENDLESS)
    saved(folder, "jobs/needle.pml", NEEDLE)
    return saved(folder, "jobs/jobs.toml", jobs)


def checks_under(pid, model="endless.pml"):
    """The running checks of a model that descend from a process."""
    psutil = pytest.importorskip("psutil")
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error, OSError):
            if "lazymc.batch.child" in child.cmdline() and os.listdir(child.cwd()) == [model]:
                found.append(child)
    return found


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
