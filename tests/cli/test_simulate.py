import json
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest

import lazymc
from lazymc.load import load
from tests.cli.command import finish, run, saved, start

CASES = Path(__file__).parent.parent / "checker" / "cases"
COIN = 'init { byte i; for (i : 1 .. 30) { if :: printf("h") :: printf("t") fi } }'


def test_standard_output_is_what_the_model_prints():
    done = run("simulate", CASES / "printf_only.pml")
    assert (done.status, done.out) == (0, "round 1 A ping\nround 2 B ping\nround 3 C ping\n")


def test_the_seed_chooses_the_run(tmp_path):
    model = saved(tmp_path, "m.pml", COIN)
    first, again, other = (run("simulate", model, "--seed", seed).out for seed in (1, 1, 2))
    assert first == again == lazymc.simulate(model, seed=1).output != other
    assert len(first) == 30 and len(run("simulate", model, "--steps", 7).out) == 2


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("assert(x == 1)", "assertion violated"),
        ("x = 1 / x", "division by zero"),
        ("x == 1", "init[0] waits at m.pml:1 for 'x == 1', with x=0"),
    ],
)
def test_a_run_that_goes_wrong_has_status_1(tmp_path, body, said):
    model = saved(tmp_path, "m.pml", f"byte x; init {{ {body} }}")
    done = run("simulate", model)
    assert done.status == 1 and said in done.err
    assert not lazymc.simulate(model)


def test_a_model_cannot_send_the_terminal_commands(tmp_path):
    model = saved(tmp_path, "m.pml", 'init { printf("%c[2J\\tx\\n", 27) }')
    out = run("simulate", model).out
    assert "\x1b" not in out and out.endswith("[2J\tx\n")


def test_a_model_without_processes_lists_its_states():
    lines = run("simulate", CASES / "vending.txt", "--steps", 5).out.splitlines()
    assert len(lines) == 6 and lines[0].split() == ["0", "idle", "{ready}"]


def test_a_python_model_is_simulated_too():
    class Countdown:
        def initial(self):
            return 3

        def successors(self, n):
            return [n - 1] * bool(n)

        def labels(self, n):
            return []

    found = lazymc.simulate(Countdown())
    assert [step.state for step in found.steps] == ["3", "2", "1", "0"]
    assert found.ended and found.problem.startswith("deadlock")


def test_a_user_at_a_terminal_chooses_goes_back_and_looks_at_the_state():
    screen, device = pty.openpty()
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), device)
    environment = {**os.environ, "NO_COLOR": "1", "COLUMNS": "500"}
    process = start(
        "simulate", CASES / "all_violations.pml", "--interactive", env=environment, **ends
    )
    os.close(device)

    def answer(command=None):
        if command is not None:
            os.write(screen, f"{command}\n".encode())
        shown = ""
        while not shown.endswith("\n> "):
            shown += os.read(screen, 4096).decode()
        return shown

    assert re.search(r"3 +init\[0\] +\S+ +x = 3", answer())
    assert "x=3" in answer(3)
    assert "x = 3" in answer("s")
    assert "back at step 0" in answer("b")
    assert "not possible here" in answer(9)
    assert "x == 2" in answer(2)
    answer("")
    assert "assertion violated: assert(x > 5)" in answer(1)
    assert re.search(r"x = 2.*x == 2.*assert", answer("t"), re.DOTALL)
    os.write(screen, b"q\n")
    assert finish(process).status == 1
    os.close(screen)


def is_deterministic(path):
    """Whether the model has one run, which ends and prints something."""
    model = load(path)
    moves, prints = model.initial(), False
    for _ in range(10_000):
        if len(moves) > 1 or moves[0].flags:
            return prints and len(moves) == 1
        prints |= any(action.output for action in moves[0].actions)
        moves = model.moves(moves[0].target)
    return False


def test_deterministic_models_of_the_corpus_print_what_spin_prints(corpus, spin, tmp_path):
    rows = map(json.loads, (corpus / "promela" / "expected.jsonl").read_text().splitlines())
    paths = [corpus / "promela" / row["model"] for row in rows if "beem" not in row["model"]]
    paths = [path for path in paths if "printf" in path.read_text(errors="replace")]
    paths = [CASES / "printf_only.pml", *filter(is_deterministic, paths)]
    for path in paths:
        theirs = subprocess.run(["spin", "-T", path], cwd=tmp_path, capture_output=True, text=True)
        printed = re.sub(r"(?m)^(ltl \w+:| *\d+: setting priority) .*\n", "", theirs.stdout)
        ours = re.escape(run("simulate", path).out)
        assert re.match(rf"{ours}(\d+ process(es)? created|timeout\n#processes)", printed), path
    print(*paths, sep="\n")
    assert len(paths) > 1
