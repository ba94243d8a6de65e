"""Models that no plain search finishes, each with its verdict and a bound on its states."""

from pathlib import Path

import pytest

from tests.cli.command import run

MODELS = Path(__file__).with_name("growth")


@pytest.mark.parametrize(
    ("name", "flags", "verdicts", "most"),
    [
        ("permits", "-D N=20", ["holds"] * 2, 250_000),
        ("waiting_room", "", ["holds"] * 4, 1300),
        ("pairing", "", ["holds"] * 2, 3000),
        ("look_alike", "--property assertions", ["violated"], 620),
        ("payload", "", ["holds"] * 2, 20),
        ("hidden_slow_load", "--property assertions", ["holds"], 600),
        # The last four may take twice the states that SPIN stores.
        ("write_only_counter", "", ["holds"] * 2, 4),
        ("local_channels", "--property deadlock", ["holds"], 250),
        ("ring", "--property elected --fair weak", ["holds"], 1138),
        ("ring", "--property unsettled", ["holds"], 1138),
    ],
)
def test_the_model_is_decided_within_its_bound(name, flags, verdicts, most):
    done = run("check", MODELS / f"{name}.pml", *flags.split(), "--max-states", most, "--json")
    assert done.verdicts() == verdicts
    assert all(each["stats"]["product_states"] <= most for each in done.json()["results"])
