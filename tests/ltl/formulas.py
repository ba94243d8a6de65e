"""Seeded random formulas and lassos, and the literature's formulas."""

from lazymc.ltl.parser import parse
from lazymc.ltl.terms import FALSE, TRUE, Op, always, apply, atom, eventually, negate
from lazymc.oracles.random_operators import Additions

UNARY = [Op.NOT, Op.NEXT, Op.EVENTUALLY, Op.EVENTUALLY, Op.ALWAYS, Op.ALWAYS]
BINARY = [Op.AND, Op.OR] * 3 + [Op.UNTIL, Op.RELEASE] * 2
BINARY += [Op.IMPLIES, Op.EQUIV, Op.XOR, Op.WEAK_UNTIL, Op.STRONG_RELEASE]


def random_formula(random, size, atoms="abc", fairness=0.1):
    if size <= 1:
        if random.random() < 0.03:
            return random.choice([TRUE, FALSE])
        leaf = atom(random.choice(atoms))
        leaf = negate(leaf) if random.random() < 0.3 else leaf
        if random.random() < fairness:
            return random.choice([always(eventually(leaf)), eventually(always(leaf))])
        return leaf
    if size == 2 or random.random() < 0.4:
        return apply(random.choice(UNARY), random_formula(random, size - 1, atoms, fairness))
    left = random.randint(1, size - 2)
    parts = [random_formula(random, n, atoms, fairness) for n in (left, size - 1 - left)]
    return apply(random.choice(BINARY), *parts)


def beyond_ltl(random, kinds, atoms="abc"):
    """With past operators, or bounds and PSL, as `kinds` says."""
    return Additions(random, atoms, kinds).to(random_formula(random, random.randint(1, 6), atoms))


def random_steps(random, length, atoms="abc"):
    return [{name for name in atoms if random.random() < 0.5} for _ in range(length)]


def random_lasso(random, atoms="abc"):
    prefix = random_steps(random, random.randint(0, 3), atoms)
    return prefix, random_steps(random, random.randint(1, 4), atoms)


def literature():
    """The patterns of Dwyer et al., Etessami and Holzmann, Somenzi and Bloem, and two more sets."""
    import spot.gen as gen

    sets = [gen.LTL_DAC_PATTERNS, gen.LTL_EH_PATTERNS, gen.LTL_SB_PATTERNS]
    sets += [gen.LTL_P_PATTERNS, gen.LTL_HKRSS_PATTERNS]
    return [parse(str(formula)) for formula in gen.ltl_patterns(*sets)]
