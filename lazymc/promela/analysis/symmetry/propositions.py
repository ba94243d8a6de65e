"""Joins the atoms of a formula into expressions, which may be symmetric where no atom is.

G !(P[0]@cs && P[1]@cs)         the two atoms may be exchanged
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from lazymc.ltl.safety import is_invariant
from lazymc.ltl.terms import Op, Term, always, apply, conjoin, conjuncts, subterms
from lazymc.promela import ir

_LARGEST = 2_000
_DEEPEST = 50


def propositions_of(formula: Term, atoms: Mapping[str, ir.Expr]) -> dict[str, ir.Expr]:
    """The largest parts without temporal operators; none if they are single atoms, or too large."""
    formula = _with_one_invariant(formula)
    found = [] if formula.temporal else [formula]
    for term in filter(lambda term: term.temporal, subterms(formula)):
        parts = [arg for arg in term.args if not arg.temporal]
        joined = term.op in (Op.AND, Op.OR) and len(parts) > 1
        found += [apply(term.op, *parts)] if joined else parts
    conditions = {}
    for term in found if any(term.args for term in found) else ():
        if (condition := _condition(term, atoms)) is None:
            return {}
        conditions[str(term)] = condition
    return conditions


def _with_one_invariant(formula: Term) -> Term:
    """`G a & G b` is `G (a & b)`, which may be symmetric where neither part is."""
    parts = conjuncts(formula)
    bodies = [part.args[0] for part in parts if is_invariant(part)]
    if len(bodies) < 2 or is_invariant(formula):
        return formula
    return conjoin(always(conjoin(*bodies)), *(part for part in parts if not is_invariant(part)))


def _condition(proposition: Term, atoms: Mapping[str, ir.Expr]) -> ir.Expr | None:
    """A formula without temporal operators as one expression; None if that would be too large."""
    built: dict[Term, ir.Expr] = {}
    sizes, depths = Counter[Term](), Counter[Term]()
    for term in subterms(proposition):
        sizes[term] = 1 + sum(sizes[arg] for arg in term.args)
        depths[term] = len(term.args).bit_length() + max([0, *(depths[arg] for arg in term.args)])
        if sizes[term] > _LARGEST or depths[term] > _DEEPEST:
            return None
        parts = [built[arg] for arg in term.args]
        if term.op in (Op.NOT, Op.IMPLIES, Op.EQUIV, Op.XOR):
            parts[0] = ir.Binary("==", parts[0], ir.Const(0))
        if term.op in (Op.EQUIV, Op.XOR):
            parts[1] = ir.Binary("==", parts[1], ir.Const(0))
        sign = {Op.AND: "&&", Op.EQUIV: "==", Op.XOR: "!="}.get(term.op, "||")
        while len(parts) > 1:
            parts = [*parts[2:], ir.Binary(sign, parts[0], parts[1])]
        if term.op is Op.ATOM:
            parts = [atoms[term.text]]
        built[term] = parts[0] if parts else ir.Const(int(term.op is Op.TRUE))
    return built[proposition]
