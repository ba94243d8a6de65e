"""Boolean combinations of constraints `x in R`, and their satisfiability.

The constraints on a single variable become one extended regular expression. Cases are split only
where a disjunction mixes variables.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from lazymc.regex.search import Searcher
from lazymc.regex.syntax import ANYTHING, Regex


@dataclass(frozen=True, eq=False)
class Member:
    variable: str
    regex: Regex


@dataclass(frozen=True, eq=False, repr=False)
class AllOf:
    parts: tuple[Formula, ...]
    negated: bool = False


Formula: TypeAlias = bool | Member | AllOf


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Member):
        return Member(formula.variable, ~formula.regex)
    return AllOf(formula.parts, not formula.negated) if isinstance(formula, AllOf) else not formula


def conjunction(formulas: Iterable[Formula]) -> Formula:
    regexes: dict[str, list[Regex]] = {}
    mixed: list[Formula] = []
    for formula in formulas:
        if isinstance(formula, Member):
            regexes.setdefault(formula.variable, []).append(formula.regex)
        elif isinstance(formula, AllOf):
            mixed.append(formula)
        elif not formula:
            return False
    parts = [*(Member(name, Regex("inter", each)) for name, each in regexes.items()), *mixed]
    return AllOf(tuple(parts)) if len(parts) > 1 else parts[0] if parts else True


def disjunction(formulas: Iterable[Formula]) -> Formula:
    return negation(conjunction(map(negation, formulas)))


def choice(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    cases = [condition, then], [negation(condition), otherwise]
    return disjunction(map(conjunction, cases))


def satisfy(formula: Formula, searcher: Searcher) -> dict[str, str] | None:
    """A string for each variable that matters, or None if there is no solution."""
    branches: list[tuple[dict[str, tuple[Regex, str]], list[Formula]]] = [({}, [formula])]
    while branches:
        known, goals = branches.pop()
        constraints: dict[str, Regex] = {}
        choices: list[AllOf] = []
        seen: set[Formula] = set()
        while goals and goals[-1] is not False:
            if (goal := goals.pop()) in seen:
                continue
            seen.add(goal)
            if isinstance(goal, Member):
                so_far = constraints.get(goal.variable) or known.get(goal.variable, [ANYTHING])[0]
                constraints[goal.variable] = so_far & goal.regex
            elif isinstance(goal, AllOf) and goal.negated:
                choices.append(goal)
            elif isinstance(goal, AllOf):
                goals += goal.parts
        if goals:
            continue
        known = dict(known)
        for variable, regex in constraints.items():
            if (text := searcher.witness(regex)) is None:
                break
            known[variable] = regex, text
        else:
            if not choices:
                return {variable: text for variable, (_, text) in known.items()}
            branches += [(known, [*choices[1:], negation(part)]) for part in choices[0].parts[::-1]]
    return None
