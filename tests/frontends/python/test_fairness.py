"""Fairness for named steps. Spot gets the same graph, with fairness as its acceptance condition."""

from collections import Counter
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.oracles.random_formulas import Formulas

NAMES = ["A(0)", "A(1)", "B", "C", "D"]


def table_model(steps, labels, starts=(0,)):
    return SimpleNamespace(
        initial=lambda: list(starts),
        steps=lambda state: steps[state],
        labels=lambda state: labels[state],
        atoms=["p", "q"],
    )


def random_case(random):
    size, names = random.randint(2, 7), random.sample(NAMES, random.randint(2, 5))
    steps = [
        [(random.choice(names), random.randrange(size)) for _ in range(random.choice(counts))]
        for counts in [[0, 1, 2, 2, 2, 3, 3, 3, 4, 4]] * size
    ]
    labels = [{atom for atom in "pq" if random.random() < 0.5} for _ in range(size)]
    formulas = Formulas(random, ["p", "q"])
    formula = random.choice([formulas.any(), formulas.goal(), "G F p", "F q", "G (p -> F q)"])
    picks = random.sample(["A", "A(1)", "B", "C", "*"], random.randint(1, 3))
    picked = {name: random.choice(["weak", "strong"]) for name in picks}
    return steps, labels, str(formula), random.choice(["weak", "strong", picked])


def spot_verdict(spot, steps, labels, formula, fair):
    import buddy

    picks = {"*": fair} if isinstance(fair, str) else fair
    kinds = [picks.get(name) or picks.get(name[0]) or picks.get("*") for name in NAMES]
    violations = spot.translate(f"!({formula})")
    graph = spot.make_twa_graph(violations.get_dict())
    variables = {atom: graph.register_ap(atom) for atom in "pq"}
    # For each name, set 2i marks where it is enabled, and set 2i + 1 where it need not wait.
    clauses = {"weak": "Inf({1})", "strong": "(Fin({0}) | Inf({1}))", None: "t"}
    condition = " & ".join(clauses[kind].format(2 * i, 2 * i + 1) for i, kind in enumerate(kinds))
    graph.set_acceptance(2 * len(NAMES), condition)
    graph.new_states(len(steps))
    for state, own in enumerate(steps):
        letter = buddy.bddtrue
        for atom, variable in variables.items():
            letter &= (buddy.bdd_ithvar if atom in labels[state] else buddy.bdd_nithvar)(variable)
        enabled = {name for name, _ in own}
        for taken, target in own or [(None, state)]:
            marks = [2 * i for i, name in enumerate(NAMES) if name in enabled]
            for i, name in enumerate(NAMES):
                marks += [2 * i + 1] * (
                    name == taken or (kinds[i] == "weak" and name not in enabled)
                )
            graph.new_edge(state, target, letter, marks)
    return "violated" if graph.intersects(violations) else "holds"


@pytest.mark.parametrize("cases", [400, pytest.param(5000, marks=pytest.mark.sweep)])
def test_verdicts_under_fairness_are_spots(spot, cases):
    counts = Counter()
    for seed in range(cases):
        random = Random(seed)
        steps, labels, formula, fair = random_case(random)
        model, order = table_model(steps, labels), random.choice(["guided", "guided", "bfs"])
        result = lazymc.check(model, formula, fair=fair, order=order, shortest=seed % 7 == 0)
        assert result.verdict == spot_verdict(spot, steps, labels, formula, fair), seed
        assert result or lazymc.replay(model, result), seed
        counts[result.verdict] += 1
        if result and not lazymc.check(model, formula):
            counts[fair if isinstance(fair, str) else "picked"] += 1
    print(counts)
    assert len(counts) == 5
    assert min(counts.values()) >= cases // 100


def flickering():
    """`Finish` is enabled in every other state."""
    steps = [[("Tick", 1), ("Finish", 2)], [("Tick", 0)], []]
    return table_model(steps, [(), (), ("p",)])


@pytest.mark.parametrize(
    ("fair", "verdict"),
    [
        ("weak", "violated"),
        ("steps", "violated"),
        ("strong", "holds"),
        ({"Finish": "strong"}, "holds"),
        ({"Tick": "strong", "*": "weak"}, "violated"),
        ({}, "violated"),
    ],
)
def test_a_step_that_is_enabled_now_and_then_needs_strong_fairness(fair, verdict):
    assert lazymc.check(flickering(), "F p", fair=fair).verdict == verdict


def test_a_misspelt_name_is_pointed_out():
    result = lazymc.check(flickering(), "F p", fair={"Finnish": "strong"})
    assert (
        "no step that the search met is named 'Finnish'; did you mean 'Finish'?" in result.warnings
    )


@pytest.mark.parametrize("fair", ["weak", "strong"])
@pytest.mark.parametrize("last", [(), ("p",)])
def test_fairness_takes_more_names_than_a_word_has_bits(fair, last):
    steps = [[(f"Idle({k})", 0) for k in range(150)] + [("Leave", 1)], [("Stay", 1)]]
    assert bool(lazymc.check(table_model(steps, [(), last]), "F p", fair=fair)) == bool(last)


def test_endless_names_give_unknown():
    model = SimpleNamespace(initial=lambda: 0, steps=lambda n: [(n, n + 1)], labels=lambda n: ())
    assert "at most 4,096 names" in lazymc.check(model, "F p", fair="weak").reason


def test_two_names_with_one_text_are_two_names():
    steps = [[("Tick", 1), (1, 2)], [("Tick", 0), ("1", 2)], []]
    assert not lazymc.check(table_model(steps, [(), (), ("p",)]), "F p", fair="weak")


def test_fairness_needs_steps_to_agree_with_successors():
    model = flickering()
    model.successors = lambda state: [[1, 2], [0, 1], []][state]
    assert not lazymc.check(model, "F p")
    with pytest.raises(InputError, match=r"steps\(1\) gave other states than successors"):
        lazymc.check(model, "F p", fair="strong")


def test_a_trace_that_is_unfair_to_a_picked_name_does_not_replay():
    result = lazymc.check(flickering(), "F p", fair={"Finish": "weak"})
    replayed = lazymc.replay(flickering(), replace(result, fair_steps={"Finish": "strong"}))
    assert replayed.reason == "every step fits, but the cycle is not fair to Finish"
