"""Two threads against one on promela/speed.jsonl, by how far apart the two cores are.

The host of a virtual machine may move its cores between chiplets from one second to the next. So a
probe times the passing of a cache line before and after each run. It needs `gcc`.
"""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean, median

from common import corpus, corpus_rows, print_table
from speed import PLAIN, lazymc

FAR_NANOSECONDS = 100
PROBE = """
#include <pthread.h>
#include <stdio.h>
#include <time.h>
enum { PASSES = 200000 };
_Alignas(128) _Atomic long turn;
void *play(void *first) {
    for (long own = (long)first; own < PASSES; own += 2) {
        while (turn != own) {}
        __atomic_store_n(&turn, own + 1, __ATOMIC_RELEASE);
    }
    return 0;
}
int main(void) {
    pthread_t other;
    struct timespec from, to;
    pthread_create(&other, 0, play, 0);
    while (!turn) {}
    clock_gettime(CLOCK_MONOTONIC, &from);
    play((void *)1);
    clock_gettime(CLOCK_MONOTONIC, &to);
    printf("%f", ((to.tv_sec - from.tv_sec) * 1e9 + to.tv_nsec - from.tv_nsec) / PASSES);
}
"""


def placement(probe: Path) -> str:
    return "far" if float(subprocess.check_output(probe)) > FAR_NANOSECONDS else "near"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=12, help="pairs of runs for each model")
    rounds, cases = parser.parse_args().rounds, list(corpus_rows("promela/speed.jsonl"))
    speeds: dict[str, dict[str, list[float]]] = {key: defaultdict(list) for key in ("near", "far")}
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe")
        command = ["gcc", "-O2", "-pthread", "-xc", "-", "-o", probe]
        subprocess.run(command, input=PROBE, text=True, check=True)
        for case in cases * rounds:
            question = corpus() / "promela" / case["model"], case["formula"], *PLAIN
            one, before = lazymc(*question), placement(probe)
            two = lazymc(*question, "--threads", 2)
            if placement(probe) == before:
                speeds[before][question[0].stem].append(one.search / two.search)
    names, rows = [Path(case["model"]).stem for case in cases], []
    for place, by_model in speeds.items():
        medians = {name: median(each) for name, each in by_model.items()}
        cells = [f"{medians[name]:.2f}" if name in medians else "" for name in names]
        mean = f"{geometric_mean(medians.values()):.2f}" if all(cells) else ""
        rows.append([place, sum(map(len, by_model.values())), *cells, mean])
    print_table(["cores", "pairs", *names, "geometric mean"], rows)


if __name__ == "__main__":
    main()
