"""How far `lazy` leads `bfgt`, and why: the edges that each visits, and what a visit costs.

The last rows weigh the families as this evaluation does, and as the paper's does: it has 10 graphs
of each random kind, and at a million updates only the densest of them.
"""

from __future__ import annotations

import argparse
import time
from collections import defaultdict

from common import print_table
from gid_families import BASIC, RANDOM, Trace

from lazymc.gid.factory import make_graph
from lazymc.gid.updates.packed import replay

LARGE_IN_THE_PAPER = ("sparse, 10", "dense, 0.01", "dense, 0.02", "dense, 0.03")
"""Its lines, cycles and sparse graphs have at most 100,000 states."""


def cost(algorithm: str, trace: Trace) -> tuple[int, float, int]:
    """The visits, the seconds and the updates."""
    start = time.thread_time()
    replay(graph := make_graph(algorithm, None), *trace)
    return graph.visits, time.thread_time() - start, trace.updates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=1_000_000)
    updates, groups = parser.parse_args().updates, defaultdict(list)
    for family, build in (BASIC | RANDOM).items():
        trace = build(updates)
        costs = [cost(algorithm, trace) for algorithm in ("lazy", "bfgt")]
        groups[family.split(",")[0] if family in BASIC else family].append(costs)
        groups["all, weighed as here"].append(costs)
        dense_basic = family in BASIC and not family.startswith(("line", "cycle"))
        weight = 10 * (family in LARGE_IN_THE_PAPER) + dense_basic
        groups["all, weighed as in the paper"] += [costs] * weight
    rows = []
    for name in sorted(groups, key=lambda name: name.startswith("all")):
        lazy, bfgt = (
            [*map(sum, zip(*each, strict=True))] for each in zip(*groups[name], strict=True)
        )
        visits = [f"{visited / count:.1f}" for visited, _, count in (lazy, bfgt)]
        each = [f"{1e9 * seconds / visited:.0f}" for visited, seconds, _ in (lazy, bfgt)]
        rows.append([name, *visits, *each, f"{bfgt[1] / lazy[1]:.1f}"])
    header = ["traces", "`lazy`, visits an update", "`bfgt`", "`lazy`, ns a visit", "`bfgt`"]
    print_table([*header, "speed-up"], rows)


if __name__ == "__main__":
    main()
