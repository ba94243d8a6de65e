"""Section 4 of the GID paper: every algorithm on every family, as a CSV, three plots and tables.

The regex traces are read from LAZYMC_CORPUS, if that is set.
"""

from __future__ import annotations

import argparse
import csv
import math
import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

from common import print_table
from gid_families import BASIC, RANDOM, Trace, measure
from matplotlib.figure import Figure

import lazymc
from lazymc.gid import ALGORITHMS, Gid
from lazymc.gid.checked import CheckedGraph
from lazymc.gid.trace import read_trace

# The last five are the sizes at which the paper compares `lazy` with `bfgt`.
SIZES = [1_000, 4_642, 21_544, 100_000, 215_443, 464_159, 1_000_000, 2_154_435]
QUADRATIC = ("first-cut", "simple", "naive")


class Run(NamedTuple):
    category: str
    family: str
    updates: int
    algorithm: str
    seconds: float
    """The timeout, where it was not solved."""
    solved: bool


class Philosophers:
    """Each thinks (0), holds its left fork (1) or eats (2). The first may give its fork back."""

    def __init__(self, seats):
        self.seats = seats

    def initial(self):
        return [(0,) * self.seats]

    def successors(self, state):
        for seat, phase in enumerate(state):
            left, right = state[seat - 1], state[(seat + 1) % self.seats]
            if (left != 2, right == 0, True)[phase] or seat == 0 < phase:
                following = 0 if phase == 1 and right else (phase + 1) % 3
                yield (*state[:seat], following, *state[seat + 1 :])

    def labels(self, state):
        return {f"eats{seat}" for seat in (0, 1) if state[seat] == 2}


def from_file(path) -> Trace:
    graph = CheckedGraph("lazy", None)
    graph.apply(read_trace(str(path)))
    return Trace(graph.updates(0), len(graph.states))


def checking_traces(order):
    for seats in (6, 8, 10, 12):
        with tempfile.TemporaryDirectory() as folder:
            file = os.path.join(folder, "trace.json")
            formula = "G F eats0 -> G F !eats1"
            lazymc.check(Philosophers(seats), formula, order=order, prune=False, export_trace=file)
            yield from_file(file)


def families():
    """Yields (category, family, traces of rising size)."""
    for category, members in (("basic", BASIC), ("random", RANDOM)):
        for family, build in members.items():
            yield category, family, map(build, SIZES)
    if corpus := os.environ.get("LAZYMC_CORPUS"):
        for file in sorted(Path(corpus, "gid").glob("regex-*_in.json")):
            yield "regex", file.name.removesuffix("_in.json"), [from_file(file)]
    else:
        print("LAZYMC_CORPUS is not set, so the regex traces are left out", file=sys.stderr)
    for order in ("guided", "bfs"):
        yield "model checking", f"philosophers, {order}", checking_traces(order)


def evaluate(timeout, short_timeout):
    for category, family, traces in families():
        print(family, file=sys.stderr)
        given_up = set()
        for trace in traces:
            for algorithm in ("offline", *ALGORITHMS):
                limit = short_timeout if algorithm in QUADRATIC else timeout
                seconds = math.inf if algorithm in given_up else measure(algorithm, trace, limit)
                if seconds == math.inf:
                    given_up.add(algorithm)
                if seconds is not None:
                    solved = seconds < math.inf
                    seconds = seconds if solved else limit
                    yield Run(category, family, trace.updates, algorithm, seconds, solved)


def bucket(run):
    """The nearest size in steps of a third of a decade."""
    return round(10 ** (round(3 * math.log10(run.updates)) / 3))


def select(runs, **fields):
    return [run for run in runs if all(getattr(run, k) == v for k, v in fields.items())]


def by_size(runs, algorithm):
    buckets = defaultdict(list)
    for run in select(runs, algorithm=algorithm):
        if run.category in ("basic", "random"):
            buckets[bucket(run)].append(run)
    return dict(sorted(buckets.items()))


