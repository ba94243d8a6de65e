"""`lazymc sat` beside Spot's translation and emptiness check, on the corpus's LTL problems.

    LAZYMC_CORPUS=... python benchmarks/satisfiability.py [--timeout 10]

Each answer is sought in a forked process, so neither tool pays for start-up. Spot gets its
quickest translation (`low`, `any`). A longer limit makes the run longer by Spot's timeouts. With
`--past` the problems have past operators, which Spot lacks.
"""

from __future__ import annotations

import argparse
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

import spot
from common import corpus_rows, print_table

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
    parser.add_argument("--past", action="store_true", help="the problems with past operators")
    args = parser.parse_args()
    timeout = args.timeout
    problems = corpus_rows("ltl/past.jsonl" if args.past else "ltl/satisfiability.jsonl")
    rows = []
    for name, solver in list(SOLVERS.items())[: 1 if args.past else None]:
        outcomes = [(*attempt(solver, row["formula"], timeout), row["answer"]) for row in problems]
        solved = [seconds for found, seconds, right in outcomes if found == right]
        wrong = sum(found not in (right, "unknown") for found, _, right in outcomes)
        total, slowest = sum(seconds for _, seconds, _ in outcomes), max(solved, default=0)
        rows.append([name, len(solved), wrong, f"{total:.1f}", f"{slowest:.2f}"])
    solved_in = f"Solved of {len(problems)} in {timeout:g} s"
    print_table(["Tool", solved_in, "Wrong", "Total s", "Slowest solved s"], rows)


if __name__ == "__main__":
    main()
