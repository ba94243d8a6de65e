"""Ordinary regular expressions, with `&` for intersection and `~` for complement.

From loosest to tightest: `|`, `&`, concatenation, quantifiers, `~`. A pattern always describes a
whole string. Backreferences, lookarounds, flags and inner anchors each get their own error.
"""

from __future__ import annotations

import re

from lazymc.errors import InputError, Place
from lazymc.regex import charsets
from lazymc.regex.charsets import CharSet
from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.syntax import ANY_CHARACTER, Regex, one_of

_CONTROLS = {"a": 7, "t": 9, "n": 10, "v": 11, "f": 12, "r": 13}
_LOOPS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_QUANTIFIER = re.compile(r"[*+?]|\{(?:([0-9]+)|([0-9]*),([0-9]*))\}")
_AND = re.compile(r" *& *")
_END_OF_SEQUENCE = re.compile(r"\Z|[|)]| *&")
_GROUP = re.compile(r"\((?:\?:|\?P?<[^\W\d]\w*>|(?!\?))")
_START_ANCHOR = re.compile(r"\^|\\A")
_END_ANCHOR = re.compile(r"(?:\$|\\[Zz])(?=\Z|\|| *&)")
_CODE = re.compile(
    r"\\(?:[xu]\{([0-9a-fA-F]{1,6})\}|x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8}))"
)
_OCTAL = re.compile(r"\\(0[0-7]{0,2})")
_CATEGORY = re.compile(r"\\([pP])(?:\{(\w*)\}|(\w))")
_REFUSED = (
    (re.compile(r"\(\?<?[=!]"), "a lookaround", "use & and ~"),
    (re.compile(r"\\[1-9k]|\(\?P="), "a backreference", "it is not regular; spell out the choices"),
    (re.compile(r"\(\?.?"), "a flag or special group", "use (...) or (?:...)"),
    (re.compile(r"\\[bB]"), "a word boundary", "spell it out with \\w and \\W"),
    (re.compile(r"[$^]|\\[AZz]"), "an inner anchor", "a pattern describes the whole string"),
)
_MAX_DIGITS = 18


