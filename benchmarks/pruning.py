"""What pruning saves on every true property of LAZYMC_CORPUS, and what it costs on the largest.

Each figure comes from running the search both ways.
"""

import argparse
import gc
from bisect import bisect_left
from collections import Counter
from statistics import geometric_mean

from common import corpus, corpus_rows, print_table

import lazymc

LEAST_STATES = 1000
MOST_REPEATS = 15
BOUNDS = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1.0]


def savings(reduce: bool) -> None:
    shares = []
    for row in corpus_rows("promela/expected.jsonl"):
        asked = [case["formula"] for case in row.get("ltl", []) if case["verdict"] == "holds"]
        asked += [lazymc.Named(c["name"]) for c in row.get("claims", []) if c["verdict"] == "holds"]
        if not asked or (row.get("needs_reduction") and not reduce):
            continue
        path = corpus() / "promela" / row["model"]
        on, off = (lazymc.check_all(path, asked, prune=x, reduce=reduce) for x in (True, False))
        for pruned, plain in zip(on, off, strict=True):
            assert pruned.verdict == plain.verdict == "holds", (path, plain.property)
            if plain.stats.product_states >= LEAST_STATES:
                shares.append(pruned.stats.product_states / plain.stats.product_states)
    counts = Counter(bisect_left(BOUNDS, share) for share in shares)
    rows, so_far = [], 0
    for index, bound in enumerate(BOUNDS):
        so_far += counts[index]
        rows.append([f"at most {bound:.0%}", counts[index], f"{so_far / len(shares):.0%}"])
    print(f"{len(shares)} true properties of at least {LEAST_STATES:,} product states:\n")
    print_table(["states needed with pruning", "properties", "so far"], rows)


def costs(reduce: bool, repeats: int) -> None:
    """Whatever else the machine does only adds time, so the least of many runs is compared."""
    rows, idle_ratios = [], []
    for row in corpus_rows("promela/speed.jsonl"):
        path = corpus() / "promela" / row["model"]
        runs = {True: [], False: []}
        while len(runs[True]) < repeats or sum(stats.seconds for stats in runs[True]) < 3:
            for prune in (True, False) if len(runs[True]) % 2 else (False, True):
                gc.collect()  # or the garbage of one run is collected in the time of another
                result = lazymc.check(path, row["formula"], prune=prune, reduce=reduce)
                runs[prune].append(result.stats)
            if len(runs[True]) == MOST_REPEATS:
                break
        on, off = (min(runs[prune], key=lambda stats: stats.seconds) for prune in (True, False))
        share, ratio = on.product_states / off.product_states, on.seconds / off.seconds
        times = off.seconds, on.seconds, sum(guide.seconds for guide in on.guides)
        rows.append([path.stem, f"{share:.0%}", *(f"{t:.3f} s" for t in times), f"{ratio:.2f}"])
        if share > 0.99:
            idle_ratios.append(ratio)
    rows.append(["**where it saves nothing**", *[""] * 4, f"{geometric_mean(idle_ratios):.2f}"])
    print_table(["model", "states needed", "without", "with", "of that, guides", "ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-reduce", action="store_true", help="search the plain state spaces")
    parser.add_argument("--repeats", type=int, default=3, help="the fewest timed runs of a case")
    args = parser.parse_args()
    savings(not args.no_reduce)
    if args.repeats:
        costs(not args.no_reduce, args.repeats)


if __name__ == "__main__":
    main()
