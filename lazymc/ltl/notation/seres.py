"""Parses what stands in braces: a SERE, as Spot spells and groups it, and the operator after it.

SPIN's `{ expression }` is the SERE of one step. `[=n]`, `[->n]` and `##n` are written out here.
"""

from __future__ import annotations

from functools import partial

from lazymc.ltl.notation.bounds import bound, bounds_between
from lazymc.ltl.notation.extents import Extents
from lazymc.ltl.notation.lexemes import FormulaError
from lazymc.ltl.notation.operands import Prefix, Scanned, Symbol, operand, proposition
from lazymc.ltl.notation.propositions import Propositions
from lazymc.ltl.terms import SERE, TRUE, Bounds, Op, Term, apply, negate, subterms

MAX_DEPTH = 40
MAX_SIZE = 5_000

_DELAY = "##"
_PRECEDENCE: dict[object, int] = {
    Op.CONCATENATION: 1,
    Op.FUSION: 2,
    _DELAY: 3,
    **dict.fromkeys([Op.IMPLIES, Op.EQUIV], 4),
    Op.UNION: 5,
    Op.XOR: 6,
    **dict.fromkeys([Op.INTERSECTION, Op.BOTH], 7),
}
_OF_ONE_STEP = {Op.UNION: Op.OR, Op.INTERSECTION: Op.AND, Op.BOTH: Op.AND}
_SUFFIXES = {"|": Op.EVERY_MATCH, "[]": Op.EVERY_MATCH, "<>": Op.SOME_MATCH}
_ONE_STEP = "only a condition on one state can stand here"


def braced(outside: Extents, propositions: Propositions, brace: int) -> Scanned:
    """A whole operand, or else the prefix operator that `{r} |->` and its like amount to."""
    words = outside.words
    sere, index = _Parser(outside, propositions, brace).braced(), words.closers[brace] + 1
    value: Prefix | Term
    sign = words.signs[index]
    if sign in _SUFFIXES and words.signs[index + 1] == "->":
        if words.written(index + 1, index + 2)[0] in "=⇒⟹":
            sere = _joined(Op.CONCATENATION, [sere, TRUE])
        value, index = Prefix(partial(apply, _SUFFIXES[sign], sere), is_loose=True), index + 2
    elif sign == "(":
        value = Prefix(partial(apply, Op.EVERY_MATCH, sere))
    else:
        closed = apply(Op.SOME_MATCH, sere, TRUE) if sign == "!" else apply(Op.CLOSURE, sere)
        value, index = closed if sere.temporal else sere, index + (sign == "!")
    return [Symbol(value, words.lexemes[brace].start, words.lexemes[index - 1].end)], index


