"""Faults of the surroundings, through the real command."""

import ctypes
import os
import resource
import subprocess
import sys

import pytest

from tests.cli.command import finish, run, saved, spawn

full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture
def holds(models):
    return "check", models / "model.txt", "G !error"


def failed(done, words):
    assert done.status == 2
    assert done.err.startswith("error: ")
    assert words in done.err
    assert len(done.err.splitlines()) <= 3


@pytest.fixture
def closed_pipe():
    source, sink = os.pipe()
    os.close(source)
    yield sink
    os.close(sink)


def test_a_closed_pipe_is_quiet_and_the_report_is_still_written(holds, tmp_path, closed_pipe):
    assert spawn(*holds, "--report", tmp_path / "r.html", stdout=closed_pipe) == (0, "", "")
    assert (tmp_path / "r.html").read_text().endswith("</html>\n")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["check", "model.txt", "G F p"], 1),
        (["check", "model.txt", "G F p", "--json", "--report", "-"], 1),
        (["valid", "p"], 1),
        (["translate", "G F p"], 0),
        (["--help"], 0),
    ],
)
def test_a_closed_pipe_leaves_the_exit_status_as_it_is(models, closed_pipe, words, status):
    words = [models / word if word == "model.txt" else word for word in words]
    assert spawn(*words, stdout=closed_pipe) == (status, "", "")


def test_a_closed_pipe_under_standard_error_leaves_the_exit_status_too(closed_pipe):
    done = spawn("sat", "p", "--timeout", 1e-9, stdout=closed_pipe, stderr=closed_pipe)
    assert done.status == 3


@pytest.mark.unsanitized
def test_denied_executable_memory_is_a_message(models):
    def deny():
        set_mdwe, refuse_exec_gain = 65, 1
        if ctypes.CDLL(None).prctl(set_mdwe, *map(ctypes.c_ulong, (refuse_exec_gain, 0, 0, 0))):
            raise OSError

    try:
        done = spawn("check", models / "test_then_set.pml", preexec_fn=deny)
    except subprocess.SubprocessError:
        pytest.skip("needs PR_SET_MDWE, of Linux 6.3")
    failed(done, "denies executable memory")


def test_a_closed_standard_output_is_no_success(holds):
    failed(spawn(*holds, preexec_fn=lambda: os.close(1)), "standard output is closed")


@full_disk
def test_a_full_disk_under_standard_output_is_a_message(holds):
    with open("/dev/full", "w") as full:
        failed(spawn(*holds, stdout=full), "No space left")
        assert spawn(*holds, stdout=full, stderr=full).status == 2


@full_disk
@pytest.mark.parametrize("flag", ["--report", "--export-trace"])
def test_a_full_disk_under_an_output_file_is_a_message(holds, flag):
    failed(spawn(*holds, flag, "/dev/full"), "No space left")


@pytest.mark.parametrize("flag", ["--report", "--export-trace"])
def test_a_write_that_fails_half_way_leaves_the_old_file(holds, tmp_path, flag):
    old = saved(tmp_path, "out", "old")
    done = spawn(
        *holds,
        *(flag, old),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8)),
    )
    failed(done, "cannot write")
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(old, "old")]


def test_an_output_with_no_folder_is_refused_before_the_search(holds, tmp_path):
    done = spawn(*holds, "--report", tmp_path / "missing" / "r.html")
    failed(done, "create its folder")
    assert done.out == ""


def test_a_terminal_without_utf8_gets_escapes(tmp_path):
    model = saved(tmp_path, "m", "init готов\nготов: p ->")
    done = spawn("check", model, "G !p", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.status, done.err) == (1, "")
    assert "\\u0433" in done.out


def test_control_characters_in_an_error_are_spelled_out(tmp_path):
    done = spawn("check", saved(tmp_path, "m\x1b[2J", "init \x1b[1m\na: ->"), "G p")
    failed(done, "\\x1b[1m")
    assert "\x1b" not in done.err


def test_nothing_in_a_model_or_formula_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    python, shell = "__import__('os').mkdir('ran')", "$(mkdir ran)`mkdir ran`"
    models = [
        f"#if {python}\n#endif\nbool p\ninit {{ skip }}",
        f'#include "{shell}"\nbool p\ninit {{ skip }}',
        f'bool p\ninit {{ printf("{shell} %n {{0.__class__}}"); p = VALUE; assert(false) }}',
        'bool p\ninit { c_code { mkdir("ran", 0700); } }',
        f"import os; {python}",
    ]
    for text in models:
        model = saved(tmp_path, f"{shell}.py", text)
        for words in (["-DVALUE=1"], [f"-DVALUE={python}"], ["-DVALUE=1", f"G ({python})"]):
            assert run("check", model.name, *words).status in (0, 1, 2)
    assert not (tmp_path / "ran").exists()


def test_an_exception_in_a_python_model_names_the_call_and_the_line(tmp_path):
    script = """\
import lazymc
class Stairs:
    def initial(self): return 2
    def successors(self, n): return [n - 2 // n]
    def labels(self, n): return ["p"] * (1 // (n - 1) > 0)
lazymc.check(Stairs(), "G p")
"""
    path = saved(tmp_path, "stairs.py", script)
    done = finish(subprocess.Popen([sys.executable, path], stderr=subprocess.PIPE))
    assert f"{path}:5: Stairs.labels(1) raised ZeroDivisionError" in done.err
