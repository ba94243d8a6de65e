"""Macro replacement, as in section 6.10.3 of C99, with GNU's named variadics and `, ## rest`.

A macro's replacement is pushed back on the input and read again. The macro is active until the
reader has passed the end of that replacement. A name that is read while its macro is active is
painted, and stays unexpanded for good. So no expansion is endless.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from lazymc.errors import InputError
from lazymc.promela.syntax.preprocessor.c_tokens import INVISIBLE, first_token, spaced
from lazymc.promela.syntax.tokens import JOINED, SPACE, WITHHELD, Token, withholding

MAX_MACRO_DEPTH = 100
MAX_MACRO_WORK = 2_000_000
"""Tokens that go into and come out of macros, counted again at each level of nesting."""
MAX_WORD = 10_000

_PARAMETERS = re.compile(r"(?:(?:N,)*(?:N|N?\.\.\.))?")
"""The form of a list of parameters, with N for each name."""


class _Part(NamedTuple):
    """A token of a macro's body, with the operators that apply to it."""

    token: Token
    stringified: bool
    pasted: bool
    """Whether `##` comes before it."""


class _Macro(NamedTuple):
    name: Token
    parameters: list[str] | None
    variadic: bool
    body: list[_Part]


class _Input:
    """The tokens that are still to be read: replacements first, then the lines of the text.

    Three kinds of token mark a boundary: `replaced` ends the replacement of the macro that it
    names, `directive` comes before a directive, and `end` after an included file.
    """

    def __init__(self, lines: Iterable[list[Token]], active: set[str]) -> None:
        self._lines = iter(lines)
        self._active = active
        self._stack: list[Token] = []

    def push(self, tokens: list[Token]) -> None:
        self._stack += reversed(tokens)

    def __iter__(self) -> _Input:
        return self

    def __next__(self) -> Token:
        while True:
            while not self._stack:
                self.push(next(self._lines))
            token = self._stack.pop()
            if token.kind == "replaced":
                self._active.remove(token.text)
            elif token.text in self._active:
                return token._replace(kind="painted")
            else:
                return token

    def accept_bracket(self) -> bool:
        """Takes a `(`, if that is what comes next."""
        seen = []
        for token in self:
            if token.text == "(":
                return True
            seen.append(token)
            if token.kind not in INVISIBLE:
                break
        if len(seen) > 1:
            # As in gcc, a padding that was looked at here no longer removes the next token's blank.
            seen.insert(-1, _placemarker(seen[0]))
        self.push(seen)
        return False


