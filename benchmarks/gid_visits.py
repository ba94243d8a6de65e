"""How far `lazy` leads `bfgt`, and why: the edges that each visits, and what a visit costs."""

from __future__ import annotations

import argparse
import time
from collections import defaultdict

from common import print_table
from gid_families import BASIC, RANDOM, Trace

from lazymc.gid.factory import make_graph
from lazymc.gid.updates.packed import replay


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
        groups["all"].append(costs)
    rows = []
    for name in sorted(groups, key=lambda name: name == "all"):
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
