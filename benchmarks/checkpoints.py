"""What `--checkpoint` adds to a whole command, on two proofs. The runs alternate."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from common import corpus, corpus_rows, print_table
from speed import DIALS, PLAIN

PAIRS = 5


def seconds(*arguments: object) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "lazymc", "check", *map(str, arguments), *PLAIN]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def compared(file: Path, *arguments: object) -> list[str]:
    alone, ratios = [], []
    for _ in range(PAIRS):
        file.unlink(missing_ok=True)
        alone.append(seconds(*arguments))
        ratios.append(seconds(*arguments, "--checkpoint", file) / alone[-1])
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    return [f"{median(alone):.1f} s", f"{median(ratios):.2f}", spread]


def main() -> None:
    case = next(row for row in corpus_rows("promela/speed.jsonl") if "elevator" in row["model"])
    with tempfile.TemporaryDirectory() as folder:
        (dials := Path(folder, "dials.pml")).write_text(DIALS)
        questions = {
            "elevator2.3": (corpus() / "promela" / case["model"], case["formula"]),
            "dials, N = 20": (dials, "--property", "deadlock", "-DN=20"),
        }
        file = Path(folder, "checkpoint")
        rows = [[name, *compared(file, *question)] for name, question in questions.items()]
    print_table(["model", "without", "with, over without", "range"], rows)


if __name__ == "__main__":
    main()
