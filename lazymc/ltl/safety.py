"""Tells from its form whether every violation of a formula has a bad prefix (Sistla, 1994)."""

from __future__ import annotations

from lazymc.ltl.terms import MATCHING, REPETITIONS, Op, Term, subterms

_PROMISING = (Op.EVENTUALLY, Op.UNTIL, Op.STRONG_RELEASE, Op.BOUNDED_EVENTUALLY, Op.SOME_MATCH)
_LASTING = (Op.ALWAYS, Op.WEAK_UNTIL, Op.RELEASE, Op.BOUNDED_ALWAYS, Op.EVERY_MATCH, Op.CLOSURE)


def is_safety(formula: Term) -> bool:
    """Whether it promises nothing for an unbounded future, once negations are pushed inwards."""
    safe: dict[Term, tuple[bool, bool]] = {}
    """For each term: whether it is such a formula, and whether its negation is."""
    for term in subterms(formula):
        args = [safe[arg] for arg in term.args]
        if term.op in (Op.NOT, Op.IMPLIES):
            args[0] = args[0][::-1]
        itself, negation = all(a for a, _ in args), all(b for _, b in args)
        if term.op in (Op.EQUIV, Op.XOR):
            itself = negation = itself and negation
        promises, lasts = term.op in _PROMISING, term.op in _LASTING
        if (promises or lasts) and _is_bounded(term):
            promises = lasts = False
        safe[term] = itself and not promises, negation and not lasts
    return safe[formula][0]


def _is_bounded(term: Term) -> bool:
    if term.op not in MATCHING:
        return term.bounds[1] is not None
    loops = (each for each in subterms(term.args[0]) if each.op in REPETITIONS)
    return all(loop.bounds[1] is not None for loop in loops)


def is_invariant(formula: Term) -> bool:
    """Whether it is `G p` or `!F p`, with no temporal operator in p."""
    if formula.op is Op.NOT and formula.args[0].op is Op.EVENTUALLY:
        return not formula.args[0].args[0].temporal
    return formula.op is Op.ALWAYS and not formula.args[0].temporal
