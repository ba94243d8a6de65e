"""The atoms of a formula about a net: comparisons of sums of places, and `fireable(t, u)`."""

from __future__ import annotations

import re
from functools import cache
from typing import NoReturn

from lazymc.errors import InputError, Place
from lazymc.frontends.explicit import nearest
from lazymc.inputs import tidy
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.petri.conditions import Condition, Cube, at_least, enabling
from lazymc.petri.net import MOST_TOKENS, Net

_MOST_COEFFICIENT = 1 << 31
_DEEPEST = 100
_NAME = r"\w[\w.-]*"
_TOKEN = re.compile(rf"\s*(\{{(?:[^}}\\]|\\.)*\}}|{_NAME}|[<>=!]=|\S|)", re.DOTALL)
_COMPARISONS = ("<=", "<", ">=", ">", "==", "!=")
_Sum = list[tuple[int, int]]
"""Places with their coefficients. The place -1 has the constant."""


def written(name: str) -> str:
    """An id as an atom spells it. Braces keep one with odd characters whole."""
    plain = re.fullmatch(_NAME, name) and not name[0].isdigit()
    return name if plain else "{" + re.sub(r"[\\}]", r"\\\g<0>", name) + "}"


class NetVocabulary(Vocabulary):
    expressions = verbatim = True

    def __init__(self, net: Net) -> None:
        self.net = net
        self.places = {name: number for number, name in enumerate(net.places)}
        self.transitions = {name: number for number, name in enumerate(net.transitions)}
        self._first_words = {re.split(r"\W", name)[0] for name in net.places}
        self.condition = cache(self._parse)

    def declares(self, name: str) -> bool:
        return name in self._first_words

    def check_atom(self, atom: str) -> None:
        self.condition(atom)

    def _parse(self, atom: str) -> Condition:
        return _Parser(self, atom).atom()


class _Parser:
    def __init__(self, names: NetVocabulary, text: str) -> None:
        self._names = names
        self._text = text
        self._start = self._end = 0
        self._token = ""
        self._advance()

    def atom(self) -> Condition:
        if self._token == "fireable" and self._text[self._end :].lstrip().startswith("("):
            found = self._fireable()
        else:
            found = self._comparison()
        if self._token:
            self._fail(f"'{self._token}' was not expected", "write 'p + q <= 2' or 'fireable(t)'")
        return found

    def _fireable(self) -> Condition:
        cubes = []
        self._advance()
        while self._advance() in ("(", ","):
            cubes.append(enabling(self._names.net, self._node(self._names.transitions)))
            if self._token not in (",", ")"):
                self._fail("a ',' or a ')' must follow the transition")
        return tuple(dict.fromkeys(cubes))

    def _comparison(self) -> Condition:
        """A sum alone is true where it is not 0."""
        terms, sign = self._sum(), "!="
        if self._token in _COMPARISONS:
            sign = self._advance()
            terms += [(place, -c) for place, c in self._sum()]
        bound = -sum(c for place, c in terms if place < 0)
        terms = [(place, c) for place, c in terms if place >= 0]
        above, below = at_least(terms, bound + 1), at_least(terms, bound).negated()
        if abs(bound) > MOST_TOKENS or any(abs(c) > _MOST_COEFFICIENT for _, c in above.terms):
            self._start = 0
            self._fail("the numbers in this atom are too large", "a factor may be up to 2^31")
        forms: dict[str, list[Cube]] = {
            ">": [(above,)],
            "<": [(below,)],
            ">=": [(below.negated(),)],
            "<=": [(above.negated(),)],
            "==": [(below.negated(), above.negated())],
            "!=": [(above,), (below,)],
        }
        # Tokens are never negative.
        return tuple(
            cube
            for cube in forms[sign]
            if not any(each.bound > 0 and all(c < 0 for _, c in each.terms) for each in cube)
        )

    def _sum(self, depth: int = 0) -> _Sum:
        terms = self._product(depth)
        while self._token in ("+", "-"):
            terms += self._product(depth)
        return terms

    def _product(self, depth: int) -> _Sum:
        sign = 1
        while self._token in ("+", "-"):
            sign *= -1 if self._advance() == "-" else 1
        terms = [(place, sign * c) for place, c in self._factor(depth)]
        while self._token == "*":
            self._advance()
            constant = self._factor(depth)
            if max(constant) > max(terms):
                terms, constant = constant, terms
            if max(constant)[0] >= 0:
                self._fail("two places cannot be multiplied", "an atom must be linear")
            factor = sum(c for _, c in constant)
            terms = [(place, c * factor) for place, c in terms]
        return terms

    def _factor(self, depth: int) -> _Sum:
        if self._token == "(":
            if depth == _DEEPEST:
                self._fail(f"the brackets of an atom nest at most {_DEEPEST} deep")
            self._advance()
            terms = self._sum(depth + 1)
            if self._token != ")":
                self._fail("a ')' must close the sum")
            self._advance()
            return terms
        if re.fullmatch(r"[0-9]{1,30}", self._token):
            return [(-1, int(self._advance()))]
        return [(self._node(self._names.places), 1)]

    def _node(self, known: dict[str, int]) -> int:
        token = self._token
        name = re.sub(r"\\(.)", r"\1", token[1:-1]) if token.startswith("{") else token
        if name not in known:
            self._refuse_name(known)
        self._advance()
        return known[name]

    def _refuse_name(self, known: dict[str, int]) -> NoReturn:
        names, token = self._names, self._token
        kind = "place" if known is names.places else "transition"
        if not re.match(r"[\w{]", token):
            self._fail(
                f"a {kind} must come here",
                "to negate a comparison, write !(p > 1)" * (token == "!"),
            )
        hint = f"write fireable({token})" if token in names.transitions else nearest(token, known)
        if all(part in known or part.isdigit() for part in token.split("-")):
            hint = f"to subtract, write {token.replace('-', ' - ')}"
        self._fail(f"the net has no {kind} '{token}'", hint or "names are the ids in the PNML")

    def _advance(self) -> str:
        """Goes past the token, and returns it."""
        passed = self._token
        found = _TOKEN.match(self._text, self._end)
        assert found
        self._start, self._end = found.span(1)
        self._token = found[1] if len(found[1]) != 1 else tidy(found[1])
        return passed

    def _fail(self, cause: str, remedy: str = "") -> NoReturn:
        length = max(1, self._end - self._start)
        raise InputError(
            cause, Place(column=self._start + 1, length=length, text=self._text), remedy
        )
