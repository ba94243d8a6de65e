"""Turns the lexemes of one proposition into a term, with the model's consent."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from lazymc.errors import InputError
from lazymc.ltl.notation.lexemes import (
    FormulaError,
    Lexeme,
    error_at,
    match_brackets,
    spell,
    tokenize,
)
from lazymc.ltl.notation.words import Words
from lazymc.ltl.terms import FALSE, TRUE, Term, atom


class Propositions:
    def __init__(self, words: Words, read_macro: Callable[[str], Term] | None) -> None:
        """`read_macro` parses what a macro stands for."""
        self.folds_constants = False
        """Whether `1 != 2` is `true`, which is what a quantifier's `i != j` needs."""
        self._words = words
        self._vocabulary = words.vocabulary
        self._read_macro = read_macro
        self._known: dict[str, Term] = {}

    def between(self, first: int, stop: int) -> Term:
        words = self._words
        lexemes = words.lexemes[first:stop]
        text = words.written(first, stop) if self._vocabulary.verbatim else "".join(spell(lexemes))
        if text not in self._known:
            try:
                self._known[text] = self._resolve(text, lexemes)
            except FormulaError as error:
                raise self._whole_word_error(first, text) or error from None
        return self._known[text]

    def quoted(self, index: int) -> Term:
        vocabulary, (_, text, start, end) = self._vocabulary, self._words.lexemes[index]
        if not text.strip():
            remedy = "put one between the quotes"
            raise FormulaError("this proposition has no name", start, end, remedy)
        try:
            is_spelled = vocabulary.expressions and not vocabulary.verbatim
            if is_spelled and (lexemes := tokenize(self._words.expand(text))[:-1]):
                return self._checked_atom(lexemes)
            vocabulary.check_atom(text)
        except (InputError, FormulaError) as error:
            raise FormulaError(error.cause, start, end, error.remedy) from None
        return atom(text)

    def _resolve(self, text: str, lexemes: list[Lexeme]) -> Term:
        vocabulary, written = self._vocabulary, self._words.text[lexemes[0].start : lexemes[-1].end]
        if self.folds_constants:
            from lazymc.ltl.notation.constants import value_if_constant

            if (value := value_if_constant(lexemes, self._words)) is not None:
                return TRUE if value else FALSE
        if not vocabulary.expressions:
            if vocabulary.declares(written):
                return atom(written)
            if text not in ("0", "1") and (lexemes[0].kind != "word" or " " in text):
                try:
                    vocabulary.check_atom(written)
                except InputError as error:
                    raise error_at(lexemes, error.cause, error.remedy) from None
                remedy = 'only a Promela model has expressions; to use it as a name, put it in ""'
                raise error_at(lexemes, f"'{written}' is not the name of a proposition", remedy)
        is_skip = text == "skip" and vocabulary.expressions and not vocabulary.verbatim
        if text in ("0", "1") or is_skip:
            return FALSE if text == "0" else TRUE
        try:
            if self._read_macro and (expanded := self._words.expand(text)).split() != text.split():
                return self._read_macro(expanded)
        except (InputError, FormulaError) as error:
            raise error_at(lexemes, f"in '{text}': {error.cause}", error.remedy) from None
        return self._checked_atom(lexemes)

    def _checked_atom(self, lexemes: list[Lexeme]) -> Term:
        """The atom that `lexemes` spell, less its outer brackets, if the model accepts it."""
        closers = match_brackets(lexemes)
        first, stop = 0, len(lexemes)
        while closers.get(first) == stop - 1 and stop - first > 2 and lexemes[first].text != "{":
            first, stop = first + 1, stop - 1
        index = first
        while index < stop and lexemes[index].text != "->":
            index = closers.get(index, index) + 1
        if index < stop and first:
            first, stop = first - 1, stop + 1  # They are part of a conditional expression.
        lexemes = lexemes[first:stop]
        pieces = spell(lexemes)
        if self._vocabulary.verbatim:
            ends = [lexemes[0].start, *(lexeme.end for lexeme in lexemes)]
            pieces = [self._words.text[start:end] for start, end in pairwise(ends)]
        text = "".join(pieces)
        try:
            self._vocabulary.check_atom(text)
        except InputError as error:
            if error.place and error.place.column:
                low, offset, blamed = error.place.column - 1, 0, []
                for lexeme, piece in zip(lexemes, pieces, strict=True):
                    if low - len(piece) < offset < low + error.place.length:
                        blamed.append(lexeme)
                    offset += len(piece)
                lexemes = blamed or lexemes
            raise error_at(lexemes, error.cause, error.remedy) from None
        return atom(text)

    def _whole_word_error(self, index: int, rest: str) -> FormulaError | None:
        """The error for a whole word such as `Fulll`, if it is more helpful than for `F ulll`."""
        words = self._words
        start, (_, _, cut_at, end) = words.word_starts.get(index), words.lexemes[index]
        if start is None:
            return None
        try:
            self._vocabulary.check_atom(words.text[start:cut_at] + rest)
        except InputError as error:
            if f"'{words.text[start]}" in error.remedy:
                return FormulaError(error.cause, start, end, error.remedy)
        return None
