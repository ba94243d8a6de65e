"""The C preprocessor: pcpp, with limits, and with each token traced to the user's file and line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pcpp
from pcpp.evaluator import Value

from lazymc.errors import InputError, Place, did_you_mean
from lazymc.frontends.promela.tokens import (
    JOINED,
    MAX_TOKENS,
    NEWLINE,
    SPACE,
    Line,
    Token,
    refusal,
    split,
)
from lazymc.inputs import read_text

MAX_INCLUDE_DEPTH = 50
MAX_INCLUDES = 2_000
MAX_MACRO_DEPTH = 100
MAX_MACRO_WORK = 2_000_000
"""Tokens that come out of macros, counted again at each level of nesting."""
MAX_WORD = 10_000

_DIRECTIVES = ("define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif")
_IGNORED = ("pragma", "line", "ident")
# A model that tests these is read as SPIN reads it on Linux.
_PREDEFINED = {
    "__STDC__": "1",
    "__STDC_HOSTED__": "1",
    "__STDC_VERSION__": "199901L",
    "__GNUC__": "4",
    "__linux__": "1",
    "__unix__": "1",
}
_CONDITIONS = ("if", "ifdef", "ifndef", "elif")
_BLANKS = ("CPP_WS", "CPP_LINECONT", "CPP_COMMENT1", "CPP_COMMENT2")
# pcpp takes these for line ends, which would shift the line numbers.
_FALSE_LINE_ENDS = re.compile("[\v\f\x1c-\x1e\x85\u2028\u2029]")
_DEFINE = re.compile(r"[A-Za-z_]\w*(\([\w, ]*\))?", re.ASCII)


class Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, defines: Mapping[str, str]) -> None:
        super().__init__()
        self.auto_pragma_once_enabled = False
        self.rewrite_paths: list[object] = []
        self.included: list[str] = []
        self.warnings: list[str] = []
        self._texts: dict[str, list[str]] = {}
        self._offsets: dict[str, list[int]] = {}
        self._reading: list[str] = []
        self._current = Place()
        self._depth = self._work = 0
        self._gap = NEWLINE
        self._using: Any = None
        self._output_line = Line("", 0, "")
        for name in ("__DATE__", "__TIME__", "__PCPP__"):
            self.undef(name)
        self.expand_filemacro = False
        for rule in self.evaluator.parser.productions:
            if "CPP_PERCENT" in rule.str:
                rule.callable = _remainder
        for name, value in {**_PREDEFINED, **defines}.items():
            if not _DEFINE.fullmatch(name) or "\n" in value:
                raise InputError(f"cannot define '{name}'", remedy="write -D NAME or -D NAME=VALUE")
            self.define(f"{name} {value}")

    def read(self, text: str, file: str) -> list[Token]:
        """The tokens of a whole text, under the macros defined so far."""
        self._work, self._gap = 0, NEWLINE
        try:
            return self._convert(self._parse(text, file))
        except (IndexError, AttributeError, TypeError, ValueError, AssertionError):
            # pcpp does not check the form of a directive before it takes it apart.
            raise InputError("this directive or macro is malformed", self._current) from None
        finally:
            self._depth = 0
            self._reading.clear()

    def _parse(self, text: str, file: str) -> Iterator[Any]:
        self._texts[file] = text.split("\n")
        self._reading.append(file)
        yield from self.parsegen("", file, file)
        self._reading.pop()

    def group_lines(self, _text: str, _source: str) -> Iterator[Any]:
        # The text goes round `parsegen`, which would read the `??<` of a receive as a trigraph.
        file = self._reading[-1]
        lines = [_FALSE_LINE_ENDS.sub(" ", line).rstrip() for line in self._texts[file]]
        offsets = self._offsets[file] = [0]
        for line in lines:
            offsets.append(offsets[-1] + len(line) + 1)
        text = "\n".join(lines)
        kept = []
        for kind, word, offset in split(text):
            # pcpp does not know that a backslash carries a `//` comment on to the next line.
            continued = word.startswith("//") and "\n" in word
            kept.append(re.sub(".", " ", word) if continued else word)
            if kind == "unclosed":
                line_number = text.count("\n", 0, offset) + 1
                column = offset - offsets[line_number - 1] + 1
                raise refusal(Token("/*", kind, self._line(file, line_number), column))
        yield from super().group_lines("".join(kept), file)

    def _line(self, file: str, number: int) -> Line:
        lines = self._texts.get(file, ())
        return Line(file, number, lines[number - 1] if 0 < number <= len(lines) else "")

    def _place(self, file: str, number: int) -> Place:
        return Place(file, number, text=self._line(file, number).text)

    def _convert(self, stream: Iterable[Any]) -> list[Token]:
        """pcpp's tokens are C's: those that touch are joined, and split again as Promela's."""
        tokens: list[Token] = []
        run: list[Any] = []
        for piece in stream:
            if piece.type == "CPP_LINECONT":
                continue
            blank = piece.type in _BLANKS
            if run and (blank or _macros(piece) != _macros(run[0])):
                self._add(run, tokens)
                run = []
            if blank:
                self._gap = max(self._gap, NEWLINE if _ends_line(piece) else SPACE)
            else:
                run.append(piece)
        if run:
            self._add(run, tokens)
        return tokens

    def on_comment(self, comment: Any) -> bool:
        # A comment over several lines separates statements, as a line end does.
        comment.value = " \n" if "\n" in comment.value else " "
        comment.type = "CPP_WS"
        return True

    def _add(self, run: list[Any], tokens: list[Token]) -> None:
        first = run[0]
        line = self._line(first.source, first.lineno)
        # gcc moves a token to the line on which it was written, even after a backslash or a call
        # of a macro over several lines, and so SPIN sees a line end before it.
        if line != self._output_line:
            self._output_line, self._gap = line, NEWLINE
        written = None
        if macros := _macros(first):
            column = line.text.find(macros[-1]) + 1
            written = Place(line.file, line.number, column, len(macros[-1]), line.text)
        else:
            column = first.lexpos - self._offsets[line.file][line.number - 1] + 1
        for kind, word, offset in split("".join(piece.value for piece in run)):
            if kind == "blank":
                self._gap = max(self._gap, SPACE)
                continue
            if self._gap == JOINED and not offset and _would_fuse(tokens[-1].text, word):
                self._gap = SPACE
            if word == "__FILE__":
                kind, word = "string", '"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", line.file))
            tokens.append(Token(word, kind, line, column + offset, self._gap, written))
            self._gap = JOINED
        if len(tokens) > MAX_TOKENS:
            raise refusal(tokens[-1])

    def expand_macros(self, tokens: list[Any], expanding_from: Any = ()) -> list[Any]:
        if self._depth:
            return self._expand(tokens, expanding_from)
        # pcpp copies the rest of the list at each call of a macro, so it is given short lists.
        expanded = []
        for piece in _pieces(tokens):
            uses = [
                token for token in piece if token.value in self.macros or token.value == "__LINE__"
            ]
            if uses:
                self._using = uses[0]
            expanded += self._expand(piece, ()) if uses else piece
        return expanded

    def _expand(self, tokens: list[Any], expanding_from: Any) -> list[Any]:
        self._depth += 1
        if self._depth > MAX_MACRO_DEPTH:
            raise self._too_much(f"macros are nested deeper than the limit of {MAX_MACRO_DEPTH}")
        expanded: list[Any] = super().expand_macros(tokens, list(expanding_from))
        self._depth -= 1
        self._work += len(expanded) + 4
        if self._work > MAX_MACRO_WORK or any(len(token.value) > MAX_WORD for token in expanded):
            raise self._too_much(f"macros expand past the limit of {MAX_MACRO_WORK:,} tokens")
        return expanded

    def _too_much(self, cause: str) -> InputError:
        return InputError(cause, self._place(self._using.source, self._using.lineno))

    def include(self, tokens: list[Any], _line: object) -> Iterator[Any]:
        spelled = "".join(token.value for token in tokens)
        match = re.match(r'"([^"]+)"|<([^>]+)>', spelled)
        if not match:
            raise InputError("#include names no file", self._current, 'write #include "file"')
        if len(self._reading) > MAX_INCLUDE_DEPTH or len(self.included) >= MAX_INCLUDES:
            cause = f"includes pass the limit of {MAX_INCLUDE_DEPTH} deep or {MAX_INCLUDES} in all"
            raise InputError(cause, self._current, "does a file include itself?")
        path = self._find(match[1] or match[2])
        if path not in self.include_once:
            self.included.append(path)
            yield from self._parse(read_text(path), path)

    def _find(self, name: str) -> str:
        folders = [os.path.dirname(file) for file in reversed(self._reading)]
        for folder in folders:
            for spelling in (name, name.replace("\\", "/")):
                path = os.path.normpath(os.path.join(folder, spelling))
                if os.path.isfile(path):
                    return path if path != "-" else os.path.join(os.curdir, path)
        folder, base = os.path.split(os.path.join(folders[0], name))
        try:
            remedy = did_you_mean(base, os.listdir(folder or os.curdir)[:2000])
        except OSError:
            remedy = f"there is no folder '{folder}'"
        raise InputError(f"cannot find the included file '{name}'", self._current, remedy)

    def on_directive_handle(self, directive: Any, tokens: list[Any], *_: object) -> bool:
        self._current = self._place(directive.source, directive.lineno)
        # gcc defines these two everywhere. Outside conditions they are left free as names.
        for token in tokens if directive.value in _CONDITIONS else ():
            if token.value in ("linux", "unix") and token.value not in self.macros:
                token.value = f"__{token.value}__"
        return True

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *_: object) -> bool:
        name, rest = directive.value, "".join(token.value for token in tokens)
        if name == "error":
            raise InputError(f"#error {rest}", self._current, "does the model need a -D option?")
        if name == "warning":
            self.warnings.append(f"{self._current}: #warning {rest}")
        elif name not in _IGNORED and not name.isdigit():
            remedy = did_you_mean(name, _DIRECTIVES)
            raise InputError(f"there is no directive '#{name}'", self._current, remedy)
        return True

    def on_error(self, file: str, line: int, message: str) -> None:
        if message.startswith("Could not evaluate"):
            raise InputError("cannot evaluate this condition", self._current)
        place = self._place(file, line) if file in self._texts else self._current
        raise InputError(message[0].lower() + message[1:].strip(), place)


