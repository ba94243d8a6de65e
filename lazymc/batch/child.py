"""The process that runs one task: it reads the task on standard input and prints the outcome.

The parent keeps standard input open, so end of file means that the parent has finished or died.
"""

from __future__ import annotations

import json
import os
import shutil
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import lazymc
from lazymc.batch.task import Outcome, Task
from lazymc.checker.clock import INTERRUPTED
from lazymc.errors import InputError
from lazymc.records import plain


def main(scratch: str) -> None:
    task = Task(**json.loads(sys.stdin.buffer.readline()))
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    try:
        _unpack(task, scratch)
        with redirect_stdout(sys.stderr):
            outcome = Outcome(_check(task))
    except InputError as error:
        outcome = Outcome(error=str(error))
    print(json.dumps(vars(outcome)))


def _end_with_parent(scratch: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


def _unpack(task: Task, scratch: str) -> None:
    """Recreates the files and links of a task, deep enough in `scratch` that no ".." leaves it."""
    depth = max(Path(path).parts.count("..") for path in [*task.files, *task.layout.values()])
    home = Path(scratch, *["_"] * depth)
    home.mkdir(parents=True, exist_ok=True)
    os.chdir(home)
    for name, real in task.layout.items():
        Path(real).parent.mkdir(parents=True, exist_ok=True)
        if real.endswith("/"):
            Path(real).mkdir(exist_ok=True)
        if Path(name) != Path(real) and not os.path.lexists(name):
            Path(name).symlink_to(home / real)
    for name, text in task.files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def _check(task: Task) -> list[dict[str, Any]]:
    kinds = {"formula": str, "named": lazymc.Named, "automaton": lazymc.NegatedAutomaton}
    properties = [] if task.kind == "defaults" else [kinds[task.kind](task.asked)]
    results = lazymc.check_all(task.model, properties, defines=task.defines, **task.options)
    if any(result.reason == INTERRUPTED for result in results):
        raise KeyboardInterrupt  # The journal would keep this as the job's answer.
    return [plain(result) for result in results]


if __name__ == "__main__":
    main(sys.argv[1])
