"""Splits the lexemes of a formula into operators and atoms, so the grammar sees only logic.

Whether `F` is an operator, or `(` opens a subformula, depends on the model's names and on what
follows the closing bracket, which no LALR grammar can express. The scanner only finds where an atom
starts and ends. The model checks what is inside.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from lazymc.errors import InputError
from lazymc.ltl.lexemes import FormulaError, Lexeme, match_brackets, spell, tokenize
from lazymc.ltl.terms import FALSE, TRUE, WORDS, Op, Term, apply, atom
from lazymc.ltl.vocabulary import Vocabulary

Dialect = Literal["spot", "spin"]

PREFIX = frozenset({Op.NOT, Op.NEXT, Op.EVENTUALLY, Op.ALWAYS})
_INFIX = frozenset(Op) - PREFIX - {Op.TRUE, Op.FALSE, Op.ATOM}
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
_ARITHMETIC = frozenset({"+", "-", "*", "/", "%", "<<", ">>"})
_COMPARISON = frozenset({"==", "!=", "<", "<=", ">", ">="})
_BITWISE = frozenset({"&", "|", "^"})


class Symbol(NamedTuple):
    """An operator, a finished operand, or the text of a bracket or of something out of place."""

    value: Op | Term | str
    start: int
    end: int


class Scanner:
    """`read_macro` parses what a macro stands for; without it, no macro is expanded."""

    def __init__(
        self,
        text: str,
        vocabulary: Vocabulary,
        dialect: Dialect,
        read_macro: Callable[[str], Term] | None,
    ) -> None:
        self.text = text
        self.vocabulary = vocabulary
        self.read_macro = read_macro
        self.lexemes = tokenize(text)
        self.closers = match_brackets(self.lexemes)
        self.signs = [text if kind == "sign" else "" for kind, text, _, _ in self.lexemes]
        self.infix = _ARITHMETIC | _COMPARISON
        self.ambiguous = vocabulary.expressions and dialect == "spot" and not vocabulary.verbatim
        """Whether `&`, `|`, `^` and `~` may each be logic or arithmetic."""
        self.promela = vocabulary.expressions and dialect == "spin"
        if self.promela:
            self.infix |= _BITWISE
        elif not vocabulary.expressions:
            self.infix |= {"="}  # For names such as `x=1`.
        self.expansions: dict[str, str] = {}
        self.operands: dict[str, Term] = {}
        self.word_starts: dict[int, int] = {}
        """For each word whose leading operators were split off, as in `GFp`: where it started."""

    def symbols(self) -> Iterator[Symbol]:
        index, last = 0, len(self.lexemes) - 1
        if self._is_bitwise(0, last):
            yield self._atom(0, last)
            return
        while index < last:
            found, index, complete = self._operand(index)
            if found[-1].value is Op.NEXT and self.vocabulary.expressions:
                self._refuse_next_value(found[-1], index)
            yield from found
            while complete and index < last:
                symbol, index = self._operator(index)
                yield symbol
                complete = symbol.value == ")"

    def bare_operands(self) -> Iterator[str]:
        """Each comparison or sum that follows `[]` or `<>` with no brackets round it."""
        for index, lexeme in enumerate(self.lexemes[1:], 1):
            if self._op(index - 1) in (Op.ALWAYS, Op.EVENTUALLY) and not self._is_name(index - 1):
                stop = self._expression_end(index)
                if stop > self._prefixed_end(index):
                    yield self.text[lexeme.start : self.lexemes[stop - 1].end]

    def _operator(self, index: int) -> tuple[Symbol, int]:
        kind, text, start, end = self.lexemes[index]
        op = self._op(index)
        if op is None and kind == "word" and text[0] in "URVWM" and not self._declares(text):
            return self._split(index), index
        return Symbol(op or text, start, end), index + 1

    def _operand(self, index: int) -> tuple[list[Symbol], int, bool]:
        """Scans an operand: its symbols, the index after them, and whether it is complete."""
        kind, text, start, end = self.lexemes[index]
        if self._starts_with_operator(index):
            symbol = self._split(index)
            return [symbol], index, False
        if (op := self._op(index)) and not self._is_name(index) and text not in ("!", "~"):
            if op not in (Op.TRUE, Op.FALSE):
                return [Symbol(op, start, end)], index + 1, False
            if self.signs[index + 1] not in self.infix:
                return [Symbol(apply(op), start, end)], index + 1, True
        if kind == "quoted":
            return [Symbol(self._quoted(index), start, end)], index + 1, True

        core = index
        while self.signs[core] == "!" or (self.signs[core] == "~" and not self.promela):
            core += 1
        negations = [Symbol(Op.NOT, *self.lexemes[i][2:]) for i in range(index, core)]
        stop = self._expression_end(core)
        if stop == core:
            return negations or [Symbol(text, start, end)], max(core, index + 1), False
        if self.vocabulary.expressions and stop > self._value_end(core):
            if self.ambiguous and "~" in self.signs[index:core]:
                remedy = "write !(...) for logic, or (~x) for the bits of x"
                raise FormulaError("this '~' could be logic or arithmetic", start, end, remedy)
            return [self._atom(index, stop)], stop, True
        if self.closers.get(core) == stop - 1 and not self._is_expression(core):
            self._refuse_number_beside_logic(core, stop)
            return [*negations, Symbol("(", *self.lexemes[core][2:])], core + 1, False
        if negations and self._op(core) in (Op.TRUE, Op.FALSE):
            return negations, core, False
        return [*negations, self._atom(core, stop)], stop, True

    # Words.

    def _op(self, index: int) -> Op | None:
        kind, text, _, _ = self.lexemes[index]
        return WORDS.get(text) if kind == "word" else _SIGNS.get(self.signs[index])

    def _expand(self, text: str) -> str:
        if self.read_macro and text not in self.expansions:
            self.expansions[text] = self.vocabulary.expand(text).strip()
        return self.expansions.get(text, text)

    def _declares(self, word: str) -> bool:
        is_macro = self.read_macro is not None and self.vocabulary.is_macro(word)
        return is_macro or self.vocabulary.declares(word)

    def _is_name(self, index: int) -> bool:
        """Whether a word in operand position is a name. A model may declare its own `F`."""
        kind, text, _, _ = self.lexemes[index]
        op = self._op(index)
        if kind != "word" or op is None:
            return kind == "word"
        if text in ("true", "false") or not self._declares(text):
            return False
        following = self._op(index + 1)
        is_value = self.lexemes[index + 1].kind not in ("sign", "end") and following not in _INFIX
        applied = is_value or following in PREFIX or self.signs[index + 1] in ("(", "⊤", "⊥")
        return not (op in PREFIX and applied)

    def _starts_with_operator(self, index: int) -> bool:
        """Whether a word starts with an operator, as `GFp` does. `F1` is a name, as in Spot."""
        kind, text, start, _ = self.lexemes[index]
        if kind != "word" or text[0] not in "FGX" or text in WORDS or text[1].isdigit():
            return False
        if not self.vocabulary.expressions and self.signs[index + 1]:
            whole = self.text[start : self.lexemes[self._postfix_end(index + 1) - 1].end]
            if self.vocabulary.declares(whole):
                return False
        return not self._declares(text)

    def _split(self, index: int) -> Symbol:
        _, text, start, end = self.lexemes[index]
        kind: Literal["number", "word"] = "number" if text[1].isdigit() else "word"
        self.lexemes[index] = Lexeme(kind, text[1:], start + 1, end)
        self.word_starts.setdefault(index, start)
        return Symbol(WORDS[text[0]], start, start + 1)

    # The extent of an expression. Each returns `index` itself if none starts there.

    def _expression_end(self, index: int) -> int:
        is_prefix = self._op(index) in PREFIX and self.signs[index] not in ("!", "~")
        if self._starts_with_operator(index) or (is_prefix and not self._is_name(index)):
            return index
        stop = self._prefixed_end(index)
        while stop > index and self.signs[stop] in self.infix:
            after = self._prefixed_end(stop + 1)
            if after == stop + 1:
                _, sign, start, end = self.lexemes[stop]
                raise FormulaError(f"'{sign}' has no value on its right", start, end, "add one")
            stop = after
        return stop

    def _prefixed_end(self, index: int) -> int:
        core = index
        while self.signs[core] in ("!", "~", "-"):
            core += 1
        stop = self._value_end(core)
        return index if stop == core else stop

    def _value_end(self, index: int) -> int:
        kind = self.lexemes[index].kind
        if self.signs[index] == "(":
            return self.closers[index] + 1
        if kind != "word":
            return index + (kind in ("number", "character"))
        if self.vocabulary.expressions and self.signs[index + 1] == "(" and self._is_name(index):
            return self._postfix_end(self.closers[index + 1] + 1)
        return self._postfix_end(index + 1)

    def _postfix_end(self, index: int) -> int:
        while True:
            sign = self.signs[index]
            if sign == "[":
                index = self.closers[index] + 1
            elif sign in ("?", "??") and self.signs[index + 1] == "[":
                index += 1
            elif sign in (".", "@", ":") and self.lexemes[index + 1].kind in ("word", "number"):
                index += 2
            else:
                return index

    def _outermost(self, start: int, stop: int) -> Iterator[int]:
        while start < stop:
            yield start
            start = self.closers.get(start, start) + 1

    # Brackets that hold an expression of the model, though its operators look like logic.

    def _is_expression(self, bracket: int) -> bool:
        stop = self.closers[bracket]
        return self._is_bitwise(bracket + 1, stop) or self._is_conditional(bracket)

    def _is_conditional(self, bracket: int) -> bool:
        stop = self.closers[bracket]
        inside = list(self._outermost(bracket + 1, stop)) if self.vocabulary.expressions else []
        arrow = next((i for i in inside if self.signs[i] == "->"), stop)
        colons = [i for i in inside if i > arrow and self.signs[i] == ":"]
        for colon in colons:
            named = self.lexemes[colon - 1].kind == "word" or self.signs[colon - 1] == "]"
            if not (named and self.lexemes[colon + 1].kind == "word"):
                return True
        if not colons:
            return False
        # Only the model can tell `(a -> b:c)` from `(a -> P:x)`.
        text = "".join(spell(self.lexemes[bracket : stop + 1]))
        try:
            self.vocabulary.check_atom(self._expand(text))
        except InputError:
            return False
        return True

    def _is_bitwise(self, start: int, stop: int) -> bool:
        """Whether `start:stop` is nothing but values joined by `&`, `|` or `^`, one a number."""
        if not self.ambiguous or not any(
            self.signs[i] in _BITWISE for i in self._outermost(start, stop)
        ):
            return False
        numeric = False
        while (end := self._expression_end(start)) > start:
            numeric = numeric or self._is_numeric(start, end)
            if self.signs[end] not in _BITWISE:
                return numeric and end == stop
            start = end + 1
        return False

    def _is_numeric(self, start: int, stop: int) -> bool:
        """Whether an expression is a constant or a sum, rather than a truth value."""
        while (bracketed := self.closers.get(start) == stop - 1) or self.signs[start] in ("~", "!"):
            start, stop = start + 1, stop - bracketed
        outermost = list(self._outermost(start, stop))
        operators = [i for i in outermost if self._op(i) and not self._is_name(i)]
        if any(self.signs[i] not in ("~", *_BITWISE) for i in operators):
            return False
        signs = {self.signs[i] for i in outermost}
        if signs & _COMPARISON:
            values = [i for i in outermost if self.signs[i] in ("", "(")]
            return all(map(self._is_constant, values))
        return bool(signs & _ARITHMETIC) or any(map(self._is_constant, outermost))

    def _is_constant(self, index: int) -> bool:
        kind, text, _, _ = self.lexemes[index]
        if kind == "word":
            return all(part.kind != "word" for part in tokenize(self._expand(text)))
        return kind in ("number", "character")

    def _refuse_number_beside_logic(self, first: int, stop: int) -> None:
        before = first - 1
        while before >= 0 and self.signs[before] in ("!", "~"):
            before -= 1
        beside = _BITWISE.intersection((self.signs[before], self.signs[stop]))
        if self.ambiguous and beside and self._is_numeric(first, stop):
            sign = min(beside)
            cause = f"the '{sign}' beside this number could be logic or bits"
            logic = "xor" if sign == "^" else sign * 2
            remedy = f"write {logic} for logic, or bracket the bits, as in (x {sign} 4) != 0"
            raise FormulaError(cause, self.lexemes[first].start, self.lexemes[stop - 1].end, remedy)

    def _refuse_next_value(self, operator: Symbol, index: int) -> None:
        """`next(n) == m` and `X n > n` would be read as comparisons within the next state."""
        first, stop = self._prefixed_end(index), self._expression_end(index)
        if first == stop:
            return
        while self.signs[index] in ("!", "~", "-"):
            index += 1
        value, rest = self._expanded_words(index, first), self._expanded_words(first, stop)
        if not self._has_variable(value):
            return
        if self.signs[index] == "(":
            mixes_states = self._has_variable(rest)
        else:
            sign = next((i for i, w in enumerate(rest) if w in {*_COMPARISON, "-"}), len(rest))
            mixes_states = any(
                rest[i : i + len(value)] == value and rest[i - 1] not in (".", ":", "@")
                for i in range(sign, len(rest))
            )
        if mixes_states:
            raise FormulaError(
                "a formula cannot compare a value in the next state with one in this state",
                operator.start,
                self.lexemes[stop - 1].end,
                "keep the old value in a variable; if both are meant in the next state, "
                "bracket the whole comparison",
            )

    def _expanded_words(self, first: int, stop: int) -> list[str]:
        text = "".join(spell(self.lexemes[first:stop]))
        return [lexeme.text for lexeme in tokenize(self._expand(text))[:-1]]

    def _has_variable(self, words: list[str]) -> bool:
        names = (word for word in words if word.isidentifier() and word not in ("true", "false"))
        return not all(map(self.vocabulary.is_constant, names))

    # Atoms.

    def _atom(self, first: int, stop: int) -> Symbol:
        start, end = self.lexemes[first].start, self.lexemes[stop - 1].end
        self._refuse_number_beside_logic(first, stop)
        lexemes = self.lexemes[first:stop]
        text = self.text[start:end] if self.vocabulary.verbatim else "".join(spell(lexemes))
        if text not in self.operands:
            try:
                self.operands[text] = self._resolve(text, lexemes)
            except FormulaError as error:
                raise self._whole_word_error(first, text) or error from None
        return Symbol(self.operands[text], start, end)

    def _resolve(self, text: str, lexemes: list[Lexeme]) -> Term:
        start, end = lexemes[0].start, lexemes[-1].end
        if not self.vocabulary.expressions:
            if self.vocabulary.declares(written := self.text[start:end]):
                return atom(written)
            if text not in ("0", "1") and (lexemes[0].kind != "word" or " " in text):
                try:
                    self.vocabulary.check_atom(written)
                except InputError as error:
                    raise FormulaError(error.cause, start, end, error.remedy) from None
                remedy = 'only a Promela model has expressions; to use it as a name, put it in ""'
                cause = f"'{written}' is not the name of a proposition"
                raise FormulaError(cause, start, end, remedy)
        if text in ("0", "1") or (
            text == "skip" and self.vocabulary.expressions and not self.vocabulary.verbatim
        ):
            return FALSE if text == "0" else TRUE
        try:
            if self.read_macro and (expanded := self._expand(text)).split() != text.split():
                return self.read_macro(expanded)
        except (InputError, FormulaError) as error:
            raise FormulaError(f"in '{text}': {error.cause}", start, end, error.remedy) from None
        return self._checked_atom(lexemes)

    def _checked_atom(self, lexemes: list[Lexeme]) -> Term:
        """The atom that `lexemes` spell, less its outer brackets, if the model accepts it."""
        closers = match_brackets(lexemes)
        first, stop = 0, len(lexemes)
        while closers.get(first) == stop - 1 and stop - first > 2:
            first, stop = first + 1, stop - 1
        index = first
        while index < stop and lexemes[index].text != "->":
            index = closers.get(index, index) + 1
        if index < stop and first:
            first, stop = first - 1, stop + 1  # They are part of a conditional expression.
        lexemes = lexemes[first:stop]
        pieces = spell(lexemes)
        if self.vocabulary.verbatim:
            ends = [lexemes[0].start, *(lexeme.end for lexeme in lexemes)]
            pieces = [self.text[start:end] for start, end in pairwise(ends)]
        text = "".join(pieces)
        try:
            self.vocabulary.check_atom(text)
        except InputError as error:
            if error.place and error.place.column:
                low, offset, blamed = error.place.column - 1, 0, []
                for lexeme, piece in zip(lexemes, pieces, strict=True):
                    if low - len(piece) < offset < low + error.place.length:
                        blamed.append(lexeme)
                    offset += len(piece)
                lexemes = blamed or lexemes
            start, end = lexemes[0].start, lexemes[-1].end
            raise FormulaError(error.cause, start, end, error.remedy) from None
        return atom(text)

    def _whole_word_error(self, index: int, rest: str) -> FormulaError | None:
        """The error for a whole word such as `Fulll`, if it is more helpful than for `F ulll`."""
        start, (_, _, cut_at, end) = self.word_starts.get(index), self.lexemes[index]
        if start is None:
            return None
        try:
            self.vocabulary.check_atom(self.text[start:cut_at] + rest)
        except InputError as error:
            if f"'{self.text[start]}" in error.remedy:
                return FormulaError(error.cause, start, end, error.remedy)
        return None

    def _quoted(self, index: int) -> Term:
        _, text, start, end = self.lexemes[index]
        if not text.strip():
            remedy = "put one between the quotes"
            raise FormulaError("this proposition has no name", start, end, remedy)
        try:
            if (
                self.vocabulary.expressions
                and not self.vocabulary.verbatim
                and (lexemes := tokenize(self._expand(text))[:-1])
            ):
                return self._checked_atom(lexemes)
            self.vocabulary.check_atom(text)
        except (InputError, FormulaError) as error:
            raise FormulaError(error.cause, start, end, error.remedy) from None
        return atom(text)
