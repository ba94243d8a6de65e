import subprocess
import sys

import pytest

import lazymc
from lazymc.cli.parser import COMMANDS
from lazymc.errors import InputError, InternalError, LimitReached
from lazymc.quantities import count, seconds, size
from lazymc.version import VERSION
from tests.cli.command import run


def test_version_and_help_name_the_release_and_every_command():
    assert run("--version") == (0, f"lazymc {VERSION}\n", "")
    assert all(f"\n  {command} " in run("--help").out for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(command):
    done = run(command, "--help")
    assert done.status == 0
    assert "example" in done.out


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ([], "choose one"),
        (["chekc"], "did you mean 'check'"),
        (["check"], "lazymc check --help"),
        (["check", "m", "--stat"], "did you mean '--stats'"),
        (["check", "m", "--timeout", "nan"], "such as 30"),
        (["check", "m", "--max-states", "0"], "such as 8"),
        (["check", "m", "--max-memory", "500"], "give a unit"),
        (["check", "m", "-D", "1=2"], "-D NAME=VALUE"),
        (["check", "m", "--order", "bfs", "--gid", "path"], "--gid lazy"),
        (["check", "-", "-F", "-"], "only once"),
    ],
)
def test_bad_usage_is_status_2_with_a_remedy(words, remedy):
    done = run(*words)
    assert (done.status, done.out) == (2, "")
    assert remedy in done.err


def test_quantities_take_units():
    assert [seconds(text) for text in ("0.5", "30s", "2m", "1h")] == [0.5, 30, 120, 3600]
    assert [count(text) for text in ("8", "1e6", "1.1M", "2k")] == [8, 10**6, 1_100_000, 2000]
    assert [size(text) for text in ("500M", "1.5g", "2 GiB")] == [500 << 20, 3 << 29, 2 << 30]
    with pytest.raises(InputError, match="whole number"):
        count("2.5")


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        (InternalError("no replay"), 4, "internal error: no replay"),
        (KeyError("x"), 4, "internal error: KeyError"),
        (RecursionError(), 4, "internal error: RecursionError"),
        (SystemExit(0), 4, "internal error: SystemExit"),
        (MemoryError(), 3, "out of memory"),
        (KeyboardInterrupt(), 3, "interrupted"),
        (LimitReached("too long"), 3, "too long"),
    ],
)
def test_a_crash_never_looks_like_a_verdict(monkeypatch, fault, status, words):
    def crash(*arguments, **keywords):
        raise fault

    monkeypatch.setattr(lazymc, "check_all", crash)
    done = run("check", "m", "G p")
    assert (done.status, done.out) == (status, "")
    assert words in done.err
    assert "Traceback" not in done.err


def test_a_kripke_check_loads_no_other_front_end_and_no_oracle(models):
    script = (
        "import sys; from lazymc.cli import main; main(sys.argv[1:]);"
        "print(*sys.modules, file=sys.stderr)"
    )
    words = [sys.executable, "-c", script, "check", models / "model.txt", "G F p"]
    loaded = set(subprocess.run(words, capture_output=True, text=True).stderr.split())
    assert "lazymc.frontends.kripke" in loaded
    heavy = {"lazymc.promela", "llvmlite", "spot", "pycryptosat", "distributed"}
    assert not loaded & heavy