class Macros:
    def __init__(self) -> None:
        self.line_shift = 0
        """What `#line` adds to `__LINE__`."""
        self._table: dict[str, _Macro | None] = dict.fromkeys(
            ("__FILE__", "__LINE__", "__COUNTER__")
        )
        self._counter = count()
        self.unused: set[str] = set()
        """A name is taken out of this set when it is replaced."""
        self.restart()

    def restart(self) -> None:
        """Prepares for another text, even if the last one ended in an error."""
        self._active: set[str] = set()
        self._depth = self._work = 0

    def __contains__(self, name: str) -> bool:
        return name in self._table

    def define(self, name: Token, rest: list[Token]) -> None:
        parameters, variadic = None, False
        if rest and rest[0].text == "(" and rest[0].gap == JOINED:
            end = next((i for i, token in enumerate(rest) if token.text == ")"), 0)
            form = "".join("N" if token.kind == "name" else token.text for token in rest[1:end])
            parameters = [token.text for token in rest[1:end] if token.kind == "name"]
            variadic = form.endswith("...")
            if variadic and not form.endswith("N..."):
                parameters.append("__VA_ARGS__")
            if not (end and _PARAMETERS.fullmatch(form)) or len({*parameters}) < len(parameters):
                remedy = "write different names, as in #define F(a, b)"
                raise rest[0].error("this list of parameters is malformed", remedy)
            rest = rest[end + 1 :]
        self._table[name.text] = _Macro(name, parameters, variadic, _body(rest, parameters))

    def undefine(self, name: str) -> None:
        self._table.pop(name, None)

    def expand(self, lines: Iterable[list[Token]], *, condition: bool = False) -> Iterator[Token]:
        """In a `condition`, the operand of `defined` is left as it is."""
        source = _Input(lines, self._active)
        after_defined = False
        for token in source:
            if token.kind in ("directive", "end"):
                continue
            expandable = token.kind == "name" and token.text in self._table and not after_defined
            if expandable and self._replace(token, source):
                continue
            if condition and token.text not in ("(", ""):
                after_defined = token.text == "defined"
            yield token

    def _replace(self, name: Token, source: _Input) -> bool:
        """Pushes the replacement of a macro, unless it takes arguments and is given none."""
        macro = self._table[name.text]
        if macro is None:
            tokens = [name._replace(text=self._built_in(name), kind="other", gap=JOINED)]
        elif macro.parameters is None:
            tokens = self._substitute(name, macro, {})
        elif source.accept_bracket():
            tokens = self._substitute(name, macro, self._arguments(name, macro, source))
        else:
            return False
        self._spend(name, 4)
        self.unused.discard(name.text)
        place = name.place
        if (macro and macro.name.withheld) or any(token.withheld for token in tokens):
            place = replace(place, text=WITHHELD)
        line, column = name.line, name.column
        placed = [
            Token(text, kind, line, column, min(gap, SPACE), place)
            for text, kind, _, _, gap, _ in tokens or [_placemarker(name)]
        ]
        source.push([*_in_place_of(name, placed), Token(name.text, "replaced", line, column)])
        self._active.add(name.text)
        return True

    def _built_in(self, name: Token) -> str:
        if name.text == "__FILE__":
            return f'"{_escaped(name.line.file)}"'
        if name.text == "__LINE__":
            return str(name.line.number + self.line_shift)
        return str(next(self._counter))

    def _arguments(self, name: Token, macro: _Macro, source: _Input) -> dict[str, list[Token]]:
        """Reads up to the closing bracket. Variadic arguments that are left out get no entry."""
        parameters = macro.parameters or []
        arguments: list[list[Token]] = [[]]
        depth = 1
        for token in source:
            depth += (token.text == "(") - (token.text == ")")
            if not depth or token.kind == "end":
                break
            in_variadic = macro.variadic and len(arguments) == len(parameters)
            if token.text == "," and depth == 1 and not in_variadic:
                arguments.append([])
            elif token.text or (arguments[-1] and token.kind in INVISIBLE):
                arguments[-1].append(token)
        if depth:
            raise name.error(f"the call of the macro {name} is never closed", "end it with )")
        self._spend(name, sum(map(len, arguments)))
        for argument in arguments:
            while argument and argument[-1].kind in INVISIBLE:
                argument.pop()
        required = len(parameters) - macro.variadic
        if arguments == [[]] and not required:
            return {}
        if not required <= len(arguments) <= len(parameters):
            wanted = f"{'at least ' * macro.variadic}{required} argument{'s' * (required != 1)}"
            raise name.error(f"the macro {name} requires {wanted}, but is given {len(arguments)}")
        return dict(zip(parameters, arguments, strict=False))

    def _substitute(
        self, name: Token, macro: _Macro, arguments: dict[str, list[Token]]
    ) -> list[Token]:
        parameters = macro.parameters or []
        variadic = parameters[-1] if macro.variadic else None
        expanded: dict[str, list[Token]] = {}
        result: list[Token] = []
        for position, (token, stringified, pasted) in enumerate(macro.body, 1):
            word, tokens = token.text, [token]
            if word in parameters:
                tokens = arguments.get(word, [])
                if stringified:
                    tokens = [_stringify(name, tokens)]
                elif pasted and word == variadic and result[-1].text == ",":
                    # GNU's `, ## rest` pastes nothing, and drops the comma if `rest` is left out.
                    if word not in arguments:
                        result[-1] = _placemarker(token)
                    self._spend(name, len(tokens))
                    result += tokens
                    continue
                elif not (pasted or (position < len(macro.body) and macro.body[position].pasted)):
                    if word not in expanded:
                        expanded[word] = self._expand_argument(name, tokens)
                    tokens = expanded[word]
                tokens = tokens or [_placemarker(token)]
            if pasted:
                tokens = [_paste(name, result.pop(), tokens[0]), *tokens[1:]]
            elif word in parameters and position > 1:
                tokens = _in_place_of(token, tokens)
            self._spend(name, len(tokens))
            result += tokens
        return result

    def _expand_argument(self, name: Token, tokens: list[Token]) -> list[Token]:
        self._depth += 1
        self._spend(name, 0)
        expanded = list(self.expand([tokens]))
        self._depth -= 1
        return expanded

    def _spend(self, name: Token, tokens: int) -> None:
        self._work += tokens
        if self._work > MAX_MACRO_WORK:
            cause = f"macros expand past the limit of {MAX_MACRO_WORK:,} tokens"
            raise InputError(cause, name.place)
        if self._depth + len(self._active) >= MAX_MACRO_DEPTH:
            cause = f"macros are nested deeper than the limit of {MAX_MACRO_DEPTH}"
            raise InputError(cause, name.place)


