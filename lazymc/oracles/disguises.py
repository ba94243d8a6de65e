"""Rewrites a plain Promela question with macros, shadowing and claims, and keeps its meaning.

The oracles share lazymc's reader, so they would misread an atom just as it does. They get the
plain twin instead. With `G "x == 1"` as the property of the twin, lazymc may get:

    #define x (x + 1)
    #define atom0 ((x - 1) == 1)
    ltl claim { G (atom0) }
    #undef x
    #define x (x + 2)

Every statement of the program stays on its line, so a counterexample is a run of the twin too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Literal, NamedTuple, get_args

from lazymc.checker.properties import Named
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import Term, atom, atoms_of, negate, substituted
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.oracles.answers import Twin

Form = Literal["formula", "ltl block", "never claim"]
Feature = Literal[
    "macro in the property",
    "self-referring macro",
    "macro after the claim",
    "process shadows a global",
    "claim shadows a global",
]

_SCALAR = re.compile(r"\b[xypqr]\b")
"""The scalar globals that the atoms of random programs mention."""
_CONSTANT = re.compile(r"(?<=[=>] )\d$")
_CLAIM = "claim"


class _Expressions(Vocabulary):
    expressions = True


class Disguised(NamedTuple):
    text: str
    asked: str | Named
    twin: Twin
    features: tuple[str, ...]
    """Those that the text has. A disguise may call for one that finds nothing to work on."""


@dataclass(frozen=True)
class Disguise:
    form: Form
    features: tuple[Feature, ...]

    def smaller(self) -> Iterator[Disguise]:
        for feature in self.features:
            yield replace(self, features=tuple(each for each in self.features if each != feature))
        if self.form != "formula":
            yield replace(self, form="formula")

    def apply(self, program: str, goal: Term | Named) -> Disguised:
        twin = Twin(f"\n{program}", None if isinstance(goal, Named) else str(goal))
        if twin.formula and self.form == "never claim":
            # The parser joins a test and what it protects from a fault, and the claim must too.
            goal = parse(twin.formula, _Expressions())
        used: list[str] = []

        def has(feature: Feature, possible: object = True) -> bool:
            if possible and feature in self.features:
                used.append(feature)
            return feature in used

        # Every process of a random program has a local `k`.
        shadowed = "byte k = 7;" if has("process shadows a global") else ""
        lines = []
        atoms = [] if isinstance(goal, Named) else list(atoms_of(goal))
        scalars = sorted(set(_SCALAR.findall(" ".join(atoms))))
        constants = [found[0] for found in map(_CONSTANT.search, atoms) if found]
        local = ""
        if has("claim shadows a global", self.form == "never claim" and constants):
            lines.append("byte own = 7;")
            local = f"byte own = {constants[0]};"
            atoms = [re.sub(rf"(?<=[=>] ){constants[0]}$", "own", each) for each in atoms]
        macros: dict[str, str] = {}
        if has("self-referring macro", scalars):
            macros |= {name: f"({name} + 1)" for name in scalars}
            atoms = [_SCALAR.sub(r"(\g<0> - 1)", each) for each in atoms]
        if has("macro in the property", atoms):
            macros |= {f"atom{index}": f"({each})" for index, each in enumerate(atoms)}
            atoms = [f"atom{index}" for index in range(len(atoms))]
        lines += (f"#define {name} {body}" for name, body in macros.items())

        asked: str | Named = Named(_CLAIM)
        if isinstance(goal, Named):
            asked = goal
        elif self.form == "formula":
            asked = _spelled(goal, atoms)
        else:
            block = f"ltl {_CLAIM} {{ {_spelled(goal, atoms)} }}"
            lines.append(block if self.form == "ltl block" else _never_claim(goal, atoms, local))
            if has("macro after the claim", scalars or macros):
                later = {name: f"(!{body})" for name, body in macros.items()}
                later |= {name: f"({name} + 2)" for name in scalars}
                lines += (f"#undef {name}\n#define {name} {body}" for name, body in later.items())
        text = f"{shadowed}\n{program}" + "".join(f"{line}\n" for line in lines)
        return Disguised(text, asked, twin, tuple(used))


def random_disguise(random: Random, form: Form) -> Disguise:
    return Disguise(form, tuple(each for each in get_args(Feature) if random.random() < 0.5))


def _numbered(formula: Term) -> Term:
    """With the atoms `p0`, `p1` and so on."""
    names = enumerate(atoms_of(formula))
    return substituted(formula, {atom(name): atom(f"p{index}") for index, name in names})


def _filled(text: str, atoms: Sequence[str]) -> str:
    return re.sub(r"\bp(\d+)\b", lambda found: f"({atoms[int(found[1])]})", text)


def _spelled(formula: Term, atoms: Sequence[str]) -> str:
    """With these expressions for its atoms, in a syntax that an `ltl` block takes too."""
    return _filled(re.sub(r"(?<!}) ([&|]) ", r" \1\1 ", str(_numbered(formula))), atoms)


def _never_claim(formula: Term, atoms: Sequence[str], local: str) -> str:
    from lazymc.oracles.spot import buchi_automaton

    states = buchi_automaton(negate(_numbered(formula)))
    # Spot may simplify an atom away. An option that is never taken keeps its faults and its labels.
    unused = [f"p{index} && !p{index}" for index in range(len(atoms))]
    lines = [f"never {_CLAIM} {{", *[f"  {local}"] * bool(local)]
    for label, edges in states.items():
        options = [f"{condition} -> goto {target}" for condition, target in edges] + unused
        lines += [f"{label}: do", *(f"  :: {each}" for each in options or ["false"]), "  od;"]
        unused = []
    return _filled("\n".join([*lines, "}"]), atoms)
