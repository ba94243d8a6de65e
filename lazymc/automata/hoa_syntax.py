"""The syntax of the Hanoi Omega-Automata format, version 1 (Babiak et al., CAV 2015)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lazymc.errors import InputError, Place, did_you_mean
from lazymc.ltl.normal import AND, OR, Node, Table

MAX_ATOMS = 10_000
"""The most atomic propositions, and the most acceptance sets."""

_STRING = r'"(?:[^"\\]|\\(?s:.))*+"'
_WORD = r"[@A-Za-z_][\w.-]*+"
# Strings and words are matched only to be passed over: `foo--ABORT--` is one word.
_OUTSIDE = re.compile(rf"{_STRING}|{_WORD}|/\*|--(?:ABORT|BODY|END)--")
_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>[0-9]+)|(?P<label>\[[^][]*+\])|(?P<sets>\{{[^{{}}]*+\}})"
    rf"|(?P<string>{_STRING})|(?P<header>[A-Za-z_][\w.-]*+:)|(?P<word>@[\w.-]+|[A-Za-z_][\w.-]*)"
    r"|(?P<section>--BODY--|--END--)|(?P<sign>.)|(?P<end>\Z))"
)
_HEADERS = ("States:", "Start:", "AP:", "Alias:", "Acceptance:")


class Token(NamedTuple):
    kind: str
    text: str
    start: int


class Transition(NamedTuple):
    label: Node
    """The edge's own label, that of its state, or the implicit one."""
    target: int
    sets: int
    """The acceptance sets of the edge and of its state."""


class State(NamedTuple):
    name: str | None
    label: Node | None
    sets: int
    transitions: list[Transition]
    offset: int


@dataclass
class Document:
    """One automaton. In `acceptance`, atom 2i is Inf(i) and 2i + 1 is Inf(!i); Fin negates them."""

    text: str
    file: str
    acceptance: Node
    acceptance_offset: int = 0
    atoms: list[Token] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    states: dict[int, State] = field(default_factory=dict)

    def error(self, cause: str, offset: int, remedy: str, length: int = 1) -> InputError:
        return InputError(cause, Place.at(self.text, offset, length, self.file), remedy)


