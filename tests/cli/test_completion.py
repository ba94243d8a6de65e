import shutil
import subprocess

import pytest

from tests.cli.command import run, saved


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ch", ["check"]),
        ("check --no-", ["--no-prune", "--no-reduce", "--no-slice", "--no-symmetry"]),
        ("check m --fair w", ["weak"]),
        ("check mu", ["mutex.pml"]),
        ("gid re", ["replay"]),
    ],
)
def test_bash_completes_commands_flags_choices_and_files(tmp_path, typed, offered):
    saved(tmp_path, "mutex.pml", "")
    saved(tmp_path, "script", run("completion", "bash").out)
    program = (
        f". ./script; COMP_WORDS=(lazymc {typed}); COMP_CWORD={len(typed.split())};"
        '_shtab_lazymc; echo "${COMPREPLY[@]}"'
    )
    done = subprocess.run(["bash", "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == offered
