"""The SMT-LIB problems in LAZYMC_CORPUS, solved by lazymc and by z3, with z3 checking witnesses.

z3 runs in a process of its own, since it does not always honour its timeout. Neither solver's
start-up is timed. Exits with 1 if lazymc gives a wrong answer or a wrong witness.
"""

from __future__ import annotations

import argparse
import multiprocessing
import sys
import time
from collections import defaultdict
from statistics import median

import z3
from common import corpus, print_table

from lazymc.errors import LimitReached
from lazymc.limits import enforce
from lazymc.regex import solve
from lazymc.regex.smtlib.reader import quote, quote_symbol


def run_lazymc(script, timeout):
    """Returns the answer, the seconds and the model."""
    start = time.perf_counter()
    try:
        with enforce(timeout=timeout):
            (solution,) = solve(script)
    except LimitReached:
        return "unknown", timeout, None
    return "sat" if solution else "unsat", time.perf_counter() - start, solution.model


def _z3_process(script, results):
    solver = z3.Solver()
    results.send("ready")
    start = time.perf_counter()
    solver.from_string(script)
    results.send((str(solver.check()), time.perf_counter() - start))


def run_z3(script, timeout):
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_z3_process, args=(script, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        return receiver.recv() if receiver.poll(timeout) else ("unknown", timeout)
    except EOFError:
        return "unknown", timeout
    finally:
        process.kill()
        process.join()


def with_model(script, model):
    values = [f"(assert (= {quote_symbol(name)} {quote(text)}))" for name, text in model.items()]
    return "\n".join([script, *values])


def summary(results):
    """Of (expected, answer, seconds)."""
    solved = [seconds for expected, answer, seconds in results if answer == expected]
    wrong = sum(answer not in (expected, "unknown") for expected, answer, _ in results)
    times = [seconds for *_, seconds in results]
    return len(solved), wrong, f"{median(times) * 1e3:.1f}", f"{sum(times):.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timeout", type=float, default=10, help="seconds for each problem")
    timeout = parser.parse_args().timeout
    ours, theirs, checks = defaultdict(list), defaultdict(list), []
    for file in sorted((corpus() / "regex").rglob("*.smt2")):
        script, expected = file.read_text(encoding="utf-8"), file.parent.name
        *answer, model = run_lazymc(script, timeout)
        rival = run_z3(script, timeout)
        for group in (file.parent.parent.name, "all"):
            ours[group].append((expected, *answer))
            theirs[group].append((expected, *rival))
        if model:
            checks.append(run_z3(with_model(script, model), min(timeout, 2))[0])
    columns = ["solved", "wrong", "median ms", "total s"]
    header = [f"{solver} {column}" for solver in ("lazymc", "z3") for column in columns]
    groups = sorted(ours, key=lambda group: group == "all")
    rows = [[g, len(ours[g]), *summary(ours[g]), *summary(theirs[g])] for g in groups]
    print_table(["family", "problems", *header], rows)
    print(
        f"Of {len(checks)} witnesses, z3 {z3.get_version_string()} confirmed {checks.count('sat')},"
        f" refuted {checks.count('unsat')} and ran out of time on {checks.count('unknown')}."
    )
    return 1 if "unsat" in checks or summary(ours["all"])[1] else 0


if __name__ == "__main__":
    sys.exit(main())
