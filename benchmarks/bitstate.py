"""`--bitstate` against `pan -DBITSTATE`, with the same bits, on the unreduced state space."""

import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from common import corpus, corpus_rows, print_table

import lazymc

PLAIN = {"prune": False, "reduce": False}
CASES = {
    "beem/peterson.4": (22, 25),
    "beem/brp.3": (23, 26),
    "beem/elevator2.3": (24, 28),
    "beem/adding.3": (23, 26),
    "large/at.5": (26, 30),
    "large/bakery.7": (26, 30),
    "large/fischer.6": (24, 28),
    "large/lamport.7": (26, 30),
}
"""For each model, the logarithms of the numbers of bits: too few for it, and about enough."""


class Row(NamedTuple):
    model: str
    bits: int
    theirs: int
    ours: int
    coverage: float
    speed: float


def pan(folder: str, bits: int, *, cycles: bool) -> tuple[int, float]:
    command = ["./pan", "-a" if cycles else "-E", "-A", f"-w{bits}", "-m30000000"]
    started = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert "max search depth too small" not in output
    assert "errors: 0" in output
    states, seconds = re.findall(r"([\d.e+]+) states, stored|elapsed time ([\d.]+)", output)
    return int(float(states[0])), min(float(seconds[1]), time.perf_counter() - started)


def compare(path: Path, formula: str, sizes: Iterable[int], scale: float = 1) -> Iterator[Row]:
    """With no formula, it checks `assertions`. `scale` is the size of `pan`'s product over ours."""
    with tempfile.TemporaryDirectory() as folder:
        claim = f"\nltl claim {{ {formula} }}\n" if formula else ""
        Path(folder, "m.pml").write_text(path.read_text() + claim)
        command = ["spin", "-o1", "-o2", "-o3", "-a", "m.pml"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        flags = ["-O2", "-w", "-DBITSTATE", "-DNOREDUCE", "-DNOFAIR", *["-DSAFETY"] * (not formula)]
        subprocess.run(["gcc", *flags, "-o", "pan", "pan.c"], cwd=folder, check=True)
        question = {"formula": formula} if formula else {"property": "assertions"}
        for bits in sizes:
            states, seconds = pan(folder, bits, cycles=bool(formula))
            ours = lazymc.check(path, **question, bitstate=1 << bits - 3, **PLAIN).stats
            more = scale * ours.product_states / states
            speed = more * seconds / ours.seconds
            yield Row(path.stem, bits, states, ours.product_states, more, speed)


def safety() -> Iterator[Row]:
    for name, sizes in CASES.items():
        yield from compare(corpus() / "promela" / f"{name}.pm", "", sizes)


def liveness() -> Iterator[Row]:
    for case in corpus_rows("promela/speed.jsonl"):
        if "<>" in case["formula"]:
            path, theirs = corpus() / "promela" / case["model"], case["spin_states"]
            # The levels of the nested search may make its product larger than the exact one.
            whole = lazymc.check(path, case["formula"], bitstate=1 << 28, **PLAIN)
            ours = whole.stats.product_states
            sizes = theirs.bit_length() + 1, theirs.bit_length() + 5
            yield from compare(path, case["formula"], sizes, theirs / ours)


def main() -> None:
    header = ["model", "bits", "`pan`'s states", "lazymc's", "coverage, ratio", "speed, ratio"]
    for rows in map(list, (safety(), liveness())):
        cells = [
            [model, f"2^{bits}", f"{theirs:,}", f"{ours:,}", f"{coverage:.3f}", f"{speed:.1f}"]
            for model, bits, theirs, ours, coverage, speed in rows
        ]
        coverage = geometric_mean(row.coverage for row in rows)
        speed = geometric_mean(row.speed for row in rows)
        means = ["**geometric mean**", "", "", "", f"{coverage:.3f}", f"{speed:.1f}"]
        print_table(header, [*cells, means])


if __name__ == "__main__":
    main()
