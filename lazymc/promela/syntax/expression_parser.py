"""Parses Promela's expressions, by precedence climbing."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.tokens import NEWLINE, Cursor, Token
from lazymc.promela.syntax.tree import Expression, Name, Number, Operation

TYPES = frozenset({"bit", "bool", "byte", "short", "int", "unsigned", "pid", "chan", "mtype"})
EMBEDDED_C = frozenset({"c_code", "c_decl", "c_expr", "c_state", "c_track"})
_FUNCTIONS = frozenset(
    {"len", "empty", "nempty", "full", "nfull", "enabled", "pc_value", "get_priority", "eval"}
)
_CONSTANTS = {"true": 1, "false": 0, "skip": 1}
KEYWORDS = frozenset(
    {"active", "assert", "atomic", "break", "d_step", "D_proctype", "do", "else", "fi", "for"}
    | {"goto", "hidden", "if", "init", "inline", "local", "ltl", "never", "notrace", "od", "of"}
    | {"printf", "printm", "priority", "proctype", "provided", "return", "run", "select"}
    | {"set_priority", "show", "trace", "typedef", "unless", "xr", "xs"}
).union(TYPES, EMBEDDED_C, _FUNCTIONS, _CONSTANTS)

_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_ASSOCIATIVE = frozenset({"||", "&&", "|", "^", "&", "+", "*"})
_LONG_CHAIN = 8
_LARGEST_NUMERAL = 2**63 - 1
"""SPIN reads any larger one as this, and then keeps 32 bits."""
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}


def unescape(character: str) -> str:
    """The meaning of a backslash before `character`."""
    return _ESCAPES.get(character, character)


class ExpressionParser(Cursor):
    def __init__(self, tokens: Sequence[Token], proctypes: Collection[str]) -> None:
        super().__init__(tokens)
        self.proctypes = proctypes
        self.words: set[str] = set()
        """The names that have been read, and `priority` if it has."""
        self.labels: set[tuple[str, str]] = set()
        """The proctype and label of each remote reference that has been read."""
        self.lines_separate = False
        """Whether a line end is a semicolon here: in a body, and outside brackets."""
        self.received_pid: Token | None = None
        """A `_pid` that has been read as a field of a receive, without `eval`."""

    def continues(self, text: str) -> bool:
        """Whether `text` comes next, and does not start a statement of its own."""
        return self.token.text == text and not (self.token.gap == NEWLINE and self.lines_separate)

    def identifier(self, what: str) -> Token:
        if self.token.kind != "name" or self.token.text in KEYWORDS:
            reserved = self.token.kind == "name"
            raise self.unexpected(what, "this word is reserved in Promela" if reserved else "")
        return self.take()

    def expression(self, weakest: int = 0) -> Expression:
        left = self._operand()
        while (level := _PRECEDENCE.get(self.token.text, -1)) >= weakest:
            token = self.token
            if token.text == "-" and not self.continues("-"):
                break
            self.take()
            self.descend()
            chain = [left, self.expression(level + 1)]
            while token.text in _ASSOCIATIVE and self.accept(token.text):
                chain.append(self.expression(level + 1))
            self.nesting -= 1
            left = _join(token, chain)
        return left

    def _operand(self) -> Expression:
        token = self.token
        if token.kind == "name" and token.text not in KEYWORDS:
            return self._reference()
        if token.kind == "number":
            digits = token.text.lstrip("0")[:20] or "0"
            return Number(self.take(), min(int(digits), _LARGEST_NUMERAL))
        self.descend()
        operand = self._compound_operand()
        self.nesting -= 1
        return operand

    def _compound_operand(self) -> Expression:
        token, word = self.token, self.token.text
        if word == "(":
            separate, self.lines_separate = self.lines_separate, False
            self.take()
            inner = self.expression()
            if self.token.text == "->":
                arrow, then = self.take(), self.expression()
                self.expect(":", "a conditional expression is (condition -> this : that)")
                inner = Operation(arrow, "->", (inner, then, self.expression()))
            self.close(")", token)
            self.lines_separate = separate
            return inner
        if word in ("-", "!", "~"):
            return Operation(self.take(), word, (self._operand(),))
        if word == "!!":
            return Operation(self.take(), "!", (Operation(token, "!", (self._operand(),)),))
        if word in _CONSTANTS:
            return Number(self.take(), _CONSTANTS[word])
        if token.kind == "character":
            inside = self.take().text[1:-1]
            return Number(token, ord(unescape(inside[1]) if inside[0] == "\\" else inside))
        if word in _FUNCTIONS:
            return Operation(self.take(), word, self.arguments(count=1))
        if word == "run":
            self.take()
            name = self.identifier("the name of a proctype")
            return syntax.Run(name, self.arguments(), self.priority())
        if word == "c_expr":
            return Operation(self.embedded_c(), word, ())
        if word == "init" and self.peek().text in ("@", "[", ":"):
            return self._remote(self.take(), self.subscript())
        raise self.unexpected("an expression")

    def priority(self) -> Expression | None:
        if not self.accept("priority"):
            return None
        self.words.add("priority")
        return self._operand()

    def embedded_c(self) -> Token:
        """Passes over a piece of C, and gives its keyword."""
        keyword = self.take()
        if keyword.text in ("c_state", "c_track"):
            while self.token.kind == "string":
                self.take()
            return keyword
        if self.token.text == "[":
            self.enclosed("[", "]")
        self.enclosed("{", "}")
        return keyword

    def arguments(self, count: int | None = None) -> tuple[Expression, ...]:
        """A list in round brackets."""
        separate, self.lines_separate = self.lines_separate, False
        opening = self.expect("(")
        found = [] if self.token.text == ")" else self.expressions()
        self.close(")", opening)
        self.lines_separate = separate
        if count is not None and len(found) != count:
            raise opening.error(f"expected {count} in these brackets, but found {len(found)}")
        return tuple(found)

    def expressions(self) -> list[Expression]:
        found = [self.expression()]
        while self.accept(","):
            found.append(self.expression())
        return found

    def subscript(self) -> Expression | None:
        if self.token.text != "[":
            return None
        separate, self.lines_separate = self.lines_separate, False
        self.descend()
        opening, index = self.take(), self.expression()
        self.close("]", opening)
        self.nesting -= 1
        self.lines_separate = separate
        return index

    def name(self) -> Name:
        parts = [(self.identifier("a name"), self.subscript())]
        self.words.add(parts[0][0].text)
        while self.accept("."):
            parts.append((self.identifier("the name of a field"), self.subscript()))
        name = Name(*parts.pop())
        while parts:
            name = Name(*parts.pop(), name)
        return name

    def _reference(self) -> Expression:
        name = self.name()
        remote = ("@", ":") if name.token.text in self.proctypes else ("@",)
        if name.field is None and self.token.text in remote:
            return self._remote(name.token, name.subscript)
        if self.token.text in ("?", "??") and self.peek().text == "[":
            sign, opening = self.take(), self.take()
            self.descend()
            fields = self.pattern()
            self.nesting -= 1
            self.close("]", opening)
            return syntax.Poll(sign, name, fields, sign.text == "??")
        return name

    def _remote(self, proctype: Token, pid: Expression | None) -> Expression:
        if self.accept(":"):
            return syntax.RemoteVariable(proctype, pid, self.name())
        self.expect("@")
        label = self.identifier("a label")
        self.labels.add((proctype.text, label.text))
        return syntax.RemoteLabel(proctype, pid, label)

    def pattern(self) -> tuple[Expression, ...]:
        """The fields of a receive, in which round brackets only group."""
        fields: list[Expression] = []
        opened: list[Token] = []
        while True:
            while self.token.text == "(":
                opened.append(self.take())
            if self.token.text == "_pid":
                self.received_pid = self.token
            fields.append(self._operand())
            while opened and self.accept(")"):
                opened.pop()
            if not (self.accept(",") or self.continues("(")):
                break
        if opened:
            self.close(")", opened[-1])
        return tuple(fields)


def _join(token: Token, chain: list[Expression]) -> Expression:
    """Groups to the left, but balances a long chain, so that generated models stay shallow."""
    while len(chain) > _LONG_CHAIN:
        pairs = [tuple(chain[start : start + 2]) for start in range(0, len(chain), 2)]
        chain = [Operation(token, token.text, pair) if pair[1:] else pair[0] for pair in pairs]
    left = chain[0]
    for right in chain[1:]:
        left = Operation(token, token.text, (left, right))
    return left
