"""One search on two local Dask workers, against one thread. Nothing is pruned or reduced.

On the generated model, Dask kills a worker that takes more than 70% of the memory in which the
single thread makes the proof.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
from common import corpus, corpus_rows, print_table
from distributed import Client, LocalCluster

from lazymc.limits import peak_memory

MODELS = ("beem/peterson.4.pm", "beem/brp.3.pm", "beem/elevator2.3.pm")
CAP = 0.7
# Six dials are each turned up to 18. At one setting, a dial can slip back by SLIP, which makes a
# cycle of SLIP + 1 steps.
DIALS = """
byte dial[6];
active [6] proctype hand() { end: do :: d_step { dial[_pid] < 18; dial[_pid]++ } od }
#ifdef SLIP
active proctype slip() {
end: do
    :: d_step {
        dial[0] == 9 && dial[1] == 2 && dial[2] == 13 && dial[3] == 5 && dial[4] == 11;
        dial[0] = dial[0] - SLIP
    }
    od
}
#endif
"""
VARIANTS = {"dials": [], "dials, a self-loop": ["-DSLIP=0"], "dials, a longer cycle": ["-DSLIP=3"]}
ALL_TURNED = "F (forall i in 0..5: dial[i] == 18)"


def check(model: Path, formula: str, *flags: str) -> dict:
    command = [sys.executable, "-m", "lazymc", "check", str(model), formula, "--json", *flags]
    done = subprocess.run([*command, "--no-prune", "--no-reduce"], stdout=subprocess.PIPE)
    return json.loads(done.stdout)["results"][0]


def compared(model: Path, formula: str, *flags: str, alone: dict, cap: int = 0) -> list[object]:
    """With a `cap`, the memory is compared with what that is a share of."""
    seconds, memory = alone["stats"]["seconds"], cap / CAP or alone["stats"]["peak_memory"]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    settings["memory_limit"] = cap
    thresholds = {"target": False, "spill": False, "pause": False, "terminate": 1.0}
    with (
        dask.config.set({f"distributed.worker.memory.{k}": v for k, v in thresholds.items()}),
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        spread = check(model, formula, *flags, "--cluster", cluster.scheduler_address)
        assert spread["verdict"] == alone["verdict"], spread["reason"]
        peak = max(client.run(peak_memory).values())
    work, states = spread["stats"]["cluster"], spread["stats"]["product_states"]
    ratios = spread["stats"]["seconds"] / seconds, peak / memory
    counts = f"{states:,}", work["rounds"], round(work["bytes_sent"] / states)
    return [spread["verdict"], *counts, *(f"{ratio:.2f}" for ratio in ratios)]


def main() -> None:
    rows = []
    for case in (row for row in corpus_rows("promela/speed.jsonl") if row["model"] in MODELS):
        question = corpus() / "promela" / case["model"], case["formula"]
        rows.append([case["model"], *compared(*question, alone=check(*question))])
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "dials.pml")).write_text(DIALS)
        cap = 0
        for name, flags in VARIANTS.items():
            alone = check(model, ALL_TURNED, *flags)
            cap = cap or int(CAP * alone["stats"]["peak_memory"])
            rows.append([name, *compared(model, ALL_TURNED, *flags, alone=alone, cap=cap)])
    header = ["model", "verdict", "states", "rounds", "bytes sent for a state", "time"]
    print_table([*header, "a worker's memory"], rows)


if __name__ == "__main__":
    main()
