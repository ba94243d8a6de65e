"""Two ways to run the command: quickly in this process, or for real in another."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from lazymc.cli import main

COMMAND = [sys.executable, "-m", "lazymc"]

# Four thousand million states on one cycle: no test waits for the end of this search.
ENDLESS = """\
int n; byte pad[BYTES];
active proctype count() { do :: d_step { n++; pad[n & (BYTES - 1)] = n } od }
"""
ENDLESS = "#ifndef BYTES\n#define BYTES 1\n#endif\n" + ENDLESS


class Done(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)

    def verdicts(self):
        return [result["verdict"] for result in self.json()["results"]]


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(word) for word in words])
    return Done(status, out.getvalue(), err.getvalue())


def start(*words, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **settings}
    return subprocess.Popen([*COMMAND, *map(str, words)], **settings)


def finish(process, stdin=None):
    try:
        out, err = process.communicate(stdin, timeout=120)
    finally:
        process.kill()
    return Done(process.returncode, (out or b"").decode(), (err or b"").decode())


def spawn(*words, **settings):
    return finish(start(*words, **settings))


def saved(folder, name, text):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path
