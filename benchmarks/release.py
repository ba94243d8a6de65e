"""The time of the whole command over that of an earlier release, where no reduction saves anything.

The cases are the largest model of each BEEM family in LAZYMC_CORPUS, with its assertions and its
first true formula, and the speed cases. One counts if it needs 90% of the release's states or more.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean, median

from common import corpus, corpus_rows, print_table

MOST_STATES = 3_000_000
UNSAVED = 0.9


def cases() -> list[tuple[str, list[str]]]:
    rows = corpus_rows("promela/expected.jsonl")
    rows = [r for r in rows if r["model"].startswith("beem/") and r.get("states", 0) <= MOST_STATES]
    largest = {r["model"].split(".")[0]: r for r in sorted(rows, key=lambda r: r.get("states", 0))}
    found = []
    for _, row in sorted(largest.items()):
        found.append((row["model"], ["--property", "assertions"]))
        true = [case["formula"] for case in row.get("ltl", ()) if case["verdict"] == "holds"]
        found += [(row["model"], [formula]) for formula in true[:1]]
    speed = corpus_rows("promela/speed.jsonl")
    return found + [(r["model"], [r["formula"]]) for r in speed if r["spin_states"] <= MOST_STATES]


def run(command: str, model: str, arguments: list[str]) -> tuple[float, dict]:
    line = [command, "check", str(corpus() / "promela" / model), *arguments, "--json"]
    started = time.perf_counter()
    output = subprocess.run(line, capture_output=True, check=False).stdout
    return time.perf_counter() - started, json.loads(output)["results"][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="the path of the release's lazymc command")
    parser.add_argument("--pairs", type=int, default=7, help="how often each case is run by both")
    args = parser.parse_args()
    commands = args.release, str(Path(sys.executable).with_name("lazymc"))
    rows, ratios = [], []
    for model, arguments in cases():
        before, now = (run(command, model, arguments)[1] for command in commands)
        states = now["stats"]["product_states"]
        if now["verdict"] != "holds" or states < UNSAVED * before["stats"]["product_states"]:
            continue
        pairs = [[run(each, model, arguments)[0] for each in commands] for _ in range(args.pairs)]
        ratios.append(median(new / old for old, new in pairs))
        kind = "assertions" if len(arguments) > 1 else "formula"
        seconds = f"{median(old for old, _ in pairs):.2f} s"
        rows.append([Path(model).stem, kind, f"{states:,}", seconds, f"{ratios[-1]:.2f}"])
    rows.append(["**geometric mean**", "", "", "", f"{geometric_mean(ratios):.2f}"])
    print_table(["model", "property", "states", "the release", "now, over the release"], rows)


if __name__ == "__main__":
    main()
