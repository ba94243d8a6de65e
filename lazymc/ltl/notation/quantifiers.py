"""Writes out `forall` and `exists`, as a preprocessor would.

    forall i in 0..1: G P[i + 1]@ok        ((G P[1]@ok) && (G P[2]@ok))

The formula after the colon reaches as far to the right as it can.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress

from lazymc.errors import InputError
from lazymc.ltl.notation.constants import value_if_constant, value_of
from lazymc.ltl.notation.lexemes import FormulaError, Lexeme, spell
from lazymc.ltl.notation.words import Words
from lazymc.ltl.terms import FALSE, PAST_WORDS, TRUE, WORDS, Op, Term, apply, negate, subterms

MAX_INSTANCES = 10_000
MAX_LEXEMES = 500_000
MAX_NESTING = 50

_JOINED_BY = {"forall": ("&&", "true"), "exists": ("||", "false")}
_Values = Mapping[str, int]


class Expansion:
    """Raises `FormulaError`, with offsets into the text as it was written."""

    def __init__(self, words: Words) -> None:
        self._words = words
        self._pieces: list[str] = []
        self._starts = [0]
        """Where each piece starts in the expansion."""
        self._origins: list[Lexeme] = []
        self._instances = self._lexemes = 0
        self.has_quantifier = False
        self.value_starts: set[int] = set()
        """Where the values of the variables start in the expansion."""
        self._copy(0, len(words.lexemes) - 1, {}, 0)
        self.text = "".join(self._pieces) if self.has_quantifier else words.text

    def as_written(self, error: FormulaError) -> FormulaError:
        """Moves an error in `text` to the lexemes that it came from."""
        if not self.has_quantifier:
            return error
        first, last = (
            self._origins[bisect_right(self._starts, offset, hi=len(self._origins)) - 1]
            for offset in (error.start, max(error.start, error.end - 1))
        )
        return FormulaError(error.cause, first.start, max(first.end, last.end), error.remedy)

    def _add(self, piece: str, origin: int) -> None:
        self._pieces.append(piece)
        self._starts.append(self._starts[-1] + len(piece))
        self._origins.append(self._words.lexemes[origin])

    def _copy(self, index: int, stop: int, values: _Values, nesting: int) -> None:
        words, stops = self._words, [stop]
        """The ends of the brackets that are open."""
        while index < stop:
            if index == stops[-1]:
                stops.pop()
            if header := self._header(index, stops[-1]):
                self._quantify(index, *header, stops[-1], values, nesting + 1)
                index = stops[-1]
                continue
            self._refuse_hidden_variable(index, values)
            last, piece = index, words.written(index, index + 1)
            if self._is_variable(index, values):
                piece = _literal(values[words.lexemes[index].text])
                self.value_starts.add(self._starts[-1])
            elif values and (cell := self._constant_index(index, values)) is not None:
                last, piece = words.closers[index], f"[{cell}]"
            elif index in words.closers:
                stops.append(words.closers[index])
            is_spaced = words.lexemes[last].end < words.lexemes[last + 1].start
            self._add(piece, index)
            if is_spaced:
                self._add(" ", last)
            index = last + 1

    def _header(self, index: int, stop: int) -> tuple[int, int] | None:
        """Where the `..` and the `:` are, if a quantifier starts here."""
        words = self._words
        if words.lexemes[index].text not in _JOINED_BY or index + 3 > stop:
            return None
        keyword, variable, among = words.lexemes[index : index + 3]
        if {keyword.kind, variable.kind, among.kind} != {"word"} or among.text != "in":
            return None
        dots = None
        for at in words.outermost(index + 3, stop):
            if dots is None and words.signs[at : at + 2] == [".", "."]:
                dots = at
            elif dots is not None and words.signs[at] == ":" and index + 3 < dots < at - 2:
                return dots, at
        if variable.text in (*WORDS, *PAST_WORDS) or words.starts_with_infix(index + 1):
            return None  # As in `forall U in`, which joins two propositions.
        remedy = f"write it as '{keyword.text} {variable.text} in 0..N-1: formula'"
        raise words.error(index, index + 3, "this quantifier needs a range and a colon", remedy)

    def _quantify(
        self, index: int, dots: int, colon: int, stop: int, values: _Values, nesting: int
    ) -> None:
        words = self._words
        keyword, variable = (each.text for each in words.lexemes[index : index + 2])
        low, high = (
            value_of(self._substituted(*part, values), words)
            for part in ((index + 3, dots), (dots + 2, colon))
        )
        if variable in WORDS:
            cause = f"'{variable}' is an operator or a constant"
            raise words.error(index + 1, index + 2, cause, "give the variable another name")
        if colon + 1 == stop:
            cause = "this quantifier has no formula"
            raise words.error(index, stop, cause, "add one after the colon")
        self.has_quantifier = True
        self._instances += max(0, high - low + 1)
        self._lexemes += max(0, high - low + 1) * (stop - colon)
        for count, most, what in (
            (self._instances, MAX_INSTANCES, "instances"),
            (self._lexemes, MAX_LEXEMES, "tokens"),
            (nesting, MAX_NESTING, "levels"),
        ):
            if count > most:
                cause = f"written out, the quantifiers are above the limit of {most:,} {what}"
                raise words.error(index, colon, cause, "check it in parts, with smaller ranges")
        sign, empty = _JOINED_BY[keyword]
        # An instance on its own could be taken for a number, as in `(exists ...) == 1`.
        self._add(" (" + empty * (low > high) + "false || " * (low == high), index)
        for value in range(low, high + 1):
            self._add(f" {sign} (" if value > low else "(", colon)
            self._copy(colon + 1, stop, {**values, variable: value}, nesting)
            self._add(")", stop - 1)
        self._add(") ", stop - 1)

    def _refuse_hidden_variable(self, index: int, values: _Values) -> None:
        """In quotes, in a macro or glued to an operator, it would be taken for the model's."""
        words, stop = self._words, index + 1
        kind, text, _, _ = words.lexemes[index]
        if not values or text in values:
            return
        is_bare = kind == "word" and words.signs[index - 1] not in (".", "@")
        name = self._after_operators(text, values) if is_bare else text
        if name in values:
            text, remedy = name, f"put a space before the '{name}'"
        elif kind == "word" and words.is_macro(name):
            stop = words.closers[stop] + 1 if words.signs[stop] == "(" else stop
            call = name + "".join(spell(self._substituted(index + 1, stop, values)))
            with suppress(InputError):
                text = words.expand(call)
            remedy = "pass it to the macro as an argument"
        elif kind == "quoted":
            remedy = "leave out the quotes, or give the variable another name"
        else:
            return
        for name in filter(values.__contains__, re.findall(r"(?<![\w.@])\w+", text)):
            raise words.error(
                index, stop, f"the quantifier cannot set the '{name}' in this", remedy
            )

    def _after_operators(self, word: str, values: _Values) -> str:
        """The name that the scanner may split off a word such as `GFp` or `Up`."""
        while word[1:] and word[0] in "FGXURVWM":
            if word in values or self._words.declares(word):
                break
            word = word[1:]
        return word

    def _is_variable(self, index: int, values: _Values) -> bool:
        """The `i` of `a.i`, `P@i` or `P:i` is none."""
        words = self._words
        kind, text, start, _ = words.lexemes[index]
        if kind != "word" or text not in values:
            return False
        second_last, last = words.signs[index - 2 : index]
        if last == ":" and words.lexemes[index - 1].end == start:
            owner = words.lexemes[self._name_start(index - 2)]
            return not words.vocabulary.is_process(owner.text)
        return last != "@" and (last != "." or second_last == ".")

    def _name_start(self, last: int) -> int:
        """Goes back over the index of `P[0]`."""
        if self._words.signs[last] != "]":
            return last
        return next(k for k in range(last, 0, -1) if self._words.closers.get(k) == last) - 1

    def _substituted(self, first: int, stop: int, values: _Values) -> list[Lexeme]:
        found = []
        for index, lexeme in enumerate(self._words.lexemes[first:stop], first):
            if not self._is_variable(index, values):
                found.append(lexeme)
                continue
            value = values[lexeme.text]
            found += [lexeme._replace(kind="sign", text="-")] * (value < 0)
            found.append(lexeme._replace(kind="number", text=str(abs(value))))
        return found

    def _constant_index(self, bracket: int, values: _Values) -> int | None:
        """The value of an index such as `[(i + 1) % N]`, so that it can be part of a name."""
        words = self._words
        if words.signs[bracket] != "[" or words.closers[bracket] - bracket > 100:
            return None
        inside = self._substituted(bracket + 1, words.closers[bracket], values)
        return value_if_constant(inside, words)


def _literal(value: int) -> str:
    return str(value) if value >= 0 else f"({value})"


def without_constants(formula: Term) -> Term:
    """Drops what a guard such as `i != j` rules out, since its atoms may have no value."""
    built: dict[Term, Term] = {}
    for term in subterms(formula):
        built[term] = _simplified(term.with_args(built[arg] for arg in term.args))
    return built[formula]


def _simplified(term: Term) -> Term:
    op, args = term.op, term.args
    if TRUE not in args and FALSE not in args:
        return term
    if op is Op.AND or op is Op.OR:
        unit, zero = (TRUE, FALSE) if op is Op.AND else (FALSE, TRUE)
        rest = [arg for arg in args if arg is not unit] or [unit]
        return zero if zero in args else apply(op, *rest) if rest[1:] else rest[0]
    if op is Op.IMPLIES:
        left, right = args
        if left is TRUE or right is TRUE:
            return right
        return TRUE if left is FALSE else negate(left)
    if op is Op.NOT:
        return TRUE if args[0] is FALSE else FALSE
    return args[0] if op in (Op.ALWAYS, Op.EVENTUALLY) else term
