"""A formula as Spot takes it.

Spot has no past operators. So each `Y f` becomes a new atom h, and `!h & G (X h <-> f)` defines it
(Kesten, Pnueli and Raviv, ICALP 1998). A model leaves such atoms free, and on each of its runs they
have just one set of values that meets the definitions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import spot

from lazymc.errors import LimitReached
from lazymc.ltl.terms import BOUNDED, PAST, REPETITIONS, Op, Term, subterms

_MOST_DEPTH = 1000  # Spot recurses on a formula
_UNBOUNDED: int = spot.formula.unbounded()
# Spot 2.13 takes `1 & a[*]` for `1`, so there it gets another spelling of true.
_ANY = spot.formula("any | !any")
_BUILDERS = {
    Op.TRUE: spot.formula.tt,
    Op.FALSE: spot.formula.ff,
    Op.NOT: spot.formula.Not,
    Op.NEXT: spot.formula.X,
    Op.EVENTUALLY: spot.formula.F,
    Op.ALWAYS: spot.formula.G,
    Op.AND: lambda *parts: spot.formula.And(parts),
    Op.OR: lambda *parts: spot.formula.Or(parts),
    Op.IMPLIES: spot.formula.Implies,
    Op.EQUIV: spot.formula.Equiv,
    Op.XOR: spot.formula.Xor,
    Op.UNTIL: spot.formula.U,
    Op.WEAK_UNTIL: spot.formula.W,
    Op.RELEASE: spot.formula.R,
    Op.STRONG_RELEASE: spot.formula.M,
    Op.CLOSURE: spot.formula.Closure,
    Op.SOME_MATCH: spot.formula.EConcat,
    Op.EVERY_MATCH: spot.formula.UConcat,
    Op.CONCATENATION: lambda *parts: spot.formula.Concat(parts),
    Op.FUSION: lambda *parts: spot.formula.Fusion(parts),
    Op.UNION: lambda *parts: spot.formula.OrRat(parts),
    Op.INTERSECTION: lambda *parts: spot.formula.AndRat(parts),
    Op.BOTH: lambda *parts: spot.formula.AndNLM([_ANY if x.is_tt() else x for x in parts]),
    Op.FIRST_MATCH: spot.formula.first_match,
}


class Sides(NamedTuple):
    """What a run satisfies where the formula holds, and where it fails."""

    holds: Any
    fails: Any


def name_of(bit: int) -> str:
    return f"p{bit}"


def sides_of(formula: Term, atoms: Sequence[str]) -> Sides:
    """Raises `LimitReached` for what is too large for Spot."""
    bits = {name: bit for bit, name in enumerate(atoms)}
    built: dict[Term, Any] = {}
    depths: dict[Term, int] = {}
    definitions: list[Any] = []
    for term in subterms(formula):
        depths[term] = 1 + max((depths[arg] for arg in term.args), default=0)
        if depths[term] > _MOST_DEPTH:
            raise LimitReached(f"the formula is nested more than {_MOST_DEPTH:,} deep")
        args = [built[arg] for arg in term.args]
        if term.op is Op.ATOM:
            built[term] = spot.formula.ap(name_of(bits[term.text]))
        elif term.op in PAST:
            built[term] = _past(term.op, args, definitions)
        elif term.op in BOUNDED or term.op in REPETITIONS:
            built[term] = _counted(term, *args)
        else:
            built[term] = _BUILDERS[term.op](*args)
    sides = built[formula], spot.formula.Not(built[formula])
    return Sides(*(spot.formula.And([side, *definitions]) for side in sides))


def _counted(term: Term, body: Any) -> Any:
    low, high = term.bounds
    if max(low, high or 0) >= _UNBOUNDED:
        raise LimitReached(f"it takes no bound above {_UNBOUNDED - 1}")
    most = _UNBOUNDED if high is None else high
    if term.op in REPETITIONS:
        repeat = spot.formula.Star if term.op is Op.REPETITION else spot.formula.FStar
        # Spot 2.13 takes `a[*2..][*]` for `a[*]`, so there the empty repetition is set apart.
        if not low and most and body.kind() in (spot.op_Star, spot.op_FStar) and body.min() > 1:
            return spot.formula.OrRat([repeat(body, 0, 0), repeat(body, 1, most)])
        return repeat(body, low, most)
    return (spot.formula.G if term.op is Op.BOUNDED_ALWAYS else spot.formula.F)(low, most, body)


def _past(op: Op, args: list[Any], definitions: list[Any]) -> Any:
    make, earlier = spot.formula, spot.formula.ap(f"h{len(definitions)}")
    match op:
        case Op.ONCE:
            now = make.Or([args[0], earlier])
        case Op.HISTORICALLY:
            now = make.And([args[0], earlier])
        case Op.SINCE:
            now = make.Or([args[1], make.And([args[0], earlier])])
        case Op.TRIGGERED:
            now = make.And([args[1], make.Or([args[0], earlier])])
        case _:
            now = args[0]
    starts_false = op in (Op.YESTERDAY, Op.ONCE, Op.SINCE)
    definitions.append(make.Not(earlier) if starts_false else earlier)
    definitions.append(make.G(make.Equiv(make.X(earlier), now)))
    return earlier if op in (Op.YESTERDAY, Op.WEAK_YESTERDAY) else now
