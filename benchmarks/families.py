"""lazymc beside SPIN on the same state space, for `assertions` on each family of models.

It takes each family's largest model in promela/expected.jsonl, if that has 300,000 states or more.
Each of SPIN's examples is a family.
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from common import corpus, corpus_rows, print_table
from speed import PLAIN, idle_start, lazymc, sized_proof

from lazymc.oracles import spin

LEAST_STATES, LARGE = 300_000, 1_000_000


def largest_models() -> list[dict]:
    rows = [row for row in corpus_rows("promela/expected.jsonl") if row.get("states")]
    rows.sort(key=lambda row: row["states"])
    largest = {row["model"].split(".")[0]: row for row in rows if row["states"] >= LEAST_STATES}
    return list(largest.values())


def group_of(row: dict) -> str:
    if not row["model"].startswith("beem"):
        return "SPIN's examples"
    return "BEEM, a million states or more" if row["states"] >= LARGE else "BEEM, fewer"


def pan(path: Path, states: int) -> spin.Outcome:
    settings = spin.Settings(
        compiler_flags=("-O2", "-DNOFAIR", "-DNOREDUCE"),
        pan_flags=(f"-m{states}", f"-w{states.bit_length()}"),
    )
    return sized_proof(path, "assertions", settings)


def main() -> None:
    with TemporaryDirectory() as folder:
        idle = idle_start(Path(folder))
    groups: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for row in largest_models():
        path = corpus() / "promela" / row["model"]
        theirs = pan(path, row["states"])
        one = lazymc(path, "--property", "assertions", *PLAIN, repeats=3)
        two = lazymc(path, "--property", "assertions", *PLAIN, "--threads", 2, repeats=3)
        memory = (one.memory - idle.memory) / theirs.peak_memory
        ratios = theirs.search_seconds / one.search, memory, one.search / two.search
        print(path.stem, *(f"{ratio:.2f}" for ratio in ratios), file=sys.stderr)
        groups[group_of(row)].append(ratios)
    groups["all"] = [ratios for members in groups.values() for ratios in members]
    rows = []
    for name, members in groups.items():
        speeds = [each[0] for each in members]
        speed, *others = (f"{geometric_mean(column):.2f}" for column in zip(*members, strict=True))
        rows.append([name, len(members), speed, f"{min(speeds):.1f} to {max(speeds):.1f}", *others])
    header = ["models", "families", "speed-up", "range", "share of the memory", "2 threads: speed"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
