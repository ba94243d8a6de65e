"""Scans one operand of a formula or of a SERE, with the negations before it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from lazymc.ltl.notation.extents import Extents
from lazymc.ltl.notation.propositions import Propositions
from lazymc.ltl.terms import Op, Term, apply


class Prefix(NamedTuple):
    """A prefix operator that has bounds or a SERE of its own."""

    applied_to: Callable[[Term], Term]
    is_loose: bool = False
    """Whether its operand reaches as far to the right as it can."""


class Symbol(NamedTuple):
    """An operator, a finished operand, or the text of a bracket or of something out of place."""

    value: Op | Prefix | Term | str
    start: int
    end: int


Scanned = tuple[list[Symbol], int]
"""Symbols, and the index after them. They are a whole operand if the last is a term."""


def operand(extents: Extents, propositions: Propositions, index: int) -> Scanned:
    words = extents.words
    signs, (kind, text, start, end) = words.signs, words.lexemes[index]
    if extents.starts_with_prefix(index):
        return [Symbol(*words.split(index))], index
    if (op := words.op(index)) and not words.is_name(index) and text not in ("!", "~"):
        if op not in (Op.TRUE, Op.FALSE):
            return [Symbol(op, start, end)], index + 1
        if signs[index + 1] not in extents.infix or extents.expression_end(index) == index + 1:
            return [Symbol(apply(op), start, end)], index + 1
    if kind == "quoted":
        return [Symbol(propositions.quoted(index), start, end)], index + 1

    core = index
    while signs[core] == "!" or (signs[core] == "~" and not extents.bitwise):
        core += 1
    negations = [Symbol(Op.NOT, *words.lexemes[i][2:]) for i in range(index, core)]
    stop = extents.expression_end(core)
    if stop == core:
        return negations or [Symbol(text, start, end)], max(core, index + 1)
    if words.vocabulary.expressions and stop > extents.value_end(core):
        if extents.ambiguous and "~" in signs[index:core]:
            remedy = "write !(...) for logic, or (~x) for the bits of x"
            raise words.error(index, index + 1, "this '~' could be logic or arithmetic", remedy)
        return [proposition(extents, propositions, index, stop)], stop
    if words.closers.get(core) == stop - 1 and not extents.is_expression(core):
        extents.refuse_number_beside_logic(core, stop)
        return [*negations, Symbol("(", *words.lexemes[core][2:])], core + 1
    if negations and words.op(core) in (Op.TRUE, Op.FALSE):
        return negations, core
    return [*negations, proposition(extents, propositions, core, stop)], stop


def proposition(extents: Extents, propositions: Propositions, first: int, stop: int) -> Symbol:
    extents.refuse_number_beside_logic(first, stop)
    lexemes = extents.words.lexemes
    return Symbol(propositions.between(first, stop), lexemes[first].start, lexemes[stop - 1].end)
