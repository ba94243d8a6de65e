"""The largest N that lazymc and SPIN each finish in 20 s, on the symmetric protocols of models/.

lazymc is timed from file to verdict. SPIN's verifier is timed alone, with its reduction, `gcc -O2`,
`-DSAFETY` for an invariant, and a large stack and hash table.
"""

import argparse
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from common import print_table

from lazymc.oracles import spin

MODELS = Path(__file__).parent.parent / "models"
CASES = [
    ("queue_lock.pml", "exclusion", "served"),
    ("coherence.pml", "coherent", "answered"),
    ("barrier.pml", "in_step", "goes_on"),
]
MOST_PROCESSES = 250


def lazymc_finishes(path: Path, name: str, seconds: float, n: int) -> bool:
    words = ["check", path, "--property", name, f"-DN={n}", "--timeout", seconds]
    done = subprocess.run([sys.executable, "-m", "lazymc", *map(str, words)], capture_output=True)
    if done.returncode not in (0, 3):
        sys.exit(f"lazymc did not prove {name} on {path} with N = {n}")
    return done.returncode == 0


def spin_finishes(path: Path, name: str, seconds: float, liveness: bool, n: int) -> bool:
    settings = spin.Settings(
        defines={"N": str(n)},
        spin_flags=(),
        compiler_flags=("-O2", "-DNOFAIR", "-DMEMLIM=16000"),
        pan_flags=("-m20000000", "-w26"),
        cycles=liveness,
        timeout=seconds + 5,
    )
    outcome = spin.check(path, name, settings)
    if outcome.verdict == "violated":
        sys.exit(f"SPIN refutes {name} on {path} with N = {n}: {outcome.reason}")
    return outcome.verdict == "holds" and outcome.run_seconds <= seconds


def largest(finishes: Callable[[int], bool], first: int, growth: float) -> tuple[int, int | None]:
    """The last N that was finished, and the first that was not."""
    done, n = 0, first
    while finishes(n):
        if n == MOST_PROCESSES:
            return n, None
        done, n = n, min(max(n + 1, int(n * growth)), MOST_PROCESSES)
    return done, n


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds, rows = parser.parse_args().seconds, []
    for file, *names in CASES:
        for liveness, name in zip((False, True), names, strict=True):
            asked = MODELS / file, name, seconds
            theirs, _ = largest(partial(spin_finishes, *asked, liveness), 4, 1)
            ours, missed = largest(partial(lazymc_finishes, *asked), max(theirs, 2), 1.5)
            kind = "liveness" if liveness else "safety"
            rows.append([file, name, kind, theirs, ours, missed or "", f"{ours / theirs:.1f}"])
            print(rows[-1], file=sys.stderr)
    print_table(["model", "property", "kind", "SPIN", "lazymc", "not finished", "ratio"], rows)


if __name__ == "__main__":
    main()
