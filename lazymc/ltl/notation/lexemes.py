"""The lexer for formulas. It gives each operator one spelling (`□` becomes `[]`)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from lazymc.ltl.terms import WORDS

Kind = Literal["word", "number", "character", "quoted", "sign", "end"]


class Lexeme(NamedTuple):
    kind: Kind
    text: str
    start: int
    end: int


class FormulaError(Exception):
    """Bad input at `start:end` of the text being read; the parser turns it into an `InputError`."""

    def __init__(self, cause: str, start: int, end: int, remedy: str = "") -> None:
        super().__init__(cause)
        self.cause, self.start, self.end, self.remedy = cause, start, end, remedy


def error_at(lexemes: Sequence[Lexeme], cause: str, remedy: str) -> FormulaError:
    return FormulaError(cause, lexemes[0].start, lexemes[-1].end, remedy)


_DASH = "[-–—−‐‑]"
_SPELLINGS = {
    "<->": rf"<{_DASH}{{1,2}}>|<==?>|[↔⇔⟷⟺≡]",
    "->": rf"{_DASH}{{1,2}}>|==?>|[→⇒⟶⟹➔➜➝]",
    "[]": r"\[\s*\]|[□◻⬜☐▢]",
    "<>": r"<\s*>|[◇◊♢⋄⬦]",
    "()": r"\(\)|[○◯◦]",
    "&&": r"&&|/\\|[∧∩⋀]",
    "||": r"\|\||\\/|[∨∪⋁]",
    "⊕": "[⊕⊻]",
    "¬": "[¬￢]",
    "~>": "[~∼˜]>|[↝⇝]",
    "~": "[~∼˜]",
    "⊤": "⊤",
    "⊥": "[⊥⟂]",
    "<=": "<=|[≤⩽]",
    ">=": ">=|[≥⩾]",
    "!=": "!=|≠",
    "-": _DASH,
    "*": "[*×]",
}
_PLAIN = list(_SPELLINGS)
_LEXEME = re.compile(
    r"(?:[\s\u200b-\u200f\u2060\ufeff]|/\*(?s:.*?)\*/)*+(?:"
    + "".join(f"({pattern})|" for pattern in _SPELLINGS.values())
    + r"(?P<number>[0-9]\w*)|(?P<word>\w[\w\u0300-\u036f]*)"
    + r"""|(?P<quoted>"(?:[^"\\\n]|\\.)*+"|[“„«”][^“”»"\n]*[”“»"])"""
    + r"""|(?P<character>['‘’](?:[^\\]|\\.)['’])"""
    + r"|(?P<sign>==|<<|>>|\?\?|/\*|.)|(?P<end>\Z))"
)
_OPENERS = {")": "(", "]": "["}


def tokenize(text: str) -> list[Lexeme]:
    """The lexemes of `text`, the last of kind `end`."""
    lexemes = []
    for match in _LEXEME.finditer(text):
        group = match.lastindex or 0
        found, (start, end) = match[group], match.span(group)
        kind: Kind = match.lastgroup or "sign"  # type: ignore[assignment]
        if group <= len(_PLAIN):
            found = _PLAIN[group - 1]
        elif kind == "quoted":
            found = re.sub(r"\\(.)", r"\1", found[1:-1])
        elif kind == "character":
            found = f"'{found[1:-1]}'"
        elif kind == "word":
            plain = unicodedata.normalize("NFKC", found)
            found = plain if plain in WORDS else unicodedata.normalize("NFC", found)
        elif kind == "sign" and found in ('"', "“", "„", "/*"):
            what = "comment" if found == "/*" else "quotation"
            raise FormulaError(f"this {what} is never closed", start, end, "close it")
        lexemes.append(Lexeme(kind, found, start, end))
        if kind == "end":
            break
    return lexemes


def match_brackets(lexemes: Sequence[Lexeme]) -> dict[int, int]:
    """For each opening bracket, the index of the one that closes it. A brace without a partner is
    no error here, since it may be part of a name."""
    closers: dict[int, int] = {}
    opened: list[int] = []
    braces: list[list[int]] = [[]]
    """Those that are open outside all brackets, and inside each open bracket."""
    for index, (kind, text, start, end) in enumerate(lexemes):
        if kind != "sign":
            continue
        if text in ("(", "["):
            opened.append(index)
            braces.append([])
        elif text in _OPENERS:
            if not opened or lexemes[opened[-1]].text != _OPENERS[text]:
                remedy = f"remove it, or add a '{_OPENERS[text]}'"
                raise FormulaError(f"this '{text}' closes nothing", start, end, remedy)
            closers[opened.pop()] = index
            braces.pop()
        elif text == "{":
            braces[-1].append(index)
        elif text == "}" and braces[-1]:
            closers[braces[-1].pop()] = index
    if opened:
        _, text, start, end = lexemes[opened[-1]]
        remedy = "add a ')'" if text == "(" else "add a ']'"
        raise FormulaError(f"this '{text}' is never closed", start, end, remedy)
    return closers


_TIGHT = frozenset({"(", "[", ".", "@", ":", "?", "??"})


def spell(lexemes: Sequence[Lexeme]) -> list[str]:
    """The text of each lexeme of an expression, with normalised spacing."""
    pieces = []
    after_value = False
    last = "("
    for kind, text, _, _ in lexemes:
        if kind != "sign":
            piece = " " * after_value + (f'"{text}"' if kind == "quoted" else text)
        elif text in _TIGHT or text in _OPENERS:
            piece = text
        elif text == ",":
            piece = ", "
        elif after_value:
            piece = f" {text} "
        else:
            # Two prefixes must not fuse into `--` or `!!`.
            piece = " " * (last == text) + text
        pieces.append(piece)
        after_value = kind != "sign" or text in _OPENERS
        last = piece.lstrip()
    return pieces
