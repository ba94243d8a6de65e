"""An invariant of a Python model: lazymc against a plain breadth-first search over its methods.

Each run is a process of its own. Memory is the growth of its peak from before the search.
"""

import argparse
import json
import runpy
import subprocess
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import lazymc
from lazymc.limits import peak_memory

COMMIT = Path(__file__).parent.parent / "tests" / "frontends" / "python" / "cases" / "commit.py"


class Grid:
    def __init__(self, size: int, *, back: bool) -> None:
        self.size, self.back = size, back

    def initial(self) -> list[tuple[int, int]]:
        return [(0, 0)]

    def successors(self, point: tuple[int, int]) -> list[tuple[int, int]]:
        x, y = point
        found = [((x + 1) % self.size, y), (x, (y + 1) % self.size)]
        if self.back:
            found += [((x - 1) % self.size, y), (x, (y - 1) % self.size)]
        return found

    def labels(self, point: tuple[int, int]) -> dict[str, bool]:
        return {"inside": point[0] < self.size}


MODELS = {
    "small grid, 2 ways": (lambda: Grid(300, back=False), "inside"),
    "grid, 2 ways": (lambda: Grid(1000, back=False), "inside"),
    "grid, 4 ways": (lambda: Grid(1000, back=True), "inside"),
    "commit, 6 managers": (lambda: runpy.run_path(str(COMMIT))["TwoPhase"](6), "consistent"),
}


def plain_search(model: Any, atom: str) -> int:
    seen = set(model.initial())
    queue = deque(seen)
    while queue:
        state = queue.popleft()
        assert model.labels(state)[atom]
        for target in model.successors(state):
            if target not in seen:
                seen.add(target)
                queue.append(target)
    return len(seen)


def with_lazymc(model: Any, atom: str) -> int:
    return lazymc.assert_holds(model, f"G {atom}").stats.product_states


def measure(name: str, tool: str) -> None:
    make, atom = MODELS[name]
    model = make()
    with_lazymc(Grid(2, back=False), "inside")
    memory, started = peak_memory(), time.perf_counter()
    states = (plain_search if tool == "plain" else with_lazymc)(model, atom)
    print(json.dumps([states, time.perf_counter() - started, peak_memory() - memory]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="the fastest run counts")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(*args.measure)
        return
    print("| Model | States | Plain search | lazymc | Speed | Memory |\n|---|--:|--:|--:|--:|--:|")
    for name in MODELS:
        runs: dict[str, list[Any]] = {"plain": [], "lazymc": []}
        for tool in [*runs] * args.repeats:
            command = [sys.executable, __file__, "--measure", name, tool]
            runs[tool].append(json.loads(subprocess.check_output(command)))
        (states, theirs, base), (same, ours, memory) = map(min, runs.values())
        assert states == same
        ratios = f"{theirs / ours:.2f} | {memory / base:.2f}"
        print(f"| {name} | {states:,} | {theirs:.2f} s | {ours:.2f} s | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
