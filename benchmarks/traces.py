"""How near the default counterexample is to a shortest one, and what shortening it costs, on the
violated safety properties of LAZYMC_CORPUS. Times are from the file to the result, in process."""

import argparse
import gc
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

from common import corpus, corpus_rows, print_table

import lazymc
from lazymc.checker.properties import resolve
from lazymc.checker.shorten import Shortener
from lazymc.load import load
from lazymc.ltl.safety import is_safety


def cases() -> Iterator[tuple[Path, str | lazymc.Named]]:
    for row in corpus_rows("promela/expected.jsonl"):
        path = corpus() / "promela" / row["model"]
        yield from [(path, lazymc.Named("assertions"))] * (row.get("assertions") == "violated")
        yield from [(path, lazymc.Named("deadlock"))] * (row.get("deadlock") is True)
        formulas = [case["formula"] for case in row.get("ltl", []) if case["verdict"] == "violated"]
        model = load(path) if formulas else None
        yield from ((path, each) for each in formulas if is_safety(resolve(each, model).formula))


def timed(path: Path, asked: str | lazymc.Named, **options: object) -> tuple[lazymc.Result, float]:
    gc.collect()
    started = time.perf_counter()
    (result,) = lazymc.check_all(path, [asked], **options)
    return result, time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="for each shortest trace")
    parser.add_argument("--rows", action="store_true", help="list the cases above 1.5")
    args = parser.parse_args()
    ratios, times, unknown = [], [], 0
    for path, asked in cases():
        exact = timed(path, asked, shortest=True, timeout=args.seconds)[0].counterexample
        if not (exact and exact.shortest):
            unknown += 1
            continue
        with patch.object(Shortener, "shorten", lambda _: None):
            first, before = timed(path, asked)
        default, after = timed(path, asked)
        lengths = [len(result.counterexample.prefix) for result in (first, default)]
        ratios.append([length / len(exact.prefix) for length in lengths])
        times.append(after / before)
        if args.rows and ratios[-1][1] > 1.5:
            print(path.name, asked, *lengths, len(exact.prefix), default.stats.product_states)
    rows = [
        [name, f"{geometric_mean(column):.2f}", f"{max(column):.1f}", f"{cost:.2f}"]
        for name, column, cost in zip(
            ("as found", "by default"),
            zip(*ratios, strict=True),
            (1, geometric_mean(times)),
            strict=True,
        )
    ]
    print(f"{len(ratios)} violations; for {unknown} more, no shortest trace was found in time.\n")
    print_table(["trace", "over the shortest, geometric mean", "at most", "time"], rows)


if __name__ == "__main__":
    main()
