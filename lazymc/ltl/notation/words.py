"""Says which lexemes of a formula are operators, and which are the model's names.

A model may declare its own `F`, and the letters of the past operators are names wherever they can
be. So the role of a word depends on the model and on what follows it.
"""

from __future__ import annotations

from collections.abc import Iterator

from lazymc.ltl.notation.lexemes import FormulaError, Lexeme, error_at, match_brackets, tokenize
from lazymc.ltl.terms import PAST_WORDS, WORDS, Op
from lazymc.ltl.vocabulary import Vocabulary

PAST_INFIX = (Op.SINCE, Op.TRIGGERED)
PREFIX = frozenset({Op.NOT, Op.NEXT, Op.EVENTUALLY, Op.ALWAYS, *PAST_WORDS.values()})
PREFIX -= {*PAST_INFIX}
_INFIX = frozenset(Op) - PREFIX - {Op.TRUE, Op.FALSE}
_SIGNS = {
    **dict.fromkeys(["!", "~", "¬"], Op.NOT),
    **dict.fromkeys(["&", "&&"], Op.AND),
    **dict.fromkeys(["|", "||"], Op.OR),
    **dict.fromkeys(["^", "⊕"], Op.XOR),
    "[]": Op.ALWAYS,
    "<>": Op.EVENTUALLY,
    "()": Op.NEXT,
    "->": Op.IMPLIES,
    "<->": Op.EQUIV,
    "⊤": Op.TRUE,
    "⊥": Op.FALSE,
}


class Words:
    def __init__(self, text: str, vocabulary: Vocabulary, *, expands: bool) -> None:
        """Unless it `expands`, macros are left as they are."""
        self.text = text
        self.vocabulary = vocabulary
        self.expands = expands
        self.lexemes = tokenize(text)
        self.closers = match_brackets(self.lexemes)
        self.signs = [text if kind == "sign" else "" for kind, text, _, _ in self.lexemes]
        self.word_starts: dict[int, int] = {}
        """For each word whose leading operators were split off, as in `GFp`: where it started."""
        self.value_starts: set[int] = set()
        """Where a number starts that was written as a quantified variable."""
        self._expansions: dict[str, str] = {}
        self._past: dict[int, Op] = {}
        for index in reversed(range(len(self.lexemes))):
            self._note_past(index)

    def _note_past(self, index: int) -> None:
        """A letter is a past operator where an operand follows it. `S` and `T` must also have one
        before them, which only the scanner knows."""
        kind, text, _, _ = self.lexemes[index]
        if kind == "word" and text in PAST_WORDS and self.begins_operand(index + 1):
            is_call = self.signs[index + 1] == "(" and self.expands and self.is_call(index)
            self._past |= {} if is_call else {index: PAST_WORDS[text]}

    def is_call(self, index: int) -> bool:
        word, bracket = self.lexemes[index : index + 2]
        return self.vocabulary.takes_arguments(word.text, spaced=word.end < bracket.start)

    def op(self, index: int) -> Op | None:
        """The operator or constant that the lexeme spells, though `is_name` may overrule that."""
        kind, text, _, _ = self.lexemes[index]
        if kind != "word":
            return _SIGNS.get(self.signs[index])
        return WORDS.get(text) or self._past.get(index)

    def begins_operand(self, index: int) -> bool:
        """Whether the lexeme can do that, and cannot be an infix operator or go on with a value."""
        if (op := self.op(index)) is not None:
            return op not in _INFIX
        if self.lexemes[index].kind in ("sign", "end"):
            return self.signs[index] in ("(", "{")
        return not self.starts_with_infix(index)

    def is_name(self, index: int) -> bool:
        """Whether a word in operand position is a name."""
        kind, text, _, _ = self.lexemes[index]
        op = self.op(index)
        if kind != "word" or op is None or op in PAST_INFIX:
            return kind == "word"
        if text in ("true", "false", *PAST_WORDS) or not self.declares(text):
            return False
        following = self.closers[index + 1] + 1 if self.signs[index + 1] == "[" else index + 1
        applied = self.begins_operand(following)
        return not (op in PREFIX and (applied or self.starts_with_infix(index + 1)))

    def declares(self, word: str) -> bool:
        return self.is_macro(word) or self.vocabulary.declares(word)

    def is_macro(self, word: str) -> bool:
        return self.expands and self.vocabulary.is_macro(word)

    def expand(self, text: str) -> str:
        if self.expands and text not in self._expansions:
            self._expansions[text] = self.vocabulary.expand(text).strip()
        return self._expansions.get(text, text)

    def starts_with_infix(self, index: int) -> bool:
        """Whether a word in operator position starts with an operator, as the second in `a Ub`."""
        kind, text, _, _ = self.lexemes[index]
        is_other = kind == "word" and text not in WORDS
        return is_other and text[0] in "URVWM" and not self.declares(text)

    def split(self, index: int) -> tuple[Op, int, int]:
        """Takes the first letter off a word. Returns its operator, its start and its end."""
        _, text, start, end = self.lexemes[index]
        rest = Lexeme("number" if text[1].isdigit() else "word", text[1:], start + 1, end)
        self.lexemes[index] = rest
        self.word_starts.setdefault(index, start)
        self._note_past(index)
        return WORDS[text[0]], start, start + 1

    def outermost(self, start: int, stop: int) -> Iterator[int]:
        while start < stop:
            yield start
            start = self.closers.get(start, start) + 1

    def written(self, first: int, stop: int) -> str:
        return self.text[self.lexemes[first].start : self.lexemes[stop - 1].end]

    def error(self, first: int, stop: int, cause: str, remedy: str) -> FormulaError:
        return error_at(self.lexemes[first:stop], cause, remedy)
