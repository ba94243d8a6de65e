"""Fairness as acceptance, against trying every set of edges that a cycle could use."""

import random
from functools import reduce
from operator import and_, or_

import pytest

from lazymc.options import Options
from lazymc.search.run import Search
from lazymc.search.task import Task, UniversalAutomaton
from tests.search.spaces import Packed, loops, reachable

ORDERS = [
    {"order": "guided"},
    {"order": "guided", "seed": 3},
    {"order": "guided", "gid": "log"},
    {"order": "bfs", "gid": "first-cut"},
    {"order": "random", "seed": 1},
]


def is_fair(cycle, edges, fairness, everyone):
    moved = reduce(or_, (marks for _, _, marks in cycle))
    if fairness == "sets":
        return moved == everyone
    enabled = [reduce(or_, (m for s, _, m in edges if s == source)) for source, _, _ in cycle]
    return not reduce(and_ if fairness == "weak" else or_, enabled) & ~moved


@pytest.mark.parametrize("fairness", ["sets", "weak", "strong"])
@pytest.mark.parametrize("width", [3, 70])
def test_a_fair_cycle_is_found_exactly_when_there_is_one(fairness, width):
    verdicts = []
    for seed in range(120):
        rng = random.Random(seed)
        marks = [1, 2, (1 << width) - 4]
        # State 4 has no step, so that a process can be enabled and yet never move on a cycle.
        edges = [(rng.randrange(4), rng.randrange(5), rng.choice(marks)) for _ in range(8)]

        def after(state, edges=edges):
            return [(target, marks) for source, target, marks in edges if source == state]

        near = reachable(0, lambda state: [target for target, _ in after(state)])
        cycles = loops([edge for edge in set(edges) if edge[0] in near])
        expected = any(is_fair(cycle, edges, fairness, (1 << width) - 1) for cycle in cycles)
        verdicts.append(expected)
        for order, parallel in [*((order, False) for order in ORDERS), ({}, True)]:
            task = Task(UniversalAutomaton(accepting=True), fairness=fairness)
            search = Search(Packed(3, 0, after, width), task, Options(**order))
            if parallel:
                search.start_parallel(None)
            assert search.settle(None)
            assert search.violated == expected, (seed, order, parallel)
            if expected:
                prefix, cycle, _ = search.lasso()
                sources = [step.state for step in [prefix[-1], *cycle]]
                taken = [
                    (s, step.state, step.marks) for s, step in zip(sources, cycle, strict=False)
                ]
                assert set(taken) <= set(edges) and sources[0] == sources[-1]
                assert is_fair(taken, edges, fairness, (1 << width) - 1)
    assert 10 < sum(verdicts) < 110
