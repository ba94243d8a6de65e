"""Symbolic derivatives (Stanford, Veanes and Bjørner, PLDI 2021; section 5 of the GID paper).

The derivative of a term maps each term that can remain after one character to the predicate on
that character. Unions are split into separate targets, as by Antimirov, so `.*a.{100}` has about
100 states and not 2**100. Only under a complement is the choice made deterministic.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import TypeAlias

from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.terms import Term, Terms

Derivative: TypeAlias = dict[Term, int]


def derivative(terms: Terms, term: Term) -> Derivative:
    return trampoline(_derive(terms, term)) if term.derivative is None else term.derivative


def _derive(terms: Terms, term: Term) -> Call[Derivative]:
    needed = term.parts[:1] if term.kind == "concat" and not term.parts[0].nullable else term.parts
    inner: list[Derivative] = []
    for part in needed:
        inner.append((yield _derive(terms, part)) if part.derivative is None else part.derivative)
    steps: Iterable[tuple[Term, int]]
    if term.kind == "concat":
        steps = [(terms.concat(rest, term.parts[1]), mask) for rest, mask in inner[0].items()]
        steps += inner[1].items() if len(inner) == 2 else ()
    elif term.kind == "loop":
        again = terms.loop(term.parts[0], max(0, term.low - 1), term.high - 1)
        steps = [(terms.concat(rest, again), mask) for rest, mask in inner[0].items()]
    elif term.kind == "union":
        steps = [step for each in inner for step in each.items()]
    elif term.kind == "inter":
        steps = [(terms.inter(rests), mask) for rests, mask in _product(terms, inner)]
    elif term.kind == "complement":
        steps = _complement(terms, inner[0])
    else:
        steps = [(terms.epsilon, term.mask)]
    term.derivative = _collect(terms, steps)
    return term.derivative


def _product(terms: Terms, factors: list[Derivative]) -> list[tuple[tuple[Term, ...], int]]:
    possible = terms.minterms.everything
    for factor in factors:
        possible &= reduce(or_, factor.values(), 0)
    choices: list[tuple[tuple[Term, ...], int]] = [((), possible)]
    for factor in sorted(factors, key=len):
        choices = [
            ((*rests, rest), mask & guard)
            for rests, mask in choices
            for rest, guard in factor.items()
            if mask & guard
        ]
    return choices


def _complement(terms: Terms, inner: Derivative) -> list[tuple[Term, int]]:
    """The derivative of a complement: on each character, it excludes every target of `inner`."""
    blocks: dict[int, list[Term]] = {terms.minterms.everything: []}
    for rest, guard in inner.items():
        excluded = terms.complement(rest)
        for mask in [mask for mask in blocks if mask & guard]:
            if mask & ~guard:
                blocks[mask & ~guard] = blocks[mask].copy()
                blocks[mask & guard] = blocks.pop(mask)
            blocks[mask & guard].append(excluded)
    return [(terms.inter(exclusions), mask) for mask, exclusions in blocks.items()]


def _collect(terms: Terms, steps: Iterable[tuple[Term, int]]) -> Derivative:
    """Merges steps by target, and drops those that a step to a superset subsumes."""
    masks: Derivative = {}
    for rest, mask in steps:
        for target in rest.parts if rest.kind == "union" else (rest,):
            masks[target] = masks.get(target, 0) | mask
    masks.pop(terms.nothing, None)
    accepts_all = masks.get(terms.anything, 0)
    kept: Derivative = {}
    for target, mask in masks.items():
        if accepts_all and target is not terms.anything:
            mask &= ~accepts_all
        if target.wider is not None:
            for wider in target.supersets():
                mask &= ~masks.get(wider, 0)
        if mask:
            kept[target] = mask
    return kept
