import json

import pytest

from lazymc.cli import main
from lazymc.gid import ALGORITHMS
from lazymc.gid.trace import read_trace, write_trace

UPDATES = [("E", 10, 2), ("T", 2), ("C", 7), ("E", 4, 7), ("E", 4, 3), ("C", 4)]


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "trace.json"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_replay_lists_the_states_of_each_status_sorted(algorithm, trace, capsys):
    write_trace(str(trace), UPDATES)
    assert main(["gid", "replay", str(trace), "--algorithm", algorithm, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found == {"live": [2, 10], "dead": [7], "unknown": [4], "open": [3]}


@pytest.mark.parametrize("updates", [UPDATES, []])
def test_a_written_trace_reads_back(updates, trace):
    write_trace(str(trace), updates)
    assert read_trace(str(trace)) == updates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"Add": [1, 2]},\n oops]', "trace.json:2: this is not JSON"),
        ('{"Add": [1, 2]}', "not a list"),
        ('[{"Close": 1}, {"Add": [1]}]', "entry 2 is not an update"),
        ('[{"Close": true}]', "entry 1 is not an update"),
        pytest.param("[" * 100_000, "JSON", id="deep"),
        ('[{"Close": 1}, {"Live": 1}]', "state 1 is closed"),
        ('[{"Add": [1, 2]}, {"Add": [3, 4]}]', "use --algorithm lazy"),
    ],
)
def test_a_bad_trace_is_refused_with_its_cause(text, message, trace, capsys):
    trace.write_text(text)
    assert main(["gid", "replay", str(trace), "--algorithm", "path"]) == 2
    assert message in capsys.readouterr().err
