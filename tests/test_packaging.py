import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import lazymc

ROOT = Path(__file__).parent.parent
CONDA_ONLY = {"python>=3.11", "c-compiler", "cxx-compiler", "pip", "-e ."}


def test_conda_and_pip_list_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["spot"], *extras["cluster"], *extras["test"]]
    wanted = [each.partition(";")[0] for each in wanted]
    # Spot is `spot` on conda-forge and `spottl` on PyPI.
    with_pip = {re.sub("^spottl", "spot", each) for each in wanted if not each.startswith("lazymc")}
    *conda, nested = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {*conda, *(each.partition(";")[0] for each in nested["pip"])} == with_pip | CONDA_ONLY
    assert f"python{project['requires-python']}" in conda


@pytest.mark.parametrize(
    ("python", "machine", "wanted"),
    [("3.13", "x86_64", True), ("3.14", "x86_64", False), ("3.13", "aarch64", False)],
)
def test_the_tests_ask_for_spot_only_where_it_has_a_wheel(python, machine, wanted):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (spot,) = [Requirement(r) for r in project["optional-dependencies"]["test"] if "spot" in r]
    system = {"sys_platform": "linux", "python_version": python, "platform_machine": machine}
    assert spot.marker.evaluate(system) == wanted


def test_setup_builds_nothing_when_a_child_of_a_forkserver_imports_it():
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    script = "import runpy; runpy.run_path('setup.py', run_name='__mp_main__')"
    assert run(sys.executable, "-c", script, cwd=ROOT) == ""


def run(*command, **keywords):
    return subprocess.run(command, check=True, capture_output=True, text=True, **keywords).stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    run("git", "clone", ROOT, folder)
    return folder


def assert_installs_and_checks(requirement, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    scripts = folder / "venv" / "bin"
    run(scripts / "pip", "install", requirement, cwd=folder)
    shutil.copytree(ROOT / "models", folder / "models")
    bare = {"PATH": str(scripts)}

    def installed(*arguments):
        command = [scripts / "lazymc", *arguments]
        return subprocess.run(command, cwd=folder, env=bare, capture_output=True, text=True)

    assert installed("check", "models/model.txt", "G F p").stdout.startswith("violated: G F p")
    (folder / "one.pml").write_text("byte n; init { n = 1; assert(n == 1) }")
    assert installed("check", "one.pml", "--report", "one.html").returncode == 0
    assert "<script" in (folder / "one.html").read_text()
    assert subprocess.run([scripts / "python", "-c", "import spot"], env=bare).returncode


@pytest.mark.sweep
def test_wheel_and_sdist_work_outside_the_checkout_without_spot(clone, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "tools")
    run(tmp_path / "tools/bin/pip", "install", "build")
    # The wheel is built from the sdist, so whatever it holds came through both.
    run(tmp_path / "tools/bin/python", "-m", "build", "--outdir", tmp_path / "dist", clone)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    (sdist,) = (tmp_path / "dist").glob("*.tar.gz")
    packaged = set(zipfile.ZipFile(wheel).namelist())
    tracked = run("git", "ls-files", "lazymc", cwd=clone).split()
    assert {name for name in tracked if not name.endswith(".pyx")} <= packaged
    for archive in (wheel, sdist):
        os.mkdir(folder := tmp_path / archive.suffix[1:])
        assert_installs_and_checks(archive, folder)


@pytest.mark.sweep
def test_install_from_a_git_url_works(clone, tmp_path):
    assert_installs_and_checks(f"git+{clone.as_uri()}", tmp_path)


def test_the_public_names_are_all_there():
    """A name may be added to this list. None may leave it."""
    promised = {"check", "check_all", "explore", "replay", "Named", "NegatedAutomaton"}
    promised |= {"Result", "Counterexample", "Step", "Stats", "Exploration", "Replay"}
    promised |= {"InputError", "InternalError", "simulate", "Simulation"}
    promised |= {"assert_holds", "formulas_in", "Labelled"}
    assert {getattr(lazymc, name).__name__ for name in promised} == promised
    assert set(lazymc.__all__) == promised | {"__version__"}
