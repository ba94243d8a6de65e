import random

import pytest

import lazymc
from lazymc.gid import Gid
from lazymc.gid.trace import read_trace
from tests.gid.definition import random_graph


class Model:
    def __init__(self, seed):
        self.graph = random_graph(random.Random(seed), 12)

    def initial(self):
        return [0]

    def successors(self, state):
        return [target for target, _ in self.graph[state]]

    def labels(self, state):
        return {"p", "q"} if state == 0 else {"pqr"[state % 3]}


@pytest.mark.parametrize("formula", ["G F p", "G (p -> F q)", "G F p -> G F q"])
@pytest.mark.parametrize(("order", "algorithm"), [("guided", "path"), ("bfs", "log")])
def test_an_exported_trace_replays_to_the_verdict(formula, order, algorithm, tmp_path):
    file, verdicts = str(tmp_path / "trace.json"), set()
    for seed in range(25):
        result = lazymc.check(Model(seed), formula, order=order, prune=False, export_trace=file)
        gid = Gid(algorithm)
        gid.update(read_trace(file))
        assert gid.status(next(iter(gid))) == {"holds": "dead", "violated": "live"}[result.verdict]
        verdicts.add(result.verdict)
    assert verdicts == {"holds", "violated"}
