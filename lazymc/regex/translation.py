"""Turns an expression as it was written into a term over minterms."""

from __future__ import annotations

from math import inf

from lazymc.regex.charsets import Minterms
from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.syntax import Regex
from lazymc.regex.terms import Term, Terms


def translate(regex: Regex, terms: Terms, minterms: Minterms) -> Term:
    translated: dict[Regex, Term] = {}

    def term_of(regex: Regex) -> Call[Term]:
        if regex in translated:
            return translated[regex]
        parts = []
        for part in _operands(regex):
            parts.append((yield term_of(part)))
        if regex.kind == "chars":
            term = terms.chars(minterms.mask(regex.chars))
        elif regex.kind == "concat":
            term = terms.epsilon
            for head in reversed(parts):
                term = terms.concat(head, term)
        elif regex.kind == "loop":
            term = terms.loop(parts[0], regex.low, inf if regex.high is None else regex.high)
        elif regex.kind == "complement":
            term = terms.complement(parts[0])
        else:
            term = terms.union(parts) if regex.kind == "union" else terms.inter(parts)
        translated[regex] = term
        return term

    return trampoline(term_of(regex))


def _operands(regex: Regex) -> list[Regex]:
    """Flattens a chain of one associative operator, which would otherwise cost quadratic time."""
    if regex.kind not in ("concat", "union", "inter"):
        return list(regex.parts)
    operands, opened, work = [], set(), [regex]
    while work:
        part = work.pop()
        if part.kind == regex.kind and part not in opened:
            opened.add(part)
            work += reversed(part.parts)
        else:
            operands.append(part)
    return operands