def _remainder(rule: Any) -> None:
    """C's `%` for conditions. pcpp has Python's, which differs for negative numbers."""
    left, right = Value(rule[1]), Value(rule[3])
    try:
        rest = left % right
        wrong_sign = rest.value() * left.value() < 0
        rule[0] = rest - right if wrong_sign and not rest.unsigned else rest
    except (ArithmeticError, SyntaxError) as error:
        rule[0] = Value(0, exception=error)


def _pieces(tokens: list[Any]) -> Iterator[list[Any]]:
    """Cuts between lines, but never where the cut could be inside the call of a macro."""
    start = depth = 0
    line_ended = False
    for position, token in enumerate(tokens):
        if token.type in _BLANKS:
            line_ended |= token.value == "\n"
            continue
        if line_ended and not depth and token.value != "(":
            yield tokens[start:position]
            start = position
        depth += (token.value == "(") - (token.value == ")")
        line_ended = False
    yield tokens[start:]


def _macros(piece: Any) -> list[str]:
    """The macros that a token of pcpp came out of, the outermost last."""
    return getattr(piece, "expanded_from", [])


def _ends_line(blank: Any) -> bool:
    return "\n" in blank.value and not _macros(blank)


def _would_fuse(left: str, right: str) -> bool:
    return next(split(left + right))[1] != left
