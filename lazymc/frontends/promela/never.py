"""A never claim as an automaton, whose atoms are the claim's conditions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lazymc.automata.base import Automaton, Edge
from lazymc.errors import InputError, Place
from lazymc.frontends.promela import ir
from lazymc.gid.acceptance import Acceptance

_Position = tuple[int, int]
"""A location that a step of the claim has come to, and the marks so far."""


class NeverClaim(Automaton):
    """State i is location i of the claim. One more state, `matched`, accepts everything.

    The claim is matched when it reaches its end or an `end` label, or fails an assertion. An atomic
    sequence reads one letter, and is lost if it blocks.
    """

    acceptance = Acceptance(inf=1)

    def __init__(self, claim: ir.Proctype) -> None:
        self._locations = claim.locations
        self._matched = len(claim.locations)
        self._bits: dict[str, int] = {}
        self._register(claim.locations)
        self.atoms = tuple(self._bits)
        self.initial = (self._matched if claim.locations[0].end else 0,)

    def _register(self, locations: Sequence[ir.Location]) -> None:
        for location in locations:
            for transition in location.transitions:
                statement = transition.statement
                if isinstance(statement, ir.DStep):
                    self._register(statement.body)
                elif isinstance(statement, ir.Guard | ir.Assert):
                    if not isinstance(statement.condition, ir.Const):
                        self._bits.setdefault(_condition(transition), len(self._bits))
                elif not isinstance(statement, ir.Else | ir.Print | ir.Exit):
                    file, line, text = transition.source
                    raise InputError(
                        "a never claim that changes something is not supported",
                        Place(file, line, text=text),
                        "let a process of the model keep the variable",
                    )

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        edges = set(self._edges(state, letter))
        return sorted(edges, key=lambda edge: (edge[0] != self._matched, -edge[1], edge[0]))

    def any_step(self, state: int) -> Iterator[Edge | None]:
        return iter(set(self._edges(state, None)))

    def is_universal(self, state: int) -> bool:
        return state == self._matched

    def __len__(self) -> int:
        return self._matched + 1

    def _edges(self, state: int, letter: int | None) -> Iterator[Edge]:
        """With no letter, every condition may be true and may be false."""
        matched = self._matched, 1
        if state == self._matched:
            yield matched
            return
        pending, seen = [(state, 0)], set[_Position]()
        for source, marks in pending:
            for transition in self._executable(self._locations[source], letter):
                target = self._locations[transition.target]
                if target.end or self._fails(transition, letter):
                    yield matched
                position = transition.target, marks | target.accept
                if target.end:
                    continue
                if not transition.atomic:
                    yield position
                elif position not in seen:
                    seen.add(position)
                    pending.append(position)

    def _executable(self, location: ir.Location, letter: int | None) -> list[ir.Transition]:
        found: list[ir.Transition] = []
        for transition in location.transitions:
            statement = transition.statement
            if letter is not None and found and transition.rank != found[0].rank:
                break
            if isinstance(statement, ir.Guard):
                executable = self._may_be(True, transition, letter)
            elif isinstance(statement, ir.DStep):
                executable = bool(self._executable(statement.body[0], letter))
            else:
                executable = not (isinstance(statement, ir.Else) and found and letter is not None)
            if executable:
                found.append(transition)
        return found

    def _may_be(self, truth: bool, transition: ir.Transition, letter: int | None) -> bool:
        assert isinstance(transition.statement, ir.Guard | ir.Assert)
        condition = transition.statement.condition
        if isinstance(condition, ir.Const):
            return bool(condition.value) == truth
        return letter is None or letter >> self._bits[_condition(transition)] & 1 == truth

    def _fails(self, transition: ir.Transition, letter: int | None) -> bool:
        """Whether it may fail an assertion, or block or loop inside a d_step."""
        statement = transition.statement
        if isinstance(statement, ir.Assert):
            return self._may_be(False, transition, letter)
        if not isinstance(statement, ir.DStep):
            return False
        location = 0
        for _ in statement.body if letter is not None else ():
            inner = self._executable(statement.body[location], letter)
            if not inner or self._fails(inner[0], letter):
                return True
            location = inner[0].target
            if location == len(statement.body):
                return False
        return True


def _condition(transition: ir.Transition) -> str:
    text = transition.source.text
    return text[len("assert") :].strip() if isinstance(transition.statement, ir.Assert) else text
