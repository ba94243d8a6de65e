"""Names a set of obligations by its structure, whatever numbers its nodes have in this process."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from hashlib import sha256

from lazymc.ltl.normal import AND, OR, Node, evaluate
from lazymc.ltl.psl.matching import Matching
from lazymc.regex.terms import Term as Expression

_Part = Node | Expression


class Identities:
    def __init__(self, matching: Matching | None) -> None:
        self._matching = matching
        self._known: dict[_Part, str] = {}

    def of(self, nodes: Iterable[Node]) -> str:
        return _digest(sorted(evaluate(node, self._name, self._known) for node in nodes))

    def _name(self, part: _Part) -> Generator[_Part, str, str]:
        names = []
        for each in part.args if isinstance(part, Node) else part.parts:
            names.append((yield each))
        if not isinstance(part, Node):
            assert self._matching
            names = sorted(names) if part.kind in ("union", "inter") else names
            condition = yield self._matching.expressions.condition(part.mask)
            return _digest(part.kind, part.low, part.high, condition, names)
        if match := part.match:
            names.append(_digest((yield match.expression), match.strong, match.owed))
        names = sorted(names) if part.kind in (AND, OR) else names
        return _digest(part.kind.value, part.positive, f"{part.atoms:x}", names)


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]
