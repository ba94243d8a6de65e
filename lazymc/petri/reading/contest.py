"""Reads the LTL property files of the Model Checking Contest, as formulas in lazymc's syntax."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from lazymc.ltl.terms import FALSE, TRUE, Op, Term, apply, atom, conjoin, disjoin
from lazymc.petri.atoms import written
from lazymc.petri.net import MOST_TOKENS
from lazymc.petri.reading.documents import Element, parse

_UNARY = {"negation": Op.NOT, "next": Op.NEXT, "finally": Op.EVENTUALLY, "globally": Op.ALWAYS}
_JOINED = {"conjunction": conjoin, "disjunction": disjoin}
_OTHER_EXAMINATION = re.compile(
    r"-(CTL(?:Cardinality|Fireability)|Reachability(?:Cardinality|Fireability|Deadlock)|UpperBounds)-"
)
_ONLY = "of the contest's examinations, lazymc reads LTLCardinality and LTLFireability"


class ContestProperty(NamedTuple):
    name: str
    formula: str
    line: int


def read_properties(text: str, file: str) -> Iterator[ContestProperty]:
    root = parse(text, file, ("description", "tags"))
    if root.tag != "property-set":
        root.fail(f"<{root.tag}> does not start a file of properties", "that is <property-set>")
    if not any(root.named("property")):
        root.fail("the file has no property")
    for element in root.named("property"):
        name, top = element.only("id").text, element.only("formula").only()
        if other := _OTHER_EXAMINATION.search(f"-{name}-"):
            element.fail(f"the examination {other[1]} is not supported", _ONLY)
        if top.tag != "all-paths":
            top.fail(f"<{top.tag}> is not supported: an LTL formula starts with <all-paths>", _ONLY)
        if not re.fullmatch(r"\S+", name):
            element.fail("the id of a property must be one word")
        yield ContestProperty(name, str(_formula(top.only())), element.line)


def _formula(root: Element) -> Term:
    order = [root]
    for element in order:
        order += _operands(element)
    terms: dict[Element, Term] = {}
    for element in reversed(order):
        tag, args = element.tag, [terms[each] for each in _operands(element)]
        if tag in _JOINED:
            terms[element] = _JOINED[tag](*args)
        else:
            terms[element] = apply(_UNARY.get(tag, Op.UNTIL), *args) if args else _leaf(element)
    return terms[root]


def _operands(element: Element) -> list[Element]:
    if element.tag == "until":
        return [element.only(side).only() for side in ("before", "reach")]
    if element.tag in _UNARY:
        return [element.only()]
    return element.children if element.tag in _JOINED else []


def _leaf(element: Element) -> Term:
    if element.tag in ("true", "false"):
        return TRUE if element.tag == "true" else FALSE
    if element.tag == "is-fireable":
        return atom(f"fireable({', '.join(_names(element, 'transition'))})")
    if element.tag != "integer-le":
        element.fail(f"<{element.tag}> is not supported in an LTL formula", _ONLY)
    if len(element.children) != 2:
        element.fail("<integer-le> must have two elements in it")
    return atom(" <= ".join(map(_integer, element.children)))


def _integer(element: Element) -> str:
    if element.tag == "integer-constant":
        return str(element.number(-MOST_TOKENS))
    if element.tag != "tokens-count":
        element.fail(f"<{element.tag}> is not supported as a number", _ONLY)
    return " + ".join(_names(element, "place"))


def _names(element: Element, tag: str) -> list[str]:
    if not element.children or any(each.tag != tag or not each.text for each in element.children):
        element.fail(f"<{element.tag}> must have one <{tag}> or more, and nothing else")
    return [written(each.text) for each in element.children]
