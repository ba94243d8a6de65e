"""The cases of a campaign. Each depends on the seed and its own number alone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from random import Random
from typing import Literal, Protocol, get_args

from lazymc.checker.properties import Named
from lazymc.ltl.terms import Term, always, atom, atoms_of, conjoin, disjoin, eventually, substituted
from lazymc.options import CycleTest, Fairness, Options, Order
from lazymc.oracles.answers import Question
from lazymc.oracles.chunks import chunks
from lazymc.oracles.disguises import Disguise, Form, random_disguise
from lazymc.oracles.random_additions import with_copies, with_idle_data, with_local_channel
from lazymc.oracles.random_formulas import Formulas, smaller_formulas
from lazymc.oracles.random_operators import Additions, Operators
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_protocols import random_protocol
from lazymc.oracles.random_structures import random_structure
from lazymc.oracles.random_symmetric import SymmetricProgram, random_symmetric

Kind = Literal["kripke", "hoa", "promela"]

_SHARES: dict[Kind, float] = {"kripke": 0.62, "hoa": 0.13, "promela": 0.25}
_SYMMETRIC = 1 / 3
_COPIED = 0.2
_QUANTIFIED = 0.3
_WIDE = 0.002
_LARGE = 0.002
_MEDIUM = 0.05
_INTRUSIVE = ("_last == 1", "_nr_pr == 2")
"""Atoms that change the program of the property that has them."""


class Subject(Protocol):
    """A model that can be written down and made smaller."""

    @property
    def file(self) -> str: ...

    @property
    def text(self) -> str: ...

    def smaller(self) -> Iterator[Subject]: ...


@dataclass(frozen=True)
class Case:
    kind: Kind
    subject: Subject
    goal: Term | Named
    options: Options
    disguise: Disguise | None = None
    beside: tuple[Term | Named, ...] = ()
    vary: bool = False
    eager: bool = False
    symmetric: SymmetricProgram | None = None
    """The program as it was drawn, if it is of this kind."""

    def question(self) -> Question:
        text, beside, twin = self.subject.text, tuple(map(_written, self.beside)), None
        asked = self.goal if isinstance(self.goal, Named) else str(self.goal)
        if self.disguise:
            text, asked, twin, _ = self.disguise.apply(text, self.goal)
        file, options, vary, eager = self.subject.file, self.options, self.vary, self.eager
        return Question(
            text, file, asked, options, twin=twin, beside=beside, vary=vary, eager=eager
        )

    def constructs(self) -> Iterator[str]:
        """Those in its Promela that the campaign counts."""
        text = self.subject.text
        if self.disguise:
            yield from self.disguise.apply(text, self.goal).features
        asked = " ".join(map(_written, (self.goal, *self.beside)))
        jumps = re.findall(r"(\w+): (?:goto|break)", text)
        if set(jumps) & set(re.findall(r"@(\w+)", asked)):
            yield "observed label on a jump"
        if re.search(r"\?eval\(\w+\[\d\]@", text):
            yield "remote reference in a receive"
        if "unsigned count" in text:
            yield "idle data"
        if re.search(r"^ +chan \w+(\[\d\])? =", text, re.MULTILINE):
            yield "a local channel"

    def smaller_models(self) -> Iterator[Case]:
        return (replace(self, subject=subject) for subject in self.subject.smaller())

    def smaller_goals(self) -> Iterator[Case]:
        goals = () if isinstance(self.goal, Named) else smaller_formulas(self.goal)
        return (replace(self, goal=goal) for goal in goals)

    def fewer_options(self) -> Iterator[Case]:
        if self.vary:
            yield replace(self, vary=False)
        for index in range(len(self.beside)):
            yield replace(self, beside=self.beside[:index] + self.beside[index + 1 :])
        if self.eager:
            yield replace(self, eager=False)
        for disguise in (None, *self.disguise.smaller()) if self.disguise else ():
            yield replace(self, disguise=disguise)
        for name, default in vars(Options()).items():
            if getattr(self.options, name) != default:
                yield replace(self, options=replace(self.options, **{name: default}))


@dataclass(frozen=True)
class Program:
    """Promela with one statement a line, whose indentation shows its nesting."""

    text: str
    file: str = "model.pml"

    def smaller(self) -> Iterator[Program]:
        """Most of these are no Promela at all, which the parser is left to find."""
        lines = self.text.splitlines(keepends=True)
        depths = [len(line) - len(line.lstrip()) for line in lines]
        for start, depth in enumerate(depths):
            stop = next((i for i in range(start + 1, len(lines)) if depths[i] <= depth), len(lines))
            closed = stop > start + 1 and lines[start].strip() != "::"
            before, body, after = lines[:start], lines[start + 1 : stop], lines[stop + closed :]
            yield Program("".join(before + after))
            if closed:
                yield Program("".join(before + [s for s in body if s.strip() != "::"] + after))
        for chunk in chunks(len(lines)):
            if len(chunk) > 1:
                yield Program("".join(lines[: chunk.start] + lines[chunk.stop :]))


def _written(goal: Term | Named) -> str:
    return goal.name if isinstance(goal, Named) else str(goal)


def random_cases(
    seed: int, number: int, kinds: Sequence[Kind], *, for_spin: bool = False
) -> Iterator[Case]:
    """The case with this number, and then others to take its place if it is too large."""
    random = Random(f"{seed}/{number}")
    (kind,) = random.choices(kinds, [_SHARES[kind] for kind in kinds])
    # What concerns the reductions is drawn apart, so that a change to it leaves the rest alone.
    extra = Random(f"{seed}/{number}/reductions")
    symmetric = extra.random() < _SYMMETRIC
    while kind != "promela":
        yield _structure_case(random, kind)
    while True:
        yield _program_case(random, extra, symmetric=symmetric, for_spin=for_spin)


def with_operators(case: Case, operators: Sequence[Operators]) -> Case | None:
    """The case with these in its formula; None if it has no formula with atoms."""
    if isinstance(case.goal, Named) or not (atoms := atoms_of(case.goal)):
        return None
    random, disguise = Random(f"{case.subject.text}{case.goal}"), case.disguise
    if disguise and disguise.form == "never claim":
        disguise = replace(disguise, form="ltl block")
    return replace(case, goal=Additions(random, atoms, operators).to(case.goal), disguise=disguise)


def _program_case(random: Random, extra: Random, *, symmetric: bool, for_spin: bool) -> Case:
    faults, drawn = False, None
    if symmetric:
        faults = not for_spin and random.random() < 0.2
        drawn = random_symmetric(random, faults=faults)
        # Drawn apart again, from the program itself.
        if (copying := Random(drawn.text)).random() < _COPIED:
            drawn = with_copies(copying, drawn)
        text, atoms = drawn.text, drawn.atoms
        if extra.random() < 0.2:
            text = with_idle_data(extra, text, faults=faults)
    elif random.random() < 0.3:
        text, atoms = random_program(random)
    else:
        faults = not for_spin and random.random() < 0.35
        protocol = random_protocol(random, faults=faults, remote=random.random() < 0.65)
        text, atoms = with_local_channel(protocol) if extra.random() < 0.25 else protocol
        if extra.random() < 0.4:
            text = with_idle_data(extra, text, faults=faults)
    # The labels on jumps are more often left to the properties beside the goal.
    jumps = [each for each in atoms if "@jump" in each]
    own = [each for each in atoms if each not in jumps or random.random() < 0.2]
    formulas = Formulas(random, own, stepping=not for_spin and random.random() < 0.3)
    fairness: list[Fairness | None] = [None, None, None, None, "weak", "strong"]
    fair = random.choice(fairness[:-1] if for_spin else fairness)
    if for_spin and "[0] of" in text:
        fair = None
    named = Named(random.choice(["assertions", "deadlock"] * 2 + ["non-progress"]))
    invariant = always(formulas.state_formula())
    goals: list[Term | Named] = [formulas.any(), formulas.published(), formulas.goal(), invariant]
    # Spot for a never claim, and SPIN, need minutes to translate some of the larger formulas.
    forms: list[Form] = ["formula", "ltl block", "never claim"]
    form = random.choice(forms)
    small = for_spin or form == "never claim"
    (goal,) = random.choices([*goals, named], [0, 0, 4, 2, 1] if small else [3, 2, 3, 2, 1])
    if drawn and extra.random() < 0.2:
        goal = named
    elif drawn and not isinstance(goal, Named) and extra.random() < 0.35:
        goal = substituted(goal, {atom(extra.choice(atoms)): _about_all(extra, drawn.each)})
    elif drawn and not isinstance(goal, Named) and copying.random() < _QUANTIFIED:
        goal = _of_each(copying, drawn, stepping=not for_spin)

    options = replace(_options(random), fair=fair)
    options = replace(options, slice=extra.random() < 0.85, symmetry=extra.random() < 0.9)
    if drawn and extra.random() < 0.75:
        options = replace(options, reduce=True)
    eager = random.random() < 0.6
    options = replace(options, prune=options.prune or eager)
    others: list[Term | Named] = [Named(random.choice(["assertions", "deadlock"]))]
    others.append(eventually(atom(random.choice(_INTRUSIVE))))
    beside = [random.choice(others), eventually(atom(jumps[0] if jumps else random.choice(atoms)))]
    random.shuffle(beside)
    beside *= random.random() < (0.6 if jumps else 0.2)
    # Without a fault, Spot leaves room for one verdict, whichever flags were drawn.
    vary = random.random() < (0.6 if faults else 0.15)
    disguise = random_disguise(random, form) if random.random() < 0.7 else None
    if goal is invariant and extra.random() < 0.5:
        # These may share one search with the goal.
        beside, eager = [others[0], always(formulas.state_formula())], True
    program = Program(text)
    return Case("promela", program, goal, options, disguise, tuple(beside), vary, eager, drawn)


def _about_all(random: Random, each: Sequence[str]) -> Term:
    """Says that a condition holds of all members, of one, or of two. Its atoms name one each."""
    atoms = [atom(condition) for condition in each]
    pairs = (conjoin(*pair) for pair in combinations(atoms, 2))
    return random.choice([conjoin(*atoms), disjoin(*atoms), disjoin(*pairs)])


def _of_each(random: Random, drawn: SymmetricProgram, *, stepping: bool) -> Term:
    """What `forall` comes to: one formula said of each member, or of each two."""
    formulas = Formulas(random, ["this", "that"], stepping=stepping and random.random() < 0.3)
    said, each = formulas.goal(), [atom(condition) for condition in drawn.each]
    shared = atom(random.choice(drawn.atoms))
    pairs = list(permutations(each, 2)) if random.random() < 0.3 else [(x, shared) for x in each]
    return conjoin(*(substituted(said, {atom("this"): x, atom("that"): y}) for x, y in pairs[:6]))


def _structure_case(random: Random, kind: Kind) -> Case:
    fair_sets = None
    if kind == "hoa":
        many = random.random() < 0.02
        fair_sets = random.randint(62, 70) if many else random.choice([0, 1, 1, 2, 2, 3])
    rarity = random.random()
    if rarity < _WIDE:
        # A few rare atoms among common ones, so that the verdict hangs on single bits.
        atoms = [f"a{index}" for index in range(random.randint(65, 72))]
        densities = dict.fromkeys(atoms, random.choice([0.9, 1, 1]))
        densities |= dict.fromkeys([random.choice(atoms), *random.sample(atoms[63:], 2)], 0.5)
        size, goal = random.randint(2, 5), Formulas(random, atoms).wide()
    else:
        atoms = list("abcde"[: random.choice([2, 3, 3, 4, 5])])
        size = random.randint(13, 60) if rarity > 1 - _MEDIUM else random.randint(1, 12)
        size = random.randint(500, 4000) if rarity > 1 - _LARGE else size
        # In a large model only something rare, or nearly always true, leaves room for a proof.
        rare = min(0.2, 2 / size)
        densities = {atom: random.choice([rare, 0.5, 0.5, 1 - rare]) for atom in atoms}
        goal = Formulas(random, atoms).any()
    return Case(kind, random_structure(random, size, densities, fair_sets), goal, _options(random))


def _options(random: Random) -> Options:
    usual = random.random() < 0.5
    order: Order = "guided" if usual else random.choice(get_args(Order))
    tests = [test for test in get_args(CycleTest) if test != "path" or order == "guided"]
    return Options(
        order=order,
        gid=None if usual else random.choice([None, *tests]),
        seed=random.randrange(1000) if order == "random" or random.random() < 0.4 else None,
        prune=random.random() < 0.6,
        reduce=random.random() < 0.8,
        threads=random.choice([1, 1, 1, 2, 3]),
    )