def parse(pattern: str) -> Regex:
    """Raises `InputError` with the place of the mistake."""
    parser = _Parser(pattern)
    regex = trampoline(parser.union(outermost=True))
    if parser.at < len(pattern):
        raise parser.error("this ')' closes nothing", "write \\) for the character")
    return regex


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def error(self, cause: str, remedy: str, at: int | None = None, length: int = 1) -> InputError:
        return InputError(cause, Place.at(self.text, self.at if at is None else at, length), remedy)

    def take(self, token: re.Pattern[str]) -> re.Match[str] | None:
        if found := token.match(self.text, self.at):
            self.at = found.end()
        return found

    def skip(self, character: str) -> bool:
        found = self.text.startswith(character, self.at)
        self.at += found
        return found

    def union(self, *, outermost: bool) -> Call[Regex]:
        choices: list[list[Regex]] = [[]]
        while True:
            start = self.at
            choices[-1].append((yield self.sequence(outermost)))
            is_blank = self.at == start
            goes_on = self.take(_AND)
            if is_blank and (goes_on or len(choices[-1]) > 1):
                remedy = 'write one & between two patterns, \\& for the character, () for ""'
                raise self.error("'&' lacks an operand", remedy, start)
            if goes_on:
                continue
            if not self.skip("|"):
                return Regex("union", [c[0] if len(c) == 1 else Regex("inter", c) for c in choices])
            choices.append([])

    def sequence(self, outermost: bool) -> Call[Regex]:
        parts = []
        if outermost:
            self.take(_START_ANCHOR)
        while not _END_OF_SEQUENCE.match(self.text, self.at):
            if not (outermost and self.take(_END_ANCHOR)):
                parts.append(self.quantified((yield self.atom())))
        return Regex("concat", parts)

    def quantified(self, regex: Regex) -> Regex:
        found = self.take(_QUANTIFIER)
        if not found:
            return regex
        self.skip("?")  # a lazy quantifier matches the same strings
        if _QUANTIFIER.match(self.text, self.at):
            raise self.error("a quantifier follows a quantifier", "put brackets round the first")
        if found[0] in _LOOPS:
            return regex.repeat(*_LOOPS[found[0]])
        low, high = found[1] or found[2] or "0", found[1] or found[3]
        where = found.start(), len(found[0])
        if max(len(low), len(high)) > _MAX_DIGITS:
            raise self.error(
                "this count is too large", f"use {_MAX_DIGITS} digits or fewer", *where
            )
        if high and int(high) < int(low):
            raise self.error("these counts are in the wrong order", "write {least,most}", *where)
        return regex.repeat(int(low), int(high) if high else None)

    def atom(self) -> Call[Regex]:
        start = self.at
        if self.skip("~"):
            if _END_OF_SEQUENCE.match(self.text, self.at) or self.skip(" "):
                raise self.error("'~' lacks an operand", "write ~(...), or \\~ for it alone", start)
            operand: Regex = yield self.atom()
            return ~operand
        if self.take(_GROUP):
            inner: Regex = yield self.union(outermost=False)
            if not self.skip(")"):
                raise self.error("this '(' is never closed", "add ')', or write \\(", start)
            return inner
        for token, name, remedy in _REFUSED:
            if found := token.match(self.text, start):
                raise self.error(f"{name} is not supported", remedy, start, len(found[0]))
        if _QUANTIFIER.match(self.text, start):
            raise self.error("there is nothing to repeat", "put \\ before it for the character")
        if self.skip("."):
            return ANY_CHARACTER
        return one_of(self.bracket() if self.skip("[") else self.character())

    def bracket(self) -> CharSet:
        opening = self.at - 1
        inverted = self.skip("^")
        sets: list[CharSet] = []
        while not (sets and self.skip("]")):
            start = self.at
            if start == len(self.text):
                raise self.error("this '[' is never closed", "add ']', or write \\[", opening)
            if re.match(r"\[:\w+:\]", self.text[start : start + 12]):
                raise self.error("a POSIX class is not supported", "use \\d, \\s, \\w or \\p{...}")
            chars = self.character()
            if self.text[self.at + 1 : self.at + 2] not in ("", "]") and self.skip("-"):
                last = self.character()
                if not (_is_single(chars) and _is_single(last) and chars <= last):
                    remedy = "go from a lower character to a higher, or write \\-"
                    raise self.error("this is not a range", remedy, start, self.at - start)
                chars = charsets.span(chars[0], last[0])
            sets.append(chars)
        return charsets.invert(charsets.unite(sets)) if inverted else charsets.unite(sets)

    def character(self) -> CharSet:
        start = self.at
        if found := self.take(_CATEGORY):
            chars = charsets.category(found[2] or found[3] or "")
            if chars is None:
                remedy = "name a general category, such as L, Lu or Nd"
                raise self.error("no such Unicode category", remedy, start, len(found[0]))
            return chars if found[1] == "p" else charsets.invert(chars)
        if found := self.take(_CODE) or self.take(_OCTAL):
            code = int(found[found.lastindex or 0], 16 if found.re is _CODE else 8)
            if code >= charsets.END:
                raise self.error(
                    "no such character", "Unicode ends at 10FFFF", start, len(found[0])
                )
            return charsets.span(code, code)
        escaped = self.skip("\\")
        letter = self.text[self.at : self.at + 1]
        self.at += 1
        if escaped and letter and letter in "dDsSwW":
            return charsets.shorthand(letter)
        if escaped and letter in _CONTROLS:
            return charsets.span(_CONTROLS[letter], _CONTROLS[letter])
        if not letter or (escaped and letter.isascii() and letter.isalnum()):
            raise self.error("this is not an escape", "write \\\\ for a backslash", start, 2)
        return charsets.span(ord(letter), ord(letter))


def _is_single(chars: CharSet) -> bool:
    return len(chars) == 2 and chars[1] == chars[0] + 1
