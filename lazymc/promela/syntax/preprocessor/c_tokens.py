"""C's preprocessing tokens: how a text is cut into them, and how they become Promela's.

They are `Token`s whose `kind` is `name`, `painted` (a name that is never expanded) or `other`.
Two more kinds have no text. A `placemarker` stands where a macro or an argument gave nothing.
A `padding` gives the next token the gap of the macro's name or the parameter that it replaces.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate

from lazymc.promela.syntax.tokens import (
    JOINED,
    MAX_TOKENS,
    NEWLINE,
    SPACE,
    WITHHELD,
    Line,
    Token,
    refusal,
    split,
)

INVISIBLE = ("placemarker", "padding")
SPLICE = re.compile(r"\\[^\S\n]*\n")
# In C, `0..N` is one number. Here a number ends before `..`, so that N can be a macro.
# As in gcc, a quote that is never closed takes the rest of its line.
_TOKEN = re.compile(
    r"""(?:[^\S\n]++|//[^\n]*+|/\*.*?\*/)*+
      (?: (?P<newline>\n|\Z)
        | (?P<name>[A-Za-z_$][A-Za-z_$0-9]*+)
        | (?P<unclosed>/\*)
        | (?P<other>\.?[0-9](?:[eEpP][+-]|[A-Za-z_$0-9]|\.(?!\.))*+
          | "(?:[^"\\\n]|\\[^\n])*+" | '(?:[^'\\\n]|\\[^\n])*+' | ["'][^\n]*+
          | ->|::|\.\.\.?|\+\+|--|&&|\|\||\#\#|<<=?|>>=?|[-+*/%&|^<>=!]=|.))""",
    re.VERBOSE | re.DOTALL,
)


def logical_lines(text: str, file: str, *, quotable: bool = True) -> Iterator[list[Token]]:
    """The tokens of each line that has any. A backslash or a comment carries a line on."""
    written = text.split("\n")
    spliced = [SPLICE.sub("", line + "\n") for line in written]
    starts = [0, *accumulate(map(len, spliced))]
    tokens: list[Token] = []
    line = Line(file, 0, "")
    for match in _TOKEN.finditer("".join(spliced)):
        kind = str(match.lastgroup)
        if kind == "newline":
            if tokens:
                yield tokens
                tokens = []
            continue
        offset, number = match.start(kind), line.number
        while offset >= starts[number]:
            number += 1
        if number != line.number:
            line = Line(file, number, written[number - 1] if quotable else WITHHELD)
        gap = NEWLINE if not tokens else SPACE if offset > match.start() else JOINED
        tokens.append(Token(match[kind], kind, line, offset - starts[number - 1] + 1, gap))
        if kind == "unclosed" or len(tokens) > MAX_TOKENS:
            raise refusal(tokens[-1])


def first_token(text: str) -> tuple[str, str]:
    """The kind and text of the token with which `text` starts."""
    match = _TOKEN.match(text)
    assert match
    return str(match.lastgroup), match[str(match.lastgroup)]


def spaced(tokens: Iterable[Token]) -> Iterator[tuple[Token, int, bool]]:
    """Each token that has a text, the gap before it, and whether an invisible token was there."""
    gap, previous = JOINED, ""
    for token in tokens:
        if previous != "padding" or token.gap == NEWLINE:
            gap = max(gap, token.gap)
        if token.text:
            yield token, gap, previous in INVISIBLE
            gap = JOINED
        previous = token.kind


def as_promela(expanded: Iterable[Token]) -> list[Token]:
    """The tokens that SPIN finds in the text that `gcc -E` prints for these."""
    tokens: list[Token] = []
    output_line = None
    previous, after_macro = "", False
    for (text, _, line, column, _, written), gap, after_invisible in spaced(expanded):
        beside_macro = after_macro or after_invisible or written is not None
        if gap == NEWLINE or ((gap or beside_macro) and line != output_line):
            # gcc moves a token to the line on which it was written, even after a backslash or a
            # call of a macro over several lines, and so SPIN sees a line end before it.
            output_line, gap = line, NEWLINE
        elif not gap and beside_macro and first_token(previous + text)[1] != previous:
            gap = SPACE
        previous, after_macro = text, written is not None
        if not gap and text[0] in "!?=" and tokens and tokens[-1].text == text[0]:
            # C and Promela cut some runs of signs at different places: `!!`, `??` and `+==`.
            first, _, line, column, gap, first_written = tokens.pop()
            text, written = first + text, written or first_written
        for kind, word, offset in _promela_tokens(text):
            if kind == "blank":
                gap = SPACE
                continue
            tokens.append(Token(word, kind, line, column + offset, gap, written))
            gap = JOINED
            if kind == "unclosed" or len(tokens) > MAX_TOKENS:
                raise refusal(tokens[-1])
    return tokens


@lru_cache(maxsize=4096)
def _promela_tokens(text: str) -> list[tuple[str, str, int]]:
    return list(split(text))
