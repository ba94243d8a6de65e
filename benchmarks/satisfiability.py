"""`lazymc sat` beside Spot's translation and emptiness check, on the corpus's LTL problems.

    LAZYMC_CORPUS=... python benchmarks/satisfiability.py [--timeout 10]

Each answer is sought in a forked process, so neither tool pays for start-up. Spot gets its
quickest translation (`low`, `any`). The full limit of 10 s takes a quarter of an hour, nearly all
of it Spot's timeouts.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

import spot

from lazymc.automata.satisfiability import find_witness
from lazymc.ltl.parser import parse

Solver = Callable[[str], bool]
SOLVERS: dict[str, Solver] = {
    "lazymc": lambda text: find_witness(parse(text)) is not None,
    "Spot": lambda text: not spot.translate(text, "low", "any").is_empty(),
}


def answer(solver: Solver, text: str, pipe: Connection) -> None:
    try:
        pipe.send("sat" if solver(text) else "unsat")
    except (RuntimeError, MemoryError):  # Spot has a fixed number of acceptance sets.
        pipe.send("unknown")


def attempt(solver: Solver, text: str, timeout: float) -> tuple[str, float]:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=answer, args=(solver, text, theirs))
    start = time.perf_counter()
    child.start()
    found = ours.recv() if ours.poll(timeout) else "unknown"
    seconds = time.perf_counter() - start
    child.kill()
    child.join()
    return found, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--timeout", type=float, default=1.5, help="seconds (default: 1.5)")
    timeout = parser.parse_args().timeout
    if not (corpus := os.environ.get("LAZYMC_CORPUS")):
        raise SystemExit("set LAZYMC_CORPUS to the folder of the reference corpus")
    lines = (Path(corpus) / "ltl" / "satisfiability.jsonl").read_text().splitlines()
    problems = [json.loads(line) for line in lines]
    print(f"| Tool | Solved of {len(problems)} in {timeout:g} s | Wrong | Total s | Slowest s |")
    print("|---|--:|--:|--:|--:|")
    for name, solver in SOLVERS.items():
        outcomes = [(*attempt(solver, row["formula"], timeout), row["answer"]) for row in problems]
        solved = [seconds for found, seconds, right in outcomes if found == right]
        wrong = sum(found not in (right, "unknown") for found, _, right in outcomes)
        total, slowest = sum(seconds for _, seconds, _ in outcomes), max(solved, default=0)
        print(f"| {name} | {len(solved)} | {wrong} | {total:.1f} | {slowest:.2f} |", flush=True)


if __name__ == "__main__":
    main()