def _body(tokens: list[Token], parameters: list[str] | None) -> list[_Part]:
    for token in tokens[:1] + tokens[-1:]:
        if token.text == "##":
            raise token.error("'##' needs a token on each side")
    if tokens:
        tokens = [tokens[0]._replace(gap=JOINED), *tokens[1:]]
    parts, pasted, rest = [], False, iter(tokens)
    for token in rest:
        if token.text == "#" and parameters is not None:
            operand = next(rest, token)
            if operand.text not in parameters:
                raise token.error("'#' must be followed by a parameter of the macro")
            parts.append(_Part(operand._replace(gap=token.gap), True, pasted))
        elif token.text != "##":
            parts.append(_Part(token, False, pasted))
        pasted = token.text == "##"
    return parts


def _placemarker(token: Token) -> Token:
    return Token("", "placemarker", token.line, token.column, JOINED)


def _in_place_of(replaced: Token, tokens: list[Token]) -> list[Token]:
    """The tokens, spaced from what comes before as `replaced` was."""
    if tokens[0].gap == replaced.gap:
        return tokens
    return [Token("", "padding", replaced.line, replaced.column, replaced.gap), *tokens]


def _stringify(name: Token, tokens: list[Token]) -> Token:
    text = "".join(
        " " * bool(gap) + (_escaped(token.text) if token.text[0] in "\"'" else token.text)
        for token, gap, _ in spaced(tokens)
    )
    return _new_token(name, f'"{text.lstrip()}"', "other", tokens)._replace(gap=JOINED)


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')


def _paste(name: Token, left: Token, right: Token) -> Token:
    if not (left.text and right.text):
        return left if left.text else right._replace(gap=left.gap)
    kind, text = first_token(left.text + right.text)
    if text != left.text + right.text or kind == "unclosed":
        with withholding([name, left, right]):
            raise name.error(f"pasting {left} and {right} does not give one token", "remove the ##")
    return _new_token(name, text, kind, [left, right])._replace(gap=left.gap)


def _new_token(name: Token, text: str, kind: str, operands: list[Token]) -> Token:
    """The result of `#` or `##`, which is withheld from messages if an operand is."""
    if len(text) > MAX_WORD:
        cause = f"a macro makes a token past the limit of {MAX_WORD:,} characters"
        raise InputError(cause, name.place)
    origin = next((token for token in operands if token.withheld), name)
    return origin._replace(text=text, kind=kind)
