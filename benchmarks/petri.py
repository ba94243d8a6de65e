"""The contest's LTL formulas on the corpus's nets: one command for each file of 16 formulas."""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import corpus

EXAMINATIONS = ("LTLCardinality", "LTLFireability")


def how(result: dict[str, Any]) -> str:
    stats = result["stats"]
    if result["verdict"] == "violated":
        return "by a walk" if stats["found_by"].endswith("walks") else "by another order"
    if any(guide["proves"] for guide in stats["guides"]):
        return "by dead guide states alone"
    return f"by a search that pruned {'some states' if stats['pruned_states'] else 'nothing'}"


def run(folder: Path, examination: str, known: list[str | None], flags: list[str]) -> Counter[Any]:
    command = [sys.executable, "-m", "lazymc", "check", str(folder / "model.pnml"), "--json"]
    started = time.perf_counter()
    done = subprocess.run(
        [*command, "-F", str(folder / f"{examination}.xml"), *flags], capture_output=True, text=True
    )
    if done.returncode not in (0, 1, 3):
        print(f"FAILED: {folder.name} {examination}: {done.stderr}", flush=True)
        return Counter({("known", verdict): known.count(verdict) for verdict in known})
    counts: Counter[Any] = Counter()
    missed = []
    for result, expected in zip(json.loads(done.stdout)["results"], known, strict=True):
        verdict = result["verdict"]
        counts["known", expected] += 1
        if verdict == "unknown":
            missed += [f"{result['property'][-2:]}:{expected}"] * bool(expected)
        elif expected in (verdict, None):
            counts["reached", expected] += 1
            counts[expected, how(result)] += 1
        else:
            counts["wrong"] += 1
            print(f"WRONG: {result['property']} {verdict}", flush=True)
    seconds = time.perf_counter() - started
    print(f"{folder.name} {examination} {seconds:.1f} s", *missed, file=sys.stderr, flush=True)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to lazymc check.")
    parser.add_argument("--timeout", default="15")
    parser.add_argument("--every", type=int, default=1, help="take only every so many files")
    parser.add_argument("--first", type=int, default=0, help="the file to start with")
    parser.add_argument("--jobs", type=int, default=1)
    args, flags = parser.parse_known_args()
    folder = corpus() / "petri"
    rows = map(json.loads, (folder / "expected.jsonl").read_text().splitlines())
    flags += ["--timeout", args.timeout]
    files = [(folder / row["instance"], x, row[x], flags) for row in rows for x in EXAMINATIONS]
    with ThreadPoolExecutor(args.jobs) as pool:
        counts = sum(
            pool.map(lambda each: run(*each), files[args.first :: args.every]), Counter[Any]()
        )
    print("| Formulas | Known | Reached | Share |\n|---|--:|--:|--:|")
    for name, verdicts in (
        ("true", ["holds"]),
        ("false", ["violated"]),
        ("all", ["holds", "violated"]),
    ):
        known, reached = (sum(counts[key, v] for v in verdicts) for key in ("known", "reached"))
        print(f"| {name} | {known:,} | {reached:,} | {reached / known:.1%} |")
    print(f"wrong: {counts['wrong']}; answered where no tool had: {counts['reached', None]}")
    for key in sorted(key for key in counts if key[0] in ("holds", "violated")):
        print(*key, counts[key])


if __name__ == "__main__":
    main()
