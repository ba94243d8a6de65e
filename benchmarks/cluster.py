"""One search on two local Dask workers, against one thread. Nothing is pruned or reduced."""

import json
import subprocess
import sys

from common import corpus, corpus_rows, print_table
from distributed import Client, LocalCluster

from lazymc.limits import peak_memory

MODELS = ("beem/peterson.4.pm", "beem/brp.3.pm", "beem/elevator2.3.pm")


def stats(row: dict, *flags: str) -> dict:
    model = str(corpus() / "promela" / row["model"])
    command = [sys.executable, "-m", "lazymc", "check", model, row["formula"], "--json", *flags]
    (result,) = json.loads(subprocess.check_output([*command, "--no-prune", "--no-reduce"]))[
        "results"
    ]
    return result["stats"]


def main() -> None:
    rows = []
    for row in (row for row in corpus_rows("promela/speed.jsonl") if row["model"] in MODELS):
        alone = stats(row)
        settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
        settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
            Client(cluster) as client,
        ):
            spread = stats(row, "--cluster", cluster.scheduler_address)
            memory = max(client.run(peak_memory).values())
        work, states = spread["cluster"], spread["product_states"]
        ratios = spread["seconds"] / alone["seconds"], memory / alone["peak_memory"]
        counts = f"{states:,}", work["rounds"], round(work["bytes_sent"] / states)
        rows.append([row["model"], *counts, *(f"{ratio:.2f}" for ratio in ratios)])
    print_table(
        ["model", "states", "rounds", "bytes sent for a state", "time", "a worker's memory"], rows
    )


if __name__ == "__main__":
    main()