def plot(runs, folder):
    categories = list(dict.fromkeys(run.category for run in runs))
    cumulative = Figure(figsize=(4.5 * len(categories), 4), layout="constrained")
    scatter, average = Figure(layout="constrained"), Figure(layout="constrained")
    panels = cumulative.subplots(1, len(categories))
    points, means = scatter.subplots(), average.subplots()
    for algorithm in ALGORITHMS:
        solved = select(runs, algorithm=algorithm, solved=True)
        for panel, category in zip(panels, categories, strict=True):
            times = sorted(run.seconds for run in select(solved, category=category))
            panel.step(times, range(1, len(times) + 1), where="post", label=algorithm)
            panel.set(title=category, xscale="log", xlabel="seconds", ylabel="traces solved")
        points.scatter([r.updates for r in solved], [r.seconds for r in solved], 6, label=algorithm)
        if algorithm != "path":  # it takes only some of the traces
            sizes = by_size(runs, algorithm)
            sizes = {size: each for size, each in sizes.items() if all(r.solved for r in each)}
            seconds = [mean(run.seconds for run in each) for each in sizes.values()]
            color = f"C{ALGORITHMS.index(algorithm)}"
            means.plot(list(sizes), seconds, "o-", color=color, label=algorithm)
    points.set(title="Each solved trace")
    means.set(title="Mean of the generated traces, where all were solved")
    for axes in (points, means):
        axes.set(xscale="log", yscale="log", xlabel="updates", ylabel="seconds")
    for axes in (panels[0], points, means):
        axes.legend()
    for name, figure in (("cumulative", cumulative), ("scatter", scatter), ("average", average)):
        figure.savefig(folder / f"{name}.png", dpi=110)


def print_speedups(runs):
    lazy, bfgt, rows = by_size(runs, "lazy"), by_size(runs, "bfgt"), []
    for size in SIZES[-5:]:
        ours, theirs = (mean(run.seconds for run in each[size]) for each in (lazy, bfgt))
        ratios = [b.seconds / a.seconds for a, b in zip(lazy[size], bfgt[size], strict=True)]
        timeouts = len(select(bfgt[size], solved=False))
        speedup = f"{'at least ' * bool(timeouts)}{theirs / ours:.0f}"
        spread = f"{min(ratios):.1f} to {max(ratios):.0f}"
        rows.append([f"{size:,}", f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", speedup, spread])
    print_table(["updates", "lazy, mean ms", "bfgt, mean ms", "speed-up", "by family"], rows)


def print_offline_ratios(runs):
    groups, by_family = defaultdict(list), defaultdict(list)
    pairs = zip(select(runs, algorithm="lazy"), select(runs, algorithm="offline"), strict=True)
    for lazy, offline in pairs:
        if lazy.updates > 10_000:
            name = lazy.category if lazy.category in ("regex", "model checking") else lazy.family
            ratio = lazy.seconds / offline.seconds
            by_family[lazy.family].append(ratio)
            for group in (name.split(",")[0], "all"):
                groups[group].append((lazy.seconds / lazy.updates, ratio, lazy.family))
    rows = []
    for name in sorted(groups, key=lambda name: name == "all"):
        costs, ratios, members = zip(*groups[name], strict=True)
        worst = max(geometric_mean(by_family[family]) for family in members)
        typical = f"{geometric_mean(costs) * 1e9:.0f}", f"{geometric_mean(ratios):.1f}"
        rows.append([name, *typical, f"{worst:.1f}", f"{max(ratios):.1f}"])
    header = ["traces", "lazy, ns an update", "over offline", "worst family", "worst trace"]
    print_table(header, rows)


def print_python_costs(states=100_000):
    updates = [u for n in range(states) for u in (("E", f"s{n}", f"s{n + 1}"), ("C", f"s{n}"))]
    bulk, single = Gid(), Gid()
    start = time.thread_time()
    bulk.update(updates)
    middle = time.thread_time()
    for kind, *operands in updates:
        (single.add_edge if kind == "E" else single.close)(*operands)
    seconds = {"`update`": middle - start, "`add_edge` and `close`": time.thread_time() - middle}
    rows = [[name, f"{value / len(updates) * 1e9:.0f}"] for name, value in seconds.items()]
    print_table(["`Gid` on a line of strings", "ns an update"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/gid"), help="for the CSV and plots")
    parser.add_argument("--timeout", type=float, default=4, help="seconds for a run")
    parser.add_argument("--short-timeout", type=float, default=0.15, help="for the quadratic ones")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    runs = list(evaluate(args.timeout, args.short_timeout))
    with open(args.out / "runs.csv", "w", newline="") as file:
        csv.writer(file).writerows([Run._fields, *runs])
    plot(runs, args.out)
    print_speedups(runs)
    print_offline_ratios(runs)
    print_python_costs()


if __name__ == "__main__":
    main()