class _Parser:
    def __init__(self, outside: Extents, propositions: Propositions, brace: int) -> None:
        self._words = words = outside.words
        self._signs = words.signs
        self._propositions = propositions
        self._index = brace
        self._depth = 0
        if brace not in words.closers:
            raise words.error(brace, brace + 1, "this '{' is never closed", "add a '}'")
        self._extents = Extents(words, bitwise=outside.bitwise, in_sere=True)

    def braced(self) -> Term:
        first = self._index
        sere = self._bracketed("}")
        depths, sizes = dict[Term, int](), dict[Term, int]()
        for term in subterms(sere):
            own = len(term.args) - 1 if term.op is Op.FUSION else term.temporal
            depths[term] = own + max((depths[arg] for arg in term.args), default=0)
            sizes[term] = 1 + sum(sizes[arg] for arg in term.args)
        if depths[sere] > MAX_DEPTH:
            raise self._too_deep(first)
        if sizes[sere] > MAX_SIZE:
            cause = f"what stands in braces may come to at most {MAX_SIZE:,} operators and operands"
            raise self._words.error(first, first + 1, cause, "count repeated parts with [*n]")
        return sere

    def _too_deep(self, index: int) -> FormulaError:
        cause = f"what stands in braces may be nested at most {MAX_DEPTH} deep"
        return self._words.error(index, index + 1, cause, "flatten it, or check it in parts")

    def _bracketed(self, closer: str) -> Term:
        first, stop = self._index + 1, self._words.closers[self._index]
        if self._extents.is_bitwise(first, stop):
            found = proposition(self._extents, self._propositions, first, stop).value
            assert isinstance(found, Term)
        else:
            self._index = first
            found = self._expression(0)
            if self._index != stop:
                remedy = f"join the parts with an operator such as ;, | or &&, or add a '{closer}'"
                raise self._unexpected("an operator", remedy)
        self._index = stop + 1
        return found

    def _expression(self, loosest: int) -> Term:
        """Joins operands with the operators that bind at least this tightly."""
        self._depth += 1
        if self._depth > 3 * MAX_DEPTH:
            raise self._too_deep(self._index)
        first, parts = self._index, [self._repeated()]
        chain: Op | None = None
        """What `parts` are to be joined by."""
        while (op := self._infix()) and (level := _PRECEDENCE[op]) >= loosest:
            at = self._index
            if op != chain:
                parts, chain = [_joined(chain, parts) if chain else parts[0]], None
            if not isinstance(op, Op):
                delay = self._delay()
                parts = [_delayed(parts[0], delay, self._expression(level + 1))]
                continue
            self._index += 1
            parts.append(self._expression(level + (op not in (Op.IMPLIES, Op.EQUIV))))
            if op in (Op.INTERSECTION, Op.BOTH) and any(part.temporal for part in parts):
                self._refuse_bits(first)
            if op in SERE:
                chain = op
            elif any(part.temporal for part in parts):
                raise self._words.error(
                    at, at + 1, f"beside '{op.value}', {_ONE_STEP}", "use | or &&"
                )
            else:
                parts = [apply(op, *parts)]
        self._depth -= 1
        return _joined(chain, parts) if chain else parts[0]

    def _refuse_bits(self, first: int) -> None:
        """As bits, the `|` of `c | b && d[*2]` binds tighter than the `&&`; in a SERE, looser."""
        for at in self._words.outermost(first, self._index):
            if self._signs[at] in ("|", "^"):
                cause = f"this '{self._signs[at]}' could join SEREs or bits"
                raise self._words.error(at, at + 1, cause, "add brackets")

    def _infix(self) -> Op | str | None:
        sign, op = self._signs[self._index], self._words.op(self._index)
        if self._is_delay():
            return _DELAY
        if sign in (";", ":"):
            return Op(sign)
        if op is Op.AND:
            return Op.BOTH if sign == "&" else Op.INTERSECTION
        return Op.UNION if op is Op.OR else op if op in _PRECEDENCE else None

    def _is_delay(self) -> bool:
        return self._signs[self._index : self._index + 2] == ["#", "#"]

    def _delay(self) -> Bounds:
        """Of `##2`, `##N`, `##[1:3]`, `##[*]` or `##[+]`."""
        words, first = self._words, self._index + 2
        if self._signs[first] not in ("", "(", "["):
            raise words.error(self._index, first, "'##' needs a number of steps", "write ##1")
        self._index = stop = words.closers.get(first, first) + 1
        if self._signs[first] != "[":
            return (steps := bound(words, first, stop)), steps
        if self._signs[first + 1 : stop - 1] in (["*"], ["+"]):
            return int(self._signs[first + 1] == "+"), None
        return bounds_between(words, first + 1, stop - 1, (0, None))

    def _repeated(self) -> Term:
        if self._is_delay():
            waiting = _repetition(TRUE, self._delay())
            return _joined(Op.CONCATENATION, [waiting, self._expression(_PRECEDENCE[_DELAY] + 1)])
        found = TRUE if self._is_repetition() else self._primary()
        while self._is_repetition():
            found = self._repeat(found)
        return found

    def _is_repetition(self) -> bool:
        return self._signs[self._index] == "*" or self._extents.is_repetition(self._index)

    def _repeat(self, body: Term) -> Term:
        words, bracket = self._words, self._index
        self._index = words.closers.get(bracket, bracket) + 1
        if self._signs[bracket] == "*":
            return _repetition(body, (0, None))
        is_fused = self._signs[bracket + 1] == ":"
        kind, first, stop = self._signs[bracket + 1 + is_fused], bracket + 2 + is_fused, self._index
        if (kind == "+" and first < stop - 1) or (is_fused and kind not in ("*", "+")):
            remedy = "write [*m..n], [+], [:*m..n], [:+], [=m..n] or [->m..n]"
            raise words.error(bracket, stop, "this is no repetition", remedy)
        default: Bounds = {"+": (1, None), "->": (1, 1)}.get(kind, (0, None))
        bounds = bounds_between(words, first, stop - 1, default)
        if kind in ("*", "+"):
            return apply(Op.FUSED_REPETITION if is_fused else Op.REPETITION, body, bounds=bounds)
        if body.temporal:
            remedy = "write [*n] to repeat a sequence"
            raise words.error(bracket, stop, f"before '[{kind}', {_ONE_STEP}", remedy)
        waiting = _repetition(negate(body), (0, None))
        found = _repetition(apply(Op.CONCATENATION, waiting, body), bounds)
        return found if kind == "->" else apply(Op.CONCATENATION, found, waiting)

    def _primary(self) -> Term:
        words, first, negations = self._words, self._index, 0
        while True:
            at = self._index
            if self._signs[at] == "{" and at in words.closers:
                found = self._bracketed("}")
                break
            if words.lexemes[at][:2] == ("word", "first_match") and self._signs[at + 1] == "(":
                self._index += 1
                found = apply(Op.FIRST_MATCH, self._bracketed(")"))
                break
            if words.op(at) is Op.NOT and words.lexemes[at + 1].text == "first_match":
                negations, self._index = negations + 1, at + 1
                continue
            symbols, self._index = operand(self._extents, self._propositions, at)
            negations += sum(symbol.value is Op.NOT for symbol in symbols)
            if (last := symbols[-1].value) == "(":
                self._index -= 1
                last = self._bracketed(")")
            if isinstance(last, Term):
                found = last.args[0] if last.op is Op.CLOSURE else last
                break
            if last is not Op.NOT:
                self._index = at
                remedy = "put a proposition here; temporal operators belong outside the braces"
                raise self._unexpected("an operand", remedy)
        if found.temporal and (negations or found.op not in SERE):
            remedy = "a negation or a temporal operator belongs outside the braces"
            raise words.error(first, self._index, _ONE_STEP, remedy)
        return negate(found) if negations % 2 else found

    def _unexpected(self, wanted: str, remedy: str) -> FormulaError:
        words, index = self._words, self._index
        cause = f"expected {wanted}, found '{words.written(index, index + 1)}'"
        return words.error(index, index + 1, cause, remedy)


def _joined(op: Op, parts: list[Term]) -> Term:
    if op in _OF_ONE_STEP and not any(part.temporal for part in parts):
        return apply(_OF_ONE_STEP[op], *parts)
    return apply(op, *(each for part in parts for each in (part.args if part.op is op else [part])))


def _repetition(body: Term, bounds: Bounds) -> Term:
    return apply(Op.REPETITION, body, bounds=bounds)


def _delayed(left: Term, delay: Bounds, right: Term) -> Term:
    """`right` starts this many steps after the last of `left`."""
    low, high = delay
    if high == 0:
        return _joined(Op.FUSION, [left, right])
    if not (low or right.temporal):
        return apply(Op.FUSION, _joined(Op.CONCATENATION, [left, _repetition(TRUE, delay)]), right)
    gap = max(0, low - 1), high and high - 1
    later = _joined(Op.CONCATENATION, [left, *[_repetition(TRUE, gap)] * (high != 1), right])
    return later if low else apply(Op.UNION, apply(Op.FUSION, left, right), later)
