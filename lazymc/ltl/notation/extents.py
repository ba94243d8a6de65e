"""Finds where an expression of the model ends, inside a formula.

Whether `(` opens a subformula, or `&` joins bits, depends on what stands round it, which no LALR
grammar can express. Only the extent of an atom is found here: the model checks what is inside.
"""

from __future__ import annotations

from lazymc.errors import InputError
from lazymc.ltl.notation.lexemes import spell, tokenize
from lazymc.ltl.notation.words import PAST_INFIX, PREFIX, Words
from lazymc.ltl.terms import WORDS

_ARITHMETIC = frozenset({"+", "-", "*", "/", "%", "<<", ">>"})
_COMPARISON = frozenset({"==", "!=", "<", "<=", ">", ">="})
_BITWISE = frozenset({"&", "|", "^"})
_OF_SERES = frozenset({";", "#", "{", "first_match"})
_REPEATING = ("*", "+", "=", "->", ":")


class Extents:
    """Each method that gives an end returns `index` itself if nothing starts there."""

    def __init__(self, words: Words, *, bitwise: bool, in_sere: bool = False) -> None:
        """With `bitwise`, `&`, `|`, `^` and `~` are always the model's."""
        self.words = words
        self._signs = words.signs
        self._vocabulary = vocabulary = words.vocabulary
        self._in_sere = in_sere
        self.bitwise = bitwise
        self.ambiguous = vocabulary.expressions and not (bitwise or vocabulary.verbatim)
        """Whether `&`, `|`, `^` and `~` may each be logic or arithmetic."""
        self.infix = _ARITHMETIC | _COMPARISON
        if bitwise:
            self.infix |= _BITWISE
        elif not vocabulary.expressions:
            self.infix |= {"="}  # For names such as `x=1`.

    def starts_with_prefix(self, index: int) -> bool:
        """Whether a word starts with an operator, as `GFp` does. `F1` is a name, as in Spot."""
        words = self.words
        kind, text, _, _ = words.lexemes[index]
        if kind != "word" or text[0] not in "FGX" or text in WORDS or text[1].isdigit():
            return False
        is_longer = not self._vocabulary.expressions and self._signs[index + 1]
        if is_longer and self._vocabulary.declares(words.written(index, self._name_end(index))):
            return False
        # A SERE has no temporal operators.
        return not (self._in_sere or words.declares(text))

    def expression_end(self, index: int) -> int:
        words, signs = self.words, self._signs
        is_prefix = words.op(index) in PREFIX and signs[index] not in ("!", "~")
        if self.starts_with_prefix(index) or (is_prefix and not words.is_name(index)):
            return index
        stop = self.prefixed_end(index)
        while stop > index and signs[stop] in self.infix:
            after = self.prefixed_end(stop + 1)
            if self._in_sere and self._joins_seres(index, stop, after):
                break
            if after == stop + 1:
                cause = f"'{signs[stop]}' has no value on its right"
                raise words.error(stop, stop + 1, cause, "add one")
            stop = after
        return stop

    def _joins_seres(self, first: int, sign: int, stop: int) -> bool:
        """Whether a sign that the model has too is a SERE's, as in `a*` or `a | b[*2]`."""
        if self._signs[sign] not in ("&", "|"):
            return self._signs[sign] == "*" and stop == sign + 1
        if stop == sign + 1 or self.is_repetition(stop):
            return True
        words = (lexeme.text for lexeme in self.words.lexemes[first:stop])
        return any(map(self.is_repetition, range(first, stop))) or not _OF_SERES.isdisjoint(words)

    def prefixed_end(self, index: int) -> int:
        core = index
        while self._signs[core] in ("!", "~", "-"):
            core += 1
        stop = self.value_end(core)
        return index if stop == core else stop

    def value_end(self, index: int) -> int:
        words = self.words
        kind = words.lexemes[index].kind
        if self._signs[index] == "(":
            return words.closers[index] + 1
        if kind != "word":
            return index + (kind in ("number", "character"))
        if self._vocabulary.expressions and self._signs[index + 1] == "(" and words.is_name(index):
            return self._name_end(index, words.closers[index + 1])
        return self._name_end(index)

    def _name_end(self, first: int, last: int = 0) -> int:
        """Takes the indices, fields and labels that follow the lexemes from `first` to `last`."""
        words, signs, index = self.words, self._signs, max(first, last) + 1
        while True:
            sign = signs[index]
            if sign == "[" and not (self._in_sere and self.is_repetition(index)):
                index = words.closers[index] + 1
            elif sign in ("?", "??") and signs[index + 1] == "[":
                index += 1
            elif sign in (".", "@", ":") and words.lexemes[index + 1].kind in ("word", "number"):
                if sign == ":" and self._in_sere and not self.is_remote(first, index):
                    return index
                index += 2
            else:
                return index

    def is_repetition(self, index: int) -> bool:
        return self._signs[index] == "[" and self._signs[index + 1] in _REPEATING

    def is_remote(self, first: int, colon: int) -> bool:
        """Whether a colon is part of a name, as in `P:x`, and so is no fusion."""
        words, vocabulary = self.words, self._vocabulary
        if not vocabulary.expressions:
            return vocabulary.declares(words.written(first, colon + 2))
        return vocabulary.declares(words.lexemes[first].text) and self._is_atom(first, colon + 2)

    def _is_atom(self, first: int, stop: int) -> bool:
        try:
            text = "".join(spell(self.words.lexemes[first:stop]))
            self._vocabulary.check_atom(self.words.expand(text))
        except InputError:
            return False
        return True

    # Brackets that hold an expression of the model, though its operators look like logic.

    def is_expression(self, bracket: int) -> bool:
        stop = self.words.closers[bracket]
        return self.is_bitwise(bracket + 1, stop) or self._is_conditional(bracket)

    def _is_conditional(self, bracket: int) -> bool:
        lexemes, signs, stop = self.words.lexemes, self._signs, self.words.closers[bracket]
        if not self._vocabulary.expressions:
            return False
        inside = list(self.words.outermost(bracket + 1, stop))
        arrow = next((i for i in inside if signs[i] == "->"), stop)
        colons = [i for i in inside if i > arrow and signs[i] == ":"]
        for colon in colons:
            named = lexemes[colon - 1].kind == "word" or signs[colon - 1] == "]"
            if not (named and lexemes[colon + 1].kind == "word"):
                return True
        # Only the model can tell `(a -> b:c)` from `(a -> P:x)`.
        return bool(colons) and self._is_atom(bracket, stop + 1)

    def is_bitwise(self, start: int, stop: int) -> bool:
        """Whether `start:stop` is nothing but values joined by `&`, `|` or `^`, one a number."""
        inside = self.words.outermost(start, stop)
        if not self.ambiguous or not any(self._signs[i] in _BITWISE for i in inside):
            return False
        numeric = False
        while (end := self.expression_end(start)) > start:
            numeric = numeric or self._is_numeric(start, end)
            if self._signs[end] not in _BITWISE:
                return numeric and end == stop
            start = end + 1
        return False

    def _is_numeric(self, start: int, stop: int) -> bool:
        """Whether an expression is a constant or a sum, rather than a truth value."""
        words, signs = self.words, self._signs
        while (bracketed := words.closers.get(start) == stop - 1) or signs[start] in ("~", "!"):
            if signs[start] == "{":
                return False
            start, stop = start + 1, stop - bracketed
        outermost = list(words.outermost(start, stop))
        if any(map(self._is_temporal_or_logic, outermost)):
            return False
        found = {signs[i] for i in outermost}
        if found & _COMPARISON:
            if any(words.lexemes[i].start in words.value_starts for i in outermost):
                return False  # `i != j` is a condition, though it has been written out as `0 != 1`.
            return all(self._is_constant(i) for i in outermost if signs[i] in ("", "("))
        return bool(found & _ARITHMETIC) or any(map(self._is_constant, outermost))

    def _is_temporal_or_logic(self, index: int) -> bool:
        words, sign = self.words, self._signs[index]
        if sign in ("~>", "{") or words.op(index) in PAST_INFIX:
            return True
        if self._in_sere and (sign in (";", ":", "#") or self.is_repetition(index)):
            return True
        return bool(words.op(index)) and not words.is_name(index) and sign not in ("~", *_BITWISE)

    def _is_constant(self, index: int) -> bool:
        kind, text, _, _ = self.words.lexemes[index]
        if kind == "word":
            return all(part.kind != "word" for part in tokenize(self.words.expand(text)))
        return kind in ("number", "character")

    # What would be misread.

    def refuse_number_beside_logic(self, first: int, stop: int) -> None:
        before = first - 1
        while before >= 0 and self._signs[before] in ("!", "~"):
            before -= 1
        beside = _BITWISE.intersection((self._signs[before], self._signs[stop]))
        if self.ambiguous and beside and self._is_numeric(first, stop):
            sign = min(beside)
            cause = f"the '{sign}' beside this number could be logic or bits"
            logic = "xor" if sign == "^" else sign * 2
            remedy = f"write {logic} for logic, or bracket the bits, as in (x {sign} 4) != 0"
            raise self.words.error(first, stop, cause, remedy)

    def mixes_states(self, index: int) -> bool:
        """Whether an operand is like that of `next(n) == m` or `X n > n`, which would be read as
        a comparison within the next state."""
        first, stop = self.prefixed_end(index), self.expression_end(index)
        if stop <= first:
            return False
        while self._signs[index] in ("!", "~", "-"):
            index += 1
        value, rest = self._expanded_words(index, first), self._expanded_words(first, stop)
        if not self._has_variable(value):
            return False
        if self._signs[index] == "(":
            return self._has_variable(rest)
        sign = next((i for i, w in enumerate(rest) if w in {*_COMPARISON, "-"}), len(rest))
        return any(
            rest[i : i + len(value)] == value and rest[i - 1] not in (".", ":", "@")
            for i in range(sign, len(rest))
        )

    def _expanded_words(self, first: int, stop: int) -> list[str]:
        text = "".join(spell(self.words.lexemes[first:stop]))
        return [lexeme.text for lexeme in tokenize(self.words.expand(text))[:-1]]

    def _has_variable(self, words: list[str]) -> bool:
        names = (word for word in words if word.isidentifier() and word not in ("true", "false"))
        return not all(map(self._vocabulary.is_constant, names))
