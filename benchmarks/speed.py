"""lazymc beside SPIN on promela/speed.jsonl of LAZYMC_CORPUS, and alone on larger state spaces.

Every run is a process of its own, one after another. SPIN gets `gcc -O2`, `-DSAFETY` for an
invariant, and a hash table and a stack sized from a first, untimed run.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

from common import corpus, corpus_rows, print_table

from lazymc.load import load
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import Op, Term
from lazymc.oracles import spin

PLAIN = ("--no-prune", "--no-reduce")
MODELS = Path(__file__).parent.parent / "models"
# Six dials of N positions: N to the sixth states, and six transitions from each.
DIALS = "active [6] proctype dial() { byte at; do :: at = (at + 1) % N od }"
CHAIN = "int n; active proctype count() { do :: n = (n + 1) % N od }"


class Run(NamedTuple):
    search: float
    whole: float
    memory: int
    states: int
    transitions: int
    serial: float
    """Seconds in which only one thread had work."""


def lazymc(*arguments: object, repeats: int = 1) -> Run:
    """The median of each figure, for a property that holds."""
    command = [sys.executable, "-m", "lazymc", "check", *map(str, arguments), "--json"]
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        whole = time.perf_counter() - start
        stats = json.loads(output)["results"][0]["stats"]
        sizes = stats["peak_memory"], stats["product_states"], stats["transitions"]
        serial = stats["parallel"]["serial_seconds"] if stats["parallel"] else stats["seconds"]
        runs.append(Run(stats["seconds"], whole, *sizes, serial))
    return Run(*map(median, zip(*runs, strict=True)))


def idle_start(folder: Path) -> Run:
    (folder / "idle.pml").write_text("bit b; init { b = 1 }")
    return lazymc(folder / "idle.pml", "F b", *PLAIN, repeats=5)


def pan(path: Path, formula: str, states: int, *, reduced: bool) -> spin.Outcome:
    term = parse(formula, load(path).vocabulary, dialect="spin")
    invariant = term.op is Op.ALWAYS and not term.args[0].temporal
    settings = spin.Settings(
        spin_flags=() if reduced else ("-o1", "-o2", "-o3"),
        compiler_flags=("-O2", "-DNOFAIR", *(() if reduced else ("-DNOREDUCE",))),
        pan_flags=(f"-m{min(4 * states, 30_000_000)}", f"-w{states.bit_length()}"),
        cycles=not invariant,
        timeout=1200,
    )
    return sized_proof(path, term, settings)


def sized_proof(path: Path, asked: str | Term, settings: spin.Settings) -> spin.Outcome:
    """Runs SPIN twice, the second time with the stack and the table that the first has needed."""
    first = spin.check(path, asked, settings)
    sized = (f"-m{first.depth + 10}", f"-w{first.states.bit_length()}")
    outcome = spin.check(path, asked, replace(settings, pan_flags=sized))
    if outcome.verdict != "holds":
        sys.exit(f"SPIN did not prove {asked} on {path}: {outcome.reason}")
    return outcome


def with_means(rows: list[list[object]]) -> list[list[object]]:
    """Floats are ratios, and get a geometric mean."""
    columns = list(zip(*rows, strict=True))[1:]
    means = [geometric_mean(column) if isinstance(column[0], float) else "" for column in columns]
    table = [*rows, ["**geometric mean**", *means]]
    return [[f"{cell:.2f}" if isinstance(cell, float) else cell for cell in row] for row in table]


def beside_spin(idle: Run, repeats: int) -> None:
    same, defaults = [], []
    for row in corpus_rows("promela/speed.jsonl"):
        path, formula = corpus() / "promela" / row["model"], row["formula"]
        print(path.stem, file=sys.stderr)
        theirs = pan(path, formula, row["spin_states"], reduced=False)
        one = lazymc(path, formula, *PLAIN, repeats=repeats)
        two = lazymc(path, formula, *PLAIN, "--threads", 2, repeats=repeats)
        memory = one.memory - idle.memory
        same.append(
            [
                *(path.stem, f"{one.states:,}", f"{theirs.search_seconds:.2f} s"),
                *(f"{one.search:.2f} s", theirs.search_seconds / one.search),
                *(f"{theirs.peak_memory >> 20} MiB", f"{memory >> 20} MiB"),
                *(memory / theirs.peak_memory, one.search / two.search),
                (two.memory - idle.memory) / memory,
                two.serial / (2 * two.search - two.serial),
            ]
        )
        theirs = pan(path, formula, row["spin_states"], reduced=True)
        whole = theirs.build_seconds + theirs.run_seconds
        ours = lazymc(path, formula, repeats=repeats)
        sizes = f"{theirs.states:,}", f"{ours.states:,}"
        defaults.append(
            [path.stem, *sizes, f"{whole:.2f} s", f"{ours.whole:.2f} s", whole / ours.whole]
        )
    print("The same state space, nothing reduced or pruned:\n")
    header = ["model", "states", "`pan`", "lazymc", "speed-up", "`pan` memory", "lazymc memory"]
    threads = ["2 threads: speed", "memory", "serial share"]
    print_table([*header, "share", *threads], with_means(same))
    print("From file to verdict, each with its defaults:\n")
    header = ["model", "SPIN's states", "lazymc's states", "`spin -a`, `gcc`, `pan`", "lazymc"]
    print_table([*header, "speed-up"], with_means(defaults))


def at_scale(folder: Path, idle: Run) -> None:
    (folder / "dials.pml").write_text(DIALS)
    (folder / "chain.pml").write_text(CHAIN)
    rows = []
    for name, size in (("dials", 13), ("dials", 16), ("dials", 20), ("chain", 10_000_000)):
        run = lazymc(folder / f"{name}.pml", "--property", "deadlock", f"-DN={size}", *PLAIN)
        each = f"{run.search / run.transitions * 1e9:.0f} ns"
        memory = f"{(run.memory - idle.memory) / run.states:.0f} B"
        rows.append(
            [f"{name}, N = {size:,}", f"{run.states:,}", f"{run.search:.1f} s", each, memory]
        )
    print("Growth (the search of the chain is as deep as it has states):\n")
    print_table(["model", "states", "search", "a transition", "a state"], rows)


def reduction() -> None:
    rows = []
    for row in corpus_rows("promela/expected.jsonl"):
        if row.get("needs_reduction"):
            path = corpus() / "promela" / row["model"]
            run = lazymc(path, "--property", "assertions", "--no-prune")
            theirs = row["reduced_states"]
            rows.append(
                [row["model"], f"{theirs:,}", f"{run.states:,}", f"{run.states / theirs:.2f}"]
            )
    print("Models that need reduction:\n")
    print_table(["model", "SPIN's states", "lazymc's states", "share"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of lazymc for each median")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        idle = idle_start(folder)
        small = lazymc(MODELS / "model.txt", "G (p -> X !p)", repeats=9)
        print("Start-up:\n")
        runs = {"models/model.txt": small, "a one-line Promela model (the idle start)": idle}
        rows = [[key, f"{run.whole:.2f} s", f"{run.memory >> 20} MiB"] for key, run in runs.items()]
        print_table(["model", "whole command", "peak memory"], rows)
        beside_spin(idle, repeats)
        at_scale(folder, idle)
    reduction()


if __name__ == "__main__":
    main()
