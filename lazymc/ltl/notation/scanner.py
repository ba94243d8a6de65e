"""Splits a formula into operators and operands, so that the parser sees only logic."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

from lazymc.ltl.notation.extents import Extents
from lazymc.ltl.notation.lexemes import FormulaError
from lazymc.ltl.notation.operands import Prefix, Scanned, Symbol, operand, proposition
from lazymc.ltl.notation.propositions import Propositions
from lazymc.ltl.notation.words import Words
from lazymc.ltl.terms import PAST_WORDS, Op, Term, apply
from lazymc.ltl.vocabulary import Vocabulary

Dialect = Literal["spot", "spin"]

_WITH_BOUNDS: dict[object, Op] = {
    Op.NEXT: Op.BOUNDED_NEXT,
    Op.EVENTUALLY: Op.BOUNDED_EVENTUALLY,
    Op.ALWAYS: Op.BOUNDED_ALWAYS,
}
_OTHER_STATE: dict[object, str] = {
    Op.NEXT: "next",
    Op.YESTERDAY: "previous",
    Op.WEAK_YESTERDAY: "previous",
}


class Scanner:
    """`read_macro` parses what a macro stands for; without it, no macro is expanded."""

    def __init__(
        self,
        text: str,
        vocabulary: Vocabulary,
        dialect: Dialect,
        read_macro: Callable[[str], Term] | None,
    ) -> None:
        self.words = Words(text, vocabulary, expands=read_macro is not None)
        self.propositions = Propositions(self.words, read_macro)
        self._extents = Extents(self.words, bitwise=vocabulary.expressions and dialect == "spin")

    def symbols(self) -> Iterator[Symbol]:
        index, last = 0, len(self.words.lexemes) - 1
        if self._extents.is_bitwise(0, last):
            yield proposition(self._extents, self.propositions, 0, last)
            return
        while index < last:
            found, index = self._operand(index)
            yield from found
            complete = isinstance(found[-1].value, Term)
            while complete and index < last:
                symbol, index = self._operator(index)
                yield symbol
                complete = symbol.value == ")"

    def bare_operands(self) -> Iterator[str]:
        """Each comparison or sum that follows `[]` or `<>` with no brackets round it."""
        words, extents = self.words, self._extents
        for index in range(1, len(words.lexemes)):
            if words.op(index - 1) in (Op.ALWAYS, Op.EVENTUALLY) and not words.is_name(index - 1):
                stop = extents.expression_end(index)
                if stop > extents.prefixed_end(index):
                    yield words.written(index, stop)

    def _operator(self, index: int) -> tuple[Symbol, int]:
        words = self.words
        kind, text, start, end = words.lexemes[index]
        if words.starts_with_infix(index):
            return Symbol(*words.split(index)), index
        op = words.op(index) or (PAST_WORDS.get(text) if kind == "word" else None)
        self._refuse_bounded_past(index)
        value = op or (words.written(index, index + 1) if kind == "quoted" else text)
        return Symbol(value, start, end), index + 1

    def _refuse_bounded_past(self, index: int) -> None:
        words = self.words
        if words.lexemes[index].text in PAST_WORDS and words.signs[index + 1] == "[":
            stop = words.closers[index + 1] + 1
            if words.begins_operand(stop):
                remedy = "use Y, or say it forwards with F[m:n], G[m:n] or PSL"
                raise words.error(index, stop, "a past operator takes no bounds", remedy)

    def _operand(self, index: int) -> Scanned:
        words = self.words
        if words.signs[index] == "{":
            from lazymc.ltl.notation.seres import braced

            return braced(self._extents, self.propositions, index)
        self._refuse_bounded_past(index)
        found, index = operand(self._extents, self.propositions, index)
        op, start, _ = found[-1]
        if op in _WITH_BOUNDS and words.signs[index] == "[":
            from lazymc.ltl.notation.bounds import step_bounds

            bounds = step_bounds(words, index, is_next=op is Op.NEXT)
            bounded = Prefix(partial(apply, _WITH_BOUNDS[op], bounds=bounds)) if bounds else op
            index = words.closers[index] + 1
            found[-1] = Symbol(bounded, start, words.lexemes[index - 1].end)
        other = _OTHER_STATE.get(op)
        if other and words.vocabulary.expressions and self._extents.mixes_states(index):
            raise FormulaError(
                f"a formula cannot compare a value in the {other} state with one in this state",
                start,
                words.lexemes[self._extents.expression_end(index) - 1].end,
                f"keep the old value in a variable; if both are meant in the {other} state, "
                "bracket the whole comparison",
            )
        return found, index
