"""What the benchmarks share: the corpus, and Markdown tables."""

import json
import os
import sys
from pathlib import Path


def corpus() -> Path:
    folder = os.environ.get("LAZYMC_CORPUS")
    if not folder:
        sys.exit("set LAZYMC_CORPUS to the folder of the reference corpus")
    return Path(folder)


def corpus_rows(name: str) -> list[dict]:
    return [json.loads(line) for line in (corpus() / name).read_text().splitlines()]


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
