"""`--bitstate` against `pan -DBITSTATE`, with the same bits, on the unreduced state space."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

from common import corpus, print_table

import lazymc

CASES = {"peterson.4": (22, 25), "brp.3": (23, 26), "elevator2.3": (24,), "adding.3": (23, 26)}
"""For each model, the logarithms of the numbers of bits: too few for it, and about enough."""


def pan(folder: str, bits: int) -> tuple[int, float]:
    command = ["./pan", "-E", "-A", f"-w{bits}", "-m10000000"]
    started = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    states, seconds = re.findall(r"([\d.e+]+) states, stored|elapsed time ([\d.]+)", output)
    return int(float(states[0])), min(float(seconds[1]), time.perf_counter() - started)


def main() -> None:
    rows = []
    for name, sizes in CASES.items():
        path = corpus() / "promela" / "beem" / f"{name}.pm"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.pml").write_text(path.read_text())
            subprocess.run(["spin", "-o1", "-o2", "-o3", "-a", "m.pml"], cwd=folder, check=True)
            flags = ["-O2", "-w", "-DBITSTATE", "-DNOREDUCE", "-DSAFETY", "-DNOFAIR"]
            subprocess.run(["gcc", *flags, "-o", "pan", "pan.c"], cwd=folder, check=True)
            for bits in sizes:
                states, seconds = pan(folder, bits)
                options = {"bitstate": 1 << bits - 3, "prune": False, "reduce": False}
                ours = lazymc.check(path, property="assertions", **options).stats
                speed = ours.product_states / ours.seconds / (states / seconds)
                ratios = f"{ours.product_states / states:.3f}", f"{speed:.2f}"
                rows.append([name, f"2^{bits}", f"{states:,}", f"{ours.product_states:,}", *ratios])
    print_table(
        ["model", "bits", "`pan`'s states", "lazymc's", "states, ratio", "speed, ratio"], rows
    )


if __name__ == "__main__":
    main()
