"""`--bitstate` against `pan -DBITSTATE`, with the same bits, on the unreduced state space."""

import re
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

from common import corpus, print_table

import lazymc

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


def pan(folder: str, bits: int) -> tuple[int, float]:
    command = ["./pan", "-E", "-A", f"-w{bits}", "-m30000000"]
    started = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert "max search depth too small" not in output
    states, seconds = re.findall(r"([\d.e+]+) states, stored|elapsed time ([\d.]+)", output)
    return int(float(states[0])), min(float(seconds[1]), time.perf_counter() - started)


def main() -> None:
    rows, ratios = [], []
    for name, sizes in CASES.items():
        path = corpus() / "promela" / f"{name}.pm"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.pml").write_text(path.read_text())
            subprocess.run(["spin", "-o1", "-o2", "-o3", "-a", "m.pml"], cwd=folder, check=True)
            flags = ["-O2", "-w", "-DBITSTATE", "-DNOREDUCE", "-DSAFETY", "-DNOFAIR"]
            subprocess.run(["gcc", *flags, "-o", "pan", "pan.c"], cwd=folder, check=True)
            for bits in sizes:
                states, seconds = pan(folder, bits)
                options = {"bitstate": 1 << bits - 3, "prune": False, "reduce": False}
                ours = lazymc.check(path, property="assertions", **options).stats
                more = ours.product_states / states
                ratios.append((more, more * seconds / ours.seconds))
                counts = f"{states:,}", f"{ours.product_states:,}"
                rows.append([path.stem, f"2^{bits}", *counts, *(f"{r:.3f}" for r in ratios[-1])])
    means = (f"{geometric_mean(column):.3f}" for column in zip(*ratios, strict=True))
    header = ["model", "bits", "`pan`'s states", "lazymc's", "states, ratio", "speed, ratio"]
    print_table(header, [*rows, ["**geometric mean**", "", "", "", *means]])


if __name__ == "__main__":
    main()
