"""The C preprocessor, which gives the tokens that SPIN gets from `gcc -std=gnu99 -E`.

This file runs the directives. Each token keeps the file and line on which the user wrote it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lazymc.errors import InputError, did_you_mean
from lazymc.promela.syntax.preprocessor.c_tokens import as_promela, logical_lines
from lazymc.promela.syntax.preprocessor.conditions import is_true
from lazymc.promela.syntax.preprocessor.includes import Includes
from lazymc.promela.syntax.preprocessor.macros import Macros
from lazymc.promela.syntax.tokens import Token, spell, withholding

MAX_INCLUDE_DEPTH = 50
MAX_INCLUDES = 2_000

_OPENING = ("if", "ifdef", "ifndef")
_CONDITIONAL = (*_OPENING, "elif", "elifdef", "elifndef", "else", "endif")
# A model that tests these is read as SPIN reads it on Linux.
_PREDEFINED = {
    "__STDC__": "1",
    "__STDC_HOSTED__": "1",
    "__STDC_VERSION__": "199901L",
    "__GNUC__": "4",
    "__linux__": "1",
    "__unix__": "1",
}
_DEFINE = re.compile(r"[A-Za-z_]\w*(\([\w, ]*\))?", re.ASCII)


@dataclass
class _Section:
    """An `#if` whose `#endif` is still to come."""

    opening: Token
    decided: bool
    """Whether all later branches are skipped."""
    skipping: bool = True
    has_else: bool = False


class Preprocessor:
    def __init__(self, defines: Mapping[str, str], includes: Includes | None = None) -> None:
        self.macros = Macros()
        self.included: list[str] = []
        self.included_texts: dict[str, str] = {}
        self.warnings: list[str] = []
        self._includes = includes or Includes()
        self._reading: list[str] = []
        self._read_once: set[tuple[int, int] | None] = set()
        # gcc defines these two everywhere. Outside conditions they are left free as names.
        self._systems = {"linux", "unix"} - defines.keys()
        for name, value in {**_PREDEFINED, **defines}.items():
            if not _DEFINE.fullmatch(name) or "\n" in value:
                raise InputError(f"cannot define '{name}'", remedy="write -D NAME or -D NAME=VALUE")
            [tokens] = logical_lines(f"{name} {value}", "")
            self.macros.define(tokens[0], tokens[1:])
        self.macros.unused = {name.partition("(")[0] for name in defines}
        self._asked: set[str] = set()

    def unused_defines(self) -> list[str]:
        """A warning for each macro from outside that has been neither expanded nor tested."""
        return [
            f"nothing uses -D {name}; {did_you_mean(name, self._asked - {name}) or 'leave it out'}"
            for name in sorted(self.macros.unused)
        ]

    def read(self, text: str, file: str) -> list[Token]:
        """The tokens of a whole text, under the macros defined so far."""
        self.macros.restart()
        self._reading.clear()
        return as_promela(self.macros.expand(self._text_lines(text, file, quotable=True)))

    def expand(self, tokens: list[Token]) -> list[Token]:
        """Applies the macros defined so far to tokens from elsewhere, which hold no directives."""
        self.macros.restart()
        return as_promela(self.macros.expand([tokens]))

    def _text_lines(self, text: str, file: str, *, quotable: bool) -> Iterator[list[Token]]:
        """The lines that are not skipped. A directive runs when the reader gets past it."""
        self._reading.append(file)
        outer_shift, self.macros.line_shift = self.macros.line_shift, 0
        sections: list[_Section] = []
        for line in logical_lines(text, file, quotable=quotable):
            skipping = bool(sections) and sections[-1].skipping
            if line[0].text != "#":
                if not skipping:
                    yield line
                continue
            yield [line[0]._replace(text="", kind="directive")]
            if len(line) == 1:
                continue
            directive, rest = line[1], line[2:]
            if directive.text in _CONDITIONAL:
                self._branch(directive, rest, sections)
            elif not skipping and directive.text == "include":
                yield from self._include(directive, rest)
            elif not skipping:
                self._run(directive, rest)
        if sections:
            opening = sections[-1].opening
            raise InputError(f"unterminated #{opening.text}", opening.place, "end it with #endif")
        self.macros.line_shift = outer_shift
        self._reading.pop()

    def _branch(self, directive: Token, rest: list[Token], sections: list[_Section]) -> None:
        word = directive.text
        if word in _OPENING:
            sections.append(_Section(directive, decided=bool(sections) and sections[-1].skipping))
        elif not sections or (sections[-1].has_else and word != "endif"):
            why = "it comes after the #else" if sections else "no #if is open"
            raise InputError(f"misplaced #{word}", directive.place, why)
        if word == "endif":
            sections.pop()
            return
        section = sections[-1]
        section.has_else = word == "else"
        section.skipping = section.decided or not (section.has_else or self._test(directive, rest))
        section.decided |= not section.skipping

    def _test(self, directive: Token, rest: list[Token]) -> bool:
        if directive.text.endswith("def"):
            return self._is_defined(_name(directive, rest)) != directive.text.endswith("ndef")
        expanded = [token for token in self.macros.expand([rest], condition=True) if token.text]
        return is_true(directive, expanded, self._is_defined, self._systems)

    def _is_defined(self, name: Token) -> bool:
        self.macros.unused.discard(name.text)
        self._asked.update(() if name.withheld else (name.text,))
        return name.text in self.macros or name.text in self._systems

    def _run(self, directive: Token, rest: list[Token]) -> None:
        word = directive.text
        if word in ("define", "undef"):
            name = _name(directive, rest)
            self._systems.discard(name.text)
            if name.text in self.macros.unused:
                self.macros.unused.remove(name.text)
                cause = f"this #{word} overrides -D {name.text} before anything uses it"
                self.warnings.append(
                    f"{directive.place}: {cause}; put it under #ifndef {name.text}"
                )
            if word == "define":
                self.macros.define(name, rest[1:])
            else:
                self.macros.undefine(name.text)
        elif word == "error":
            raise directive.error(f"#error {spell(rest)}", "does the model need a -D option?")
        elif word == "warning":
            message = "from a file that is not quoted" if directive.withheld else spell(rest)
            self.warnings.append(f"{directive.place}: #warning {message}")
        elif word == "pragma":
            if spell(rest[:1]) == "once":
                self._read_once.add(self._includes.identity(directive.line.file))
            elif spell(rest[:1]) == "pop_macro":
                raise rest[0].error("pop_macro is not supported", "use #undef and #define")
        elif word == "line" or word.isdigit():
            number = spell(self._expanded(rest)[:1]) if word == "line" else word
            if not re.fullmatch("[0-9]{1,10}", number):
                raise directive.error("this directive is malformed", "write #line NUMBER")
            self.macros.line_shift = int(number) - [directive, *rest][-1].line.number - 1
        elif word != "ident":
            remedy = did_you_mean(word, ("define", "undef", "include", *_CONDITIONAL))
            raise directive.error(f"there is no directive '#{word[:40]}'", remedy)

    def _expanded(self, tokens: list[Token]) -> list[Token]:
        return [token for token in self.macros.expand([tokens]) if token.text]

    def _include(self, directive: Token, rest: list[Token]) -> Iterator[list[Token]]:
        tokens = rest if spell(rest).startswith(('"', "<")) else self._expanded(rest)
        match = re.match(r'"([^"]+)"|<([^>]+)>', spell(tokens))
        if not match:
            raise InputError("#include names no file", directive.place, 'write #include "file"')
        if len(self._reading) > MAX_INCLUDE_DEPTH or len(self.included) >= MAX_INCLUDES:
            cause = f"includes pass the limit of {MAX_INCLUDE_DEPTH} deep or {MAX_INCLUDES} in all"
            raise InputError(cause, directive.place, "does a file include itself?")
        with withholding(tokens):
            path = self._includes.find(match[1] or match[2], self._reading, tokens[0].place)
        if self._includes.identity(path) not in self._read_once:
            self.included.append(path)
            quotable = self._includes.is_quotable(path, self._reading[0])
            self.included_texts[path] = text = self._includes.read(path)
            yield from self._text_lines(text, path, quotable=quotable)
            yield [directive._replace(text="", kind="end")]


def _name(directive: Token, rest: list[Token]) -> Token:
    if not rest or rest[0].kind != "name" or rest[0].text == "defined":
        remedy = f"write #{directive.text} NAME"
        raise InputError("this directive is malformed", directive.place, remedy)
    return rest[0]
