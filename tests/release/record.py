"""Writes the results, the journal, the GID trace and the readings of formulas in files/.

Run it only with release 0.1.0.
"""

import shlex
import subprocess
import sys
from pathlib import Path

FILES = Path(__file__).parent / "files"
CHECKS = {
    "kripke.json": "check printer.txt 'G (busy -> F !busy)' 'G !\"x=1\"' --property deadlock",
    "hoa.json": "check server.hoa 'G (req -> F grant)' 'F G !req'",
    "assertions.json": "check lock.pml --property assertions --order bfs",
    "claims.json": "check lock.pml --property mutex --property ltl_0 --order bfs",
    "macros.json": "check lock.pml 'G !at_least(N)' -D N=3 --order bfs",
    "remote.json": "check lock.pml 'G !(user[0]@cs && user[1]:visited == 1)' --order bfs",
    "weak.json": "check lock.pml --property served --fair weak",
    "strong.json": "check lock.pml 'F G !locked' --fair strong -D N=1",
    "progress.json": "check lock.pml --property non-progress -D N=1",
    "automaton.json": "check lock.pml --automaton crowded.hoa --order bfs",
    "never.json": "check post.pml --property never --property deadlock",
}
OTHERS = {
    "holds.json": "check lock.pml --property assertions --property mutex -D N=1 --compare",
    "explore.json": "explore post.pml",
    "sat.json": "sat 'G F p & G F !p'",
    "batch.json": "batch jobs.toml --fresh",
    "classes.json": "gid replay trace.json",
}


def lazymc(command):
    words = [sys.executable, "-m", "lazymc", *shlex.split(command)]
    return subprocess.run(words, cwd=FILES, stdout=subprocess.PIPE, text=True).stdout


if __name__ == "__main__":
    (FILES / "jobs.journal").unlink(missing_ok=True)
    lazymc("check printer.txt 'G (busy -> F !busy)' --export-trace trace.json")
    for name, command in (CHECKS | OTHERS).items():
        # One line each keeps the files small.
        lines = lazymc(f"{command} --json").splitlines()
        (FILES / name).write_text("".join(map(str.strip, lines)) + "\n")

    from formulas import RECORDED, reading, texts

    (FILES / "readings.txt").write_text("".join(f"{reading(*each)}\n" for each in texts(RECORDED)))
