"""Tells from its form whether every violation of a formula has a bad prefix (Sistla, 1994)."""

from __future__ import annotations

from lazymc.ltl.terms import Op, Term, subterms

_PROMISING = (Op.EVENTUALLY, Op.UNTIL, Op.STRONG_RELEASE)
_LASTING = (Op.ALWAYS, Op.WEAK_UNTIL, Op.RELEASE)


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
        safe[term] = itself and term.op not in _PROMISING, negation and term.op not in _LASTING
    return safe[formula][0]


def is_invariant(formula: Term) -> bool:
    """Whether it is `G p` or `!F p`, with no temporal operator in p."""
    if formula.op is Op.NOT and formula.args[0].op is Op.EVENTUALLY:
        return not formula.args[0].args[0].temporal
    return formula.op is Op.ALWAYS and not formula.args[0].temporal
