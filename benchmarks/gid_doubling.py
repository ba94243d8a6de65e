"""How the time grows as the input doubles: `log` on every family, `first-cut` on its worst.

The exponent is the slope of log time against log size. Over this range m log m has 1.08.
"""

from __future__ import annotations

import argparse
from math import log
from statistics import linear_regression

from common import print_table
from gid_families import BASIC, RANDOM, measure

SIZES = [100_000 << doublings for doublings in range(5)]
BACKWARD_LINE = "line, backwards, unknown"


def row(algorithm, family, sizes):
    traces = map((BASIC | RANDOM)[family], sizes)
    seconds = [measure(algorithm, trace, None) for trace in traces]
    exponent = linear_regression(list(map(log, sizes)), list(map(log, seconds))).slope
    return [family, *(f"{value * 1e3:,.1f}" for value in seconds), f"{exponent:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="first-cut up to 1,600,000 too: slow")
    quadratic_sizes = SIZES if parser.parse_args().full else [size // 8 for size in SIZES]
    for algorithm, families, sizes in (
        ("log", BASIC | RANDOM, SIZES),
        ("first-cut", [BACKWARD_LINE], quadratic_sizes),
    ):
        header = [f"`{algorithm}`, ms", *(f"{size:,}" for size in sizes), "exponent"]
        print_table(header, [row(algorithm, family, sizes) for family in families])


if __name__ == "__main__":
    main()
