"""A never claim as an automaton, whose atoms are the claim's conditions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lazymc.automata.base import Automaton, Edge
from lazymc.errors import InputError, Place
from lazymc.gid.acceptance import Acceptance
from lazymc.graphs import on_cycles
from lazymc.promela import ir


class NeverClaim(Automaton):
    """State i is location i of the claim. One more state, `matched`, accepts everything.

    The claim is matched when it reaches its end or an `end` label, or fails an assertion. An atomic
    sequence reads one letter, and gives no edge if it blocks.
    """

    acceptance = Acceptance(inf=1)

    def __init__(self, claim: ir.Proctype, notes: dict[str, None]) -> None:
        self._locations = claim.locations
        self._matched = len(claim.locations)
        self._bits: dict[ir.Expr, int] = {}
        self.conditions: dict[str, ir.Expr] = {}
        """What each atom stands for."""
        self._register(claim.locations)
        self.atoms = tuple(self.conditions)
        self.initial = (self._matched if claim.locations[0].end else 0,)
        atomic_targets = [[t.target for t in at.transitions if t.atomic] for at in claim.locations]
        for number in sorted(on_cycles(atomic_targets))[:1]:
            cause = "a never claim that loops inside an atomic sequence is not supported"
            raise _refusal(cause, claim.locations[number].source, "move the loop out of it")
        for location in (
            claim.locations[number] for targets in atomic_targets for number in targets
        ):
            if _has_accept_label(location):
                where = f"{location.source.file}:{location.source.line}"
                notes[f"{where}: as in SPIN, an accept label inside 'atomic' is not seen"] = None

    def _register(self, locations: Sequence[ir.Location]) -> None:
        for location in locations:
            for transition in location.transitions:
                statement = transition.statement
                if isinstance(statement, ir.DStep):
                    self._register(statement.body)
                elif isinstance(statement, ir.Guard | ir.Assert):
                    self._add_atom(statement.condition, _condition_text(transition))
                elif not isinstance(statement, ir.Else | ir.Print | ir.Exit):
                    cause = "a never claim that changes something is not supported"
                    remedy = "let a process of the model keep the variable"
                    raise _refusal(cause, transition.source, remedy)

    def _add_atom(self, condition: ir.Expr, name: str) -> None:
        if isinstance(condition, ir.Const) or condition in self._bits:
            return
        while name in self.conditions:
            name += "'"
        self._bits[condition] = len(self._bits)
        self.conditions[name] = condition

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
        pending, seen = [(state, 0)], set[Edge]()
        for source, marks in pending:
            for transition in self._executable(self._locations[source], letter):
                target = self._locations[transition.target]
                if target.end or self._fails(transition, letter):
                    yield matched
                unseen = transition.atomic and _has_accept_label(target)
                position = transition.target, marks | (target.accept and not unseen)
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
        return letter is None or letter >> self._bits[condition] & 1 == truth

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


def _has_accept_label(location: ir.Location) -> bool:
    return any(label.startswith("accept") for label in location.labels)


def _refusal(cause: str, source: ir.Source, remedy: str) -> InputError:
    return InputError(cause, Place(source.file, source.line, text=source.text), remedy)


def _condition_text(transition: ir.Transition) -> str:
    text = transition.source.text
    return text[len("assert") :].strip() if isinstance(transition.statement, ir.Assert) else text
