"""What pruning saves on models/transfer.txt, for the literature's formulas that hold on it.

The formulas have no meaning of their own here, so their atoms are given the model's propositions
in a few seeded ways.
"""

from pathlib import Path
from random import Random

from common import print_table

import lazymc
from lazymc.load import load
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import atom, atoms_of, substituted
from lazymc.oracles.spot import literature

MODEL = Path(__file__).parent.parent / "models" / "transfer.txt"
PROPOSITIONS = ["idle", "sending", "waiting", "acked", "lost", "failed", "busy"]
LEAST_STATES = 1000


def main() -> None:
    model, rows = load(MODEL), []
    for seed in range(3):
        names = Random(seed).sample(PROPOSITIONS, len(PROPOSITIONS))
        proofs = []
        for formula in map(parse, literature()):
            leaves = {atom(a): atom(names[k % len(names)]) for k, a in enumerate(atoms_of(formula))}
            result = lazymc.check(model, str(substituted(formula, leaves)), compare=True)
            if result and result.unpruned:
                proofs.append((result.stats.product_states, result.unpruned.product_states))
        halved = [plain for pruned, plain in proofs if 2 * pruned <= plain > 0]
        large = sum(plain >= LEAST_STATES for _, plain in proofs)
        rows.append([seed, len(proofs), len(halved), large, sum(n >= LEAST_STATES for n in halved)])
    print_table(["seed", "hold", "halved", "of 1,000 states or more", "halved"], rows)


if __name__ == "__main__":
    main()
