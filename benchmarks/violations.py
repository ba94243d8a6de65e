"""How many states lazymc needs to find the violations of promela/large.jsonl in LAZYMC_CORPUS,
counting every order tried, over the release's; how many rows finish in time; and how many
proofs pruning halves."""

import argparse
from statistics import geometric_mean

from common import corpus, corpus_rows, print_table

import lazymc

SECONDS = 15


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="run the other rows too")
    args = parser.parse_args()
    cases = [
        r for r in corpus_rows("promela/large.jsonl") if args.all or r["verdict"] == "violated"
    ]
    rows: list[list[object]] = []
    shares, halved, finished = [], [], 0
    for case in cases:
        path = corpus() / "promela" / case["model"]
        result = lazymc.check(path, case["formula"], timeout=SECONDS)
        decided = result.verdict != "unknown"
        assert not decided or case["verdict"] in (None, result.verdict), case
        finished += decided
        states, before = result.stats.product_states, case["release_states"]
        if case["verdict"] == "violated":
            # A row that runs out of time counts as no better than the release's.
            shares.append(states / before if decided else max(1, states / before))
        if result.verdict == "holds":
            halved.append(
                result.stats.pruned_states > 0
                and not lazymc.check(path, case["formula"], prune=False, max_states=2 * states or 1)
            )
        order = result.stats.found_by or ("main" if result.verdict == "violated" else "")
        counts = f"{before:,}", f"{states:,}", f"{states / before:.4f}"
        rows.append([path.stem, result.verdict, *counts, order])
    rows.append(["**geometric mean, violated**", "", "", "", f"{geometric_mean(shares):.4f}", ""])
    print_table(["model", "verdict", "the release's states", "states", "share", "found by"], rows)
    released = sum(case["release_in_15s"] for case in cases)
    print(f"{finished} of {len(cases)} rows finish in {SECONDS} s; with the release, {released}.")
    print(f"Pruning at least halves {sum(halved)} of the {len(halved)} proofs among them.")


if __name__ == "__main__":
    main()