def read_document(text: str, file: str) -> Document:
    return _Reader(text, file).read()


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self.table = Table()
        self.document = Document(text, file, self.table.true)
        self.text = self.without_comments(text)
        self.tokens = self.tokenize(0, len(text))
        self.token = next(self.tokens)
        self.state_count: int | None = None
        self.set_count = 0
        self.aliases: dict[str, Node] = {}
        self.labels: dict[str, Node] = {}
        self.sets: dict[str, int] = {}
        self.implicit: list[Node] = []
        self.mentions: dict[int, Token] = {}

    def without_comments(self, text: str) -> str:
        """Replaces comments and aborted automata with spaces, which preserves offsets."""
        blanks: list[tuple[int, int]] = []
        position = begun = 0  # The current automaton began at `begun`.
        aborted, previous = None, ""
        while found := _OUTSIDE.search(text, position):
            start, position = found.span()
            if found[0] == "--END--":
                begun = position
            elif found[0] == "--ABORT--":
                if previous == "--END--":
                    cause = "'--ABORT--' follows a finished automaton"
                    raise self.document.error(cause, start, "remove it, or that automaton too", 9)
                while blanks and blanks[-1][0] >= begun:
                    blanks.pop()
                blanks.append((begun, position))
                begun, aborted = position, start
            elif found[0] == "/*":
                position = self.end_of_comment(text, start)
                blanks.append((start, position))
                continue
            previous = found[0]
        pieces, done = [], 0
        for start, stop in blanks:
            pieces += [text[done:start], " " * (stop - start)]
            done = stop
        text = "".join([*pieces, text[done:]])
        if aborted is not None and not text.strip():
            raise self.document.error("the automaton was aborted", aborted, "write it again")
        return text

    def end_of_comment(self, text: str, start: int) -> int:
        depth = 0
        for bracket in re.compile(r"/\*|\*/").finditer(text, start):
            depth += 1 if bracket[0] == "/*" else -1
            if not depth:
                return bracket.end()
        raise self.document.error("this comment is never closed", start, "add '*/'", 2)

    def tokenize(self, start: int, stop: int) -> Iterator[Token]:
        for match in _TOKEN.finditer(self.text, start, stop):
            kind = match.lastgroup or "end"
            yield Token(kind, match[kind], match.start(kind))
            if kind == "end":
                return

    def error(self, cause: str, token: Token, remedy: str) -> InputError:
        offset = min(token.start, len(self.text.rstrip()))
        return self.document.error(cause, offset, remedy, len(token.text))

    def unexpected(self, token: Token, wanted: str) -> InputError:
        if token.kind == "end" and token.start == len(self.text):
            return self.error(f"the file ends before {wanted}", token, "is it cut short?")
        found = f", found '{token.text[:30]}'" if token.text else ""
        return self.error(f"expected {wanted}{found}", token, "see docs/hoa.md for the format")

    def take(self) -> Token:
        token, self.token = self.token, next(self.tokens, self.token)
        return token

    def number(self, token: Token, what: str, limit: int | None = None, remedy: str = "") -> int:
        if token.kind != "number" or len(token.text) > 18:
            raise self.unexpected(token, f"the number of {what}")
        if token.text != str(int(token.text)):
            # Spot reads `01` as two numbers.
            raise self.error("a number cannot start with 0", token, "remove the leading zeros")
        if limit is not None and int(token.text) >= limit:
            raise self.error(f"{token.text} is too high for the number of {what}", token, remedy)
        return int(token.text)

    def read(self) -> Document:
        if self.token.text != "HOA:":
            raise self.unexpected(self.token, "'HOA: v1'")
        self.take()
        if not re.fullmatch(r"v1(\.\d+)?", self.token.text):
            raise self.unexpected(self.token, "the version 'v1'")
        self.take()
        self.read_header()
        while self.token.text == "State:":
            self.read_state()
        if self.token.text != "--END--":
            raise self.unexpected(self.token, "an edge, 'State:' or '--END--'")
        self.take()
        if self.token.kind != "end":
            remedy = "keep one automaton in each file"
            raise self.error("there is more after '--END--'", self.token, remedy)
        for number, token in self.mentions.items():
            if number not in self.document.states:
                raise self.error(f"there is no state {number}", token, f"add 'State: {number}'")
        return self.document

    # The header. Its items come in any order, so each is read after those that it depends on.

    def read_header(self) -> None:
        items: dict[str, list[list[Token]]] = {name: [] for name in _HEADERS}
        ignored: list[Token] = []
        while self.token.kind == "header" and self.token.text != "State:":
            item = [self.take()]
            while self.token.kind not in ("header", "section", "end"):
                item.append(self.take())
            name = item[0].text
            if name in items:
                if items[name] and name not in ("Start:", "Alias:"):
                    raise self.error(f"'{name}' is given twice", item[0], "remove one")
                items[name].append([*item, self.token._replace(kind="end")])
            elif name[0].isupper():
                remedy = did_you_mean(name, _HEADERS) or "only lower-case headers can be ignored"
                raise self.error(f"the header '{name}' is not known", item[0], remedy)
            elif name.lower() in map(str.lower, _HEADERS):
                remedy = did_you_mean(name, _HEADERS)
                raise self.error(f"the header '{name}' would be ignored", item[0], remedy)
            else:
                ignored += item[1:]
        if self.token.text != "--BODY--":
            raise self.unexpected(self.token, "a header or '--BODY--'")
        if not items["Acceptance:"]:
            remedy = "add 'Acceptance: 0 t' if every run counts"
            raise self.error("the header has no 'Acceptance:'", self.token, remedy)
        # Punctuation in an ignored header may belong to a mistyped one, as in `Start : 1`.
        for token in ignored:
            if token.kind not in ("number", "string", "word") and token.text not in ("!", "."):
                raise self.unexpected(token, "a number, a string, a name or the next header")
        self.take()
        for item in items["States:"]:
            self.state_count = self.number(item[1], "states")
            self.expect_end(item[2])
        for _, state, *rest in items["Start:"]:
            self.document.starts.append(self.target(state, rest[0] if rest else state))
            self.expect_end(rest[0])
        for item in items["AP:"]:
            self.read_atoms(item)
        for _, alias, *body in items["Alias:"]:
            if not alias.text.startswith("@") or alias.text in self.aliases:
                raise self.unexpected(alias, "a new name that starts with '@'")
            self.aliases[alias.text] = self.formula(iter(body), self.label_leaf)
        header, count, *body = items["Acceptance:"][0]
        self.set_count = self.number(count, "acceptance sets", MAX_ATOMS + 1, "use fewer")
        self.document.acceptance = self.formula(iter(body), self.acceptance_leaf)
        self.document.acceptance_offset = header.start

    def expect_end(self, token: Token) -> None:
        if token.kind != "end":
            raise self.unexpected(token, "the next header")

    def read_atoms(self, item: list[Token]) -> None:
        count = self.number(item[1], "propositions", MAX_ATOMS + 1, "use fewer")
        names: dict[str, Token] = {}
        for token in item[2:-1]:
            if token.kind != "string":
                raise self.unexpected(token, "a proposition in double quotes")
            name = _unquote(token.text)
            if name in names:
                raise self.error(f"{token.text} is listed twice", token, "remove one")
            names[name] = token._replace(text=name)
        if count != len(names):
            cause = f"'AP:' announces {count} propositions and lists {len(names)}"
            raise self.error(cause, item[1], "correct the number")
        self.document.atoms = list(names.values())

    # Boolean formulas: labels, and the acceptance condition.

    def formula(
        self, tokens: Iterator[Token], leaf: Callable[[Token, Iterator[Token]], Node]
    ) -> Node:
        table = self.table
        # For each open bracket: its finished disjuncts, the conjuncts of the next, and its sign.
        frames: list[tuple[list[Node], list[Node], bool]] = [([], [], False)]
        while True:
            negated = False
            while (token := next(tokens)).text in ("!", "("):
                if token.text == "(":
                    frames.append(([], [], negated))
                negated = token.text == "!" and not negated
            constant = {"t": table.true, "f": table.false}.get(token.text)
            node = constant or leaf(token, tokens)
            while True:
                disjuncts, conjuncts, _ = frames[-1]
                conjuncts.append(table.negation(node) if negated else node)
                token = next(tokens)
                if token.text == "&":
                    break
                disjuncts.append(table.make(AND, *conjuncts))
                conjuncts.clear()
                if token.text == "|":
                    break
                node, negated = table.make(OR, *disjuncts), frames.pop()[2]
                if not frames and token.kind == "end":
                    return node
                if not frames or token.text != ")":
                    raise self.unexpected(token, "'&', '|' or ')'" if frames else "'&' or '|'")

    def label_leaf(self, token: Token, _: Iterator[Token]) -> Node:
        if token.text in self.aliases:
            return self.aliases[token.text]
        if token.text.startswith("@"):
            remedy = did_you_mean(token.text, self.aliases) or "define it first, with 'Alias:'"
            raise self.error(f"there is no alias {token.text}", token, remedy)
        remedy = "they count from 0, in the order of 'AP:'"
        atom = self.number(token, "a proposition", len(self.document.atoms), remedy)
        return self.table.literal(atom, True)

    def acceptance_leaf(self, token: Token, tokens: Iterator[Token]) -> Node:
        if token.text not in ("Inf", "Fin") or next(tokens).text != "(":
            raise self.unexpected(token, "'Inf(', 'Fin(', 't' or 'f'")
        inner = next(tokens)
        complemented = inner.text == "!"
        number = self.acceptance_set(next(tokens) if complemented else inner)
        if (closer := next(tokens)).text != ")":
            raise self.unexpected(closer, "')'")
        return self.table.literal(2 * number + complemented, token.text == "Inf")

    def acceptance_set(self, token: Token) -> int:
        remedy = "they count from 0, up to the number after 'Acceptance:'"
        return self.number(token, "an acceptance set", self.set_count, remedy)

    # The body.

    def inside(self, token: Token) -> Iterator[Token]:
        return self.tokenize(token.start + 1, token.start + len(token.text) - 1)

    def optional_label(self) -> Node | None:
        if self.token.kind != "label":
            return None
        token = self.take()
        if token.text not in self.labels:
            self.labels[token.text] = self.formula(self.inside(token), self.label_leaf)
        return self.labels[token.text]

    def optional_sets(self) -> int:
        if self.token.kind != "sets":
            return 0
        token = self.take()
        if token.text not in self.sets:
            members = [part for part in self.inside(token) if part.kind != "end"]
            self.sets[token.text] = sum({1 << self.acceptance_set(part) for part in members})
        return self.sets[token.text]

    def target(self, token: Token, following: Token) -> int:
        if following.text == "&":
            remedy = "remove the alternation, as 'autfilt --generalized-buchi' does"
            raise self.error("alternating automata are not supported", following, remedy)
        number = self.number(token, "a state", self.state_count, "raise the one after 'States:'")
        self.mentions.setdefault(number, token)
        return number

    def read_state(self) -> None:
        header = self.take()
        label = self.optional_label()
        number = self.target(token := self.take(), self.token)
        if number in self.document.states:
            raise self.error(f"state {number} is defined twice", token, "keep one definition")
        name = _unquote(self.take().text) if self.token.kind == "string" else None
        sets = self.optional_sets()
        edges = []
        while self.token.kind in ("label", "number"):
            own = self.optional_label()
            edges.append((own, self.target(self.take(), self.token), sets | self.optional_sets()))
        labels = [own for own, _, _ in edges if own]
        if labels and (label or len(labels) < len(edges)):
            remedy = "label the state, or each of its edges"
            raise self.error(f"state {number} mixes kinds of labels", header, remedy)
        if edges and not labels:
            labels = [label] * len(edges) if label else self.implicit_labels(len(edges), header)
        transitions = [Transition(own, *edge[1:]) for own, edge in zip(labels, edges, strict=True)]
        self.document.states[number] = State(name, label, sets, transitions, header.start)

    def implicit_labels(self, edges: int, header: Token) -> list[Node]:
        atoms = range(len(self.document.atoms))
        if edges != 1 << len(atoms):
            cause = f"without labels a state needs 2^{len(atoms)} edges, and this has {edges}"
            raise self.error(cause, header, "label the state, or each of its edges")
        for letter in range(len(self.implicit), edges):
            literals = [self.table.literal(atom, bool(letter >> atom & 1)) for atom in atoms]
            self.implicit.append(self.table.make(AND, *literals))
        return self.implicit


def _unquote(string: str) -> str:
    return re.sub(r"(?s)\\(.)", r"\1", string[1:-1])
