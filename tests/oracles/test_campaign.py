"""lazymc against Spot, on seeded random cases."""

from itertools import islice
from random import Random
from typing import get_args

import pytest

import lazymc
from lazymc.load import load
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.terms import atoms_of, negate
from lazymc.oracles.campaign import Plan, run_campaign
from lazymc.oracles.cases import random_cases
from lazymc.oracles.disguises import Feature, Form
from lazymc.oracles.graph import View, whole

pytestmark = pytest.mark.usefixtures("spot")


def campaign(folder, cases, seed, kinds):
    tally = run_campaign(
        Plan(
            cases,
            seed,
            kinds,
            folder=str(folder),
        )
    )
    assert not tally.findings
    assert tally.outcomes == {"agree": cases}
    return tally.agreed


def first_cases(count, kinds):
    return [next(random_cases(0, number, kinds)) for number in range(count)]


@pytest.mark.parametrize(
    ("cases", "seed"), [(4000, 1), pytest.param(20_000, 2, marks=pytest.mark.sweep)]
)
def test_verdicts_on_kripke_structures_are_spots_in_every_order_and_cycle_test(
    cases, seed, tmp_path
):
    agreed = campaign(tmp_path, cases, seed, ["kripke"])
    for verdict in ("holds", "violated"):
        assert agreed["all", "cases", verdict] > 0.4 * cases
        for order in ("guided", "bfs", "random"):
            assert agreed["order", order, verdict] > 0.05 * cases
        for test in ("path", "lazy", "log", "first-cut"):
            assert agreed["cycle test", test, verdict] > 0.035 * cases
        for pruning in ("on", "off"):
            assert agreed["pruning", pruning, verdict] > 0.12 * cases


@pytest.mark.parametrize("cases", [500, pytest.param(5000, marks=pytest.mark.sweep)])
def test_verdicts_under_fairness_sets_are_spots(cases, tmp_path):
    agreed = campaign(tmp_path, cases, 3, ["hoa"])
    assert min(agreed["all", "cases", verdict] for verdict in ("holds", "violated")) > 0.25 * cases


@pytest.mark.parametrize("cases", [100, pytest.param(2000, marks=pytest.mark.sweep)])
def test_verdicts_on_promela_are_spots_under_fairness_pruning_and_reduction(cases, tmp_path):
    agreed = campaign(tmp_path, cases, 4, ["promela"])
    features = [("process fairness", fair) for fair in ("none", "weak", "strong")]
    features += [
        (feature, state) for feature in ("pruning", "reduction") for state in ("on", "off")
    ]
    assert all(agreed[*each, "holds"] and agreed[*each, "violated"] for each in features)
    counted = {(feature, value) for feature, value, _ in agreed}
    assert counted >= {
        *(("Promela with", each) for each in get_args(Feature)),
        *(("property", each) for each in get_args(Form)),
        ("Promela with", "observed label on a jump"),
        ("Promela with", "remote reference in a receive"),
        ("Promela with", "idle data"),
        ("Promela with", "a local channel"),
        *(("reduced by", each) for each in ("ample sets", "slicing", "symmetry")),
        ("reduced by", "ample sets, under fairness"),
        ("reduced by", "symmetry, with postponed exits"),
        ("fault met", "in a step"),
        ("fault met", "in an atom"),
        ("asked again", "beside other properties"),
        ("asked again", "under other flags"),
    }
    assert agreed["pruned states", "by an abstraction", "holds"] > cases // 25


def test_a_case_depends_on_its_seed_and_number_alone():
    kinds = ["kripke", "hoa", "promela"]
    assert next(random_cases(5, 9, kinds)) == next(random_cases(5, 9, kinds))
    others = [next(random_cases(5, 10, kinds)), next(random_cases(6, 9, kinds))]
    assert len({*islice(random_cases(5, 9, kinds), 2), *others}) == 4


def test_the_cases_include_the_rare_shapes():
    cases = first_cases(2000, ["kripke", "hoa"])
    structures = [case.subject for case in cases]
    assert any(len(atoms_of(case.goal)) > 64 for case in cases)
    assert sum(not Relaxation(negate(case.goal)).exact for case in cases) > 30
    assert any((each.fair_sets or 0) > 64 for each in structures)
    assert any(len(each.states) > 1000 for each in structures)
    assert any(len(each.initial) > 1 for each in structures)
    assert any(not state.edges for each in structures for state in each.states)


class Blocks:
    """A structure as a Python model, with the quotient by a random partition as its abstraction."""

    def __init__(self, structure, random):
        self.structure, self.atoms = structure, structure.atoms
        count = len(structure.states)
        self.block = [random.choice([state, state, state // 2]) for state in range(count)]

    def initial(self):
        return list(self.structure.initial)

    def successors(self, state):
        return [target for target, _ in self.structure.states[state].edges]

    def labels(self, state):
        return self.structure.states[state].labels

    def abstraction(self):
        return Quotient(self)


class Quotient:
    def __init__(self, model):
        self.model = model

    def members(self, block):
        return [state for state, own in enumerate(self.model.block) if own == block]

    def project(self, state):
        return self.model.block[state]

    def successors(self, block):
        return [
            self.project(t) for s in self.members(block) for t in self.model.successors(s) or [s]
        ]

    def labels(self, block):
        values = {
            atom: {atom in self.model.labels(state) for state in self.members(block)}
            for atom in self.model.atoms
        }
        return {atom: found.pop() if len(found) == 1 else None for atom, found in values.items()}


@pytest.mark.parametrize("cases", [400, pytest.param(5000, marks=pytest.mark.sweep)])
def test_verdicts_on_python_models_pruned_by_their_own_abstraction_are_spots(cases):
    from lazymc.oracles.spot import decide

    pruned = 0
    for number, case in enumerate(first_cases(cases, ["kripke"])):
        if len(case.subject.states) > 100:
            continue
        model = Blocks(case.subject, Random(number))
        result = lazymc.check(model, str(case.goal), **vars(case.options) | {"prune": True})
        view = View(load(model), atoms_of(case.goal))
        assert result.verdict == decide(view, whole(view, 100), case.goal, 100).verdict, number
        pruned += any(guide.pruned_states for guide in result.stats.guides[1:])
    assert pruned > cases // 20


@pytest.mark.parametrize(("operators", "name"), [("past", "past operators"), ("psl", "PSL")])
def test_verdicts_of_formulas_beyond_ltl_are_spots(operators, name, tmp_path):
    tally = run_campaign(Plan(200, 3, folder=str(tmp_path), seconds=15, operators=[operators]))
    # Spot needs minutes for one of the SEREs.
    assert all(each.comparison.reason.startswith("Spot gave no") for each in tally.findings)
    assert tally.outcomes["agree"] >= 199
    assert min(tally.agreed["formula with", name, each] for each in ("holds", "violated")) > 50
