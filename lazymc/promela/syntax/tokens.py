"""The lexer: text in, tokens out, each with the place where the user wrote it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from lazymc.errors import InputError, Place

MAX_NESTING = 150
MAX_TOKENS = 2_000_000

# What separates a token from the one before it.
JOINED, SPACE, NEWLINE = range(3)

WITHHELD = " "
"""Stands for the text of a line that messages must not quote."""

_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|//(?:\\\n|[^\n])*|\\[ \t]*\n|/\*.*?\*/|\n)
      | (?P<name>[A-Za-z_][A-Za-z_0-9]*)
      | (?P<number>[0-9]+)
      | (?P<string>"(?:[^"\\\n]|\\.)*+")
      | (?P<character>'(?:[^'\\\n]|\\[^\n])')
      | (?P<unclosed>/\*)
      | (?P<sign>->|::|\.\.|\+\+|--|<<|>>|[<>=!]=|&&|\|\||!!|\?\?|.)""",
    re.VERBOSE | re.DOTALL,
)


class Line(NamedTuple):
    file: str
    number: int
    text: str


class Source(NamedTuple):
    """A statement as a trace shows it."""

    file: str
    line: int
    text: str


class Token(NamedTuple):
    text: str
    kind: str
    """`name`, `number`, `string`, `character`, `sign` or `end`."""
    line: Line
    column: int
    gap: int = SPACE
    written: Place | None = None
    """Where it was typed, if it has been moved here: as an inline's argument, or out of a macro."""

    @property
    def place(self) -> Place:
        file, number, text = self.line
        return self.written or Place(file, number, self.column, len(self.text), text)

    @property
    def withheld(self) -> bool:
        """Whether it comes from a file that messages must not quote, or from a macro of one."""
        return (self.written or self.line).text == WITHHELD

    def error(self, cause: str, remedy: str = "") -> InputError:
        if self.withheld:
            cause = "this error is in text from outside the model's folder and the working "
            cause += "directory, so it is not shown"
            remedy = "to see it, run lazymc check from a folder that holds the included files"
        return InputError(cause, self.place, remedy)

    def source(self, text: str) -> Source:
        return Source(self.line.file, self.line.number, text)

    def __str__(self) -> str:
        return "the end of the text" if self.kind == "end" else f"'{self.text[:40]}'"


def split(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind, text and offset of each token and blank."""
    return ((str(match.lastgroup), match[0], match.start()) for match in _TOKEN.finditer(text))


def tokenise(text: str, file: str = "") -> list[Token]:
    """The tokens of a text that has no directives."""
    lines = text.split("\n")
    tokens: list[Token] = []
    line, line_start, gap = Line(file, 1, lines[0]), 0, NEWLINE
    for kind, word, offset in split(text):
        if kind != "blank":
            tokens.append(Token(word, kind, line, offset - line_start + 1, gap))
            gap = JOINED
            if kind == "unclosed" or len(tokens) > MAX_TOKENS:
                raise refusal(tokens[-1])
        elif word[0] == "\\" or "\n" not in word:
            gap = max(gap, SPACE)
        else:
            gap = NEWLINE
        if "\n" in word:
            number = line.number + word.count("\n")
            line, line_start = Line(file, number, lines[number - 1]), offset + word.rfind("\n") + 1
    return tokens


def refusal(token: Token) -> InputError:
    """Why reading stops at `token`: it opens a comment that has no end, or is one too many."""
    if token.kind == "unclosed":
        return token.error("this comment is never closed", "end it with */")
    return token.error(f"the model is longer than the limit of {MAX_TOKENS:,} tokens")


@contextmanager
def withholding(tokens: Sequence[Token]) -> Iterator[None]:
    """Keeps an error inside the block from quoting `tokens`, if any of them is withheld."""
    try:
        yield
    except InputError as error:
        for token in tokens:
            if token.withheld:
                raise token.error(error.cause) from None
        raise


def spell(tokens: Sequence[Token]) -> str:
    """The tokens on one line, spaced as they were written."""
    return "".join([" " + token.text if token.gap else token.text for token in tokens]).lstrip()


def remote_labels(tokens: Sequence[Token]) -> set[tuple[str, str]]:
    """The proctype and label of each `P@label` and `P[pid]@label`."""
    found = set()
    owner, outer = "", []
    for position, token in enumerate(tokens):
        if token.text == "[":
            outer.append(owner)
        elif token.text == "]" and outer:
            owner = outer.pop()
        elif token.text == "@" and position + 1 < len(tokens):
            found.add((owner, tokens[position + 1].text))
        else:
            owner = token.text
    return found


class Cursor:
    """A position in a list of tokens."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self.nesting = 0
        self._start(tokens)

    def _start(self, tokens: Sequence[Token]) -> None:
        last = tokens[-1] if tokens else Token("", "end", Line("", 0, ""), 0)
        end = Token("", "end", last.line, last.column + len(last.text), NEWLINE)
        self.tokens = [*tokens, end, end, end]
        self.position = 0
        self.token = self.tokens[0]

    @contextmanager
    def reading(self, tokens: Sequence[Token]) -> Iterator[None]:
        """Reads other tokens for a while."""
        saved = self.tokens, self.position, self.token
        self._start(tokens)
        yield
        self.tokens, self.position, self.token = saved

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[self.position + ahead]

    def take(self) -> Token:
        token = self.token
        if token.kind != "end":
            self.position += 1
            self.token = self.tokens[self.position]
        return token

    def accept(self, text: str) -> bool:
        if self.token.text != text:
            return False
        self.take()
        return True

    def expect(self, text: str, remedy: str = "") -> Token:
        if self.token.text != text:
            raise self.unexpected(f"'{text}'", remedy)
        return self.take()

    def close(self, text: str, opening: Token) -> Token:
        if self.token.text != text:
            where = f" of line {opening.line.number}" if opening.line != self.token.line else ""
            raise self.unexpected(f"'{text}'", f"the {opening}{where} is still open")
        return self.take()

    def unexpected(self, wanted: str, remedy: str = "") -> InputError:
        return self.token.error(f"expected {wanted}, but found {self.token}", remedy)

    def enclosed(self, left: str, right: str) -> list[Token]:
        """Takes a bracket, all up to its partner, and the partner."""
        start, opening, depth = self.position, self.expect(left), 1
        while depth:
            if self.token.kind == "end":
                self.close(right, opening)
            text = self.take().text
            depth += (text == left) - (text == right)
        return self.tokens[start : self.position]

    def source(self, start: int) -> Source:
        """The tokens from `start` to here."""
        return self.tokens[start].source(spell(self.tokens[start : self.position]))

    def descend(self, levels: int = 1) -> None:
        """Counts levels of nesting. The caller takes them off `nesting` again."""
        self.nesting += levels
        if self.nesting > MAX_NESTING:
            raise self.token.error(f"this is nested deeper than the limit of {MAX_NESTING} levels")
