"""Product states that lazymc expands, against the product with Spot's minimised automaton.

    python benchmarks/automaton_size.py

Each of the literature's formulas, and each negation, is checked on seeded random Kripke structures
with pruning off. Only properties that hold are counted, since a search that finds a violation stops
early. Spot's product is counted in two ways: as lazymc pairs states, with the automaton having read
the model state's letter, and as `spot.product` does, one letter earlier.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from functools import cache
from random import Random
from statistics import geometric_mean, quantiles

import spot
from common import print_table
from spot import gen

import lazymc

SETS = {
    "Dwyer et al.": gen.LTL_DAC_PATTERNS,
    "Etessami and Holzmann": gen.LTL_EH_PATTERNS,
    "Somenzi and Bloem": gen.LTL_SB_PATTERNS,
    "Pelánek": gen.LTL_P_PATTERNS,
    "Holeček et al.": gen.LTL_HKRSS_PATTERNS,
}
STATES = 40
ATTEMPTS = 40


@dataclass
class Kripke:
    atoms: list[str]
    targets: list[list[int]]
    true: list[set[str]]

    def initial(self) -> list[int]:
        return [0]

    def successors(self, state: int) -> list[int]:
        return self.targets[state]

    def labels(self, state: int) -> set[str]:
        return self.true[state]


def random_kripke(random: Random, atoms: list[str]) -> Kripke:
    """Each atom has a bias of its own: with even odds, hardly any property would hold."""
    odds = {name: random.choice([0, 0.05, 0.2, 0.5, 0.8, 0.95, 1]) for name in atoms}
    targets = [random.sample(range(STATES), random.randint(1, 3)) for _ in range(STATES)]
    true = [{name for name in atoms if random.random() < odds[name]} for _ in range(STATES)]
    return Kripke(atoms, targets, true)


def as_automaton(model: Kripke, bdds: spot.bdd_dict) -> spot.twa_graph:
    graph = spot.make_twa_graph(bdds)
    graph.new_states(STATES)
    label = cache(lambda text: spot.formula_to_bdd(spot.formula(text), bdds, graph))
    for state, true in enumerate(model.true):
        letter = label(" & ".join("!" * (name not in true) + name for name in model.atoms))
        for target in model.targets[state]:
            graph.new_edge(state, target, letter)
    return graph


def ratios(formula: spot.formula, models: int) -> list[tuple[float, float]]:
    """For each model on which `formula` holds: our states over Spot's, counted in both ways."""
    automaton = spot.translate(spot.formula.Not(formula), "small", "high")
    atoms = sorted(str(name) for name in spot.atomic_prop_collect(formula))
    random, found = Random(str(formula)), []
    for _ in range(ATTEMPTS):
        model = random_kripke(random, atoms)
        product = spot.product(as_automaton(model, automaton.get_dict()), automaton)
        if not product.is_empty():
            continue
        pairs = product.get_product_states()
        after = {(pairs[edge.src][0], pairs[edge.dst][1]) for edge in product.edges()}
        result = lazymc.check(model, str(formula), prune=False)
        if result.verdict != "holds":
            raise SystemExit(f"Spot and lazymc disagree on {formula}")
        ours = max(1, result.stats.product_states)
        found.append((ours / max(1, len(after)), ours / product.num_states()))
        if len(found) == models:
            break
    return found


def row(name: str, formulas: list[tuple[float, ...]]) -> list[object]:
    after, before = zip(*formulas, strict=True)
    deciles = quantiles(after, n=10, method="inclusive")
    figures = [geometric_mean(after), min(after), deciles[4], deciles[8], max(after)]
    return [name, len(formulas), *(f"{f:.2f}" for f in [*figures, geometric_mean(before)])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--models", type=int, default=6, help="for each formula (default: 6)")
    models = parser.parse_args().models
    rows, everything = [], []
    for name, patterns in SETS.items():
        formulas = [f for g in gen.ltl_patterns(patterns) for f in (g, spot.formula.Not(g))]
        measured = filter(None, (ratios(formula, models) for formula in formulas))
        means = [tuple(map(geometric_mean, zip(*found, strict=True))) for found in measured]
        everything += means
        rows.append(row(name, means))
    header = ["Formulas", "Counted", "Geometric mean", "Least", "Median", "90%", "Most"]
    print_table([*header, "Mean against `spot.product`"], [*rows, row("All", everything)])


if __name__ == "__main__":
    main()
