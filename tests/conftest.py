import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from tests.clusters import local_cluster

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and would hand that on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The width of the terminal that runs the tests must not change what the command prints.
os.environ["COLUMNS"] = ""


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("LAZYMC_CORPUS")
    if not folder:
        pytest.skip("LAZYMC_CORPUS does not name the folder of the reference corpus")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def spin():
    if not (shutil.which("spin") and shutil.which("gcc")):
        pytest.skip("SPIN and gcc are not both installed")


@pytest.fixture(scope="session")
def spot():
    return pytest.importorskip("spot", reason="Spot is not installed (the `spot` extra)")


@pytest.fixture(scope="session")
def models():
    return Path(__file__).parent.parent / "models"


@pytest.fixture(scope="module")
def address():
    """Of a Dask cluster with two workers, on loopback."""
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address
