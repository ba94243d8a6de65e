"""A HOA file as a model: its runs are the words that the automaton accepts.

A state of the model is a state of the file together with one letter that it can read. So a Kripke
structure keeps its states, a label that leaves propositions open stands for every way to fill them
in, and labels may as well be on the edges.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from lazymc.automata.hoa import Clause, disjuncts
from lazymc.automata.hoa_syntax import Document, read_document
from lazymc.errors import InputError, Place
from lazymc.frontends.explicit import ExplicitSpace, Propositions
from lazymc.frontends.model import DEADLOCK, STUTTER, Model, Move, Query, StateSpace
from lazymc.ltl.normal import AND, LITERAL, Node, bits, evaluate

MAX_OPEN_LETTERS = 1 << 20
"""The most letters that labels with open propositions may stand for, in all."""

_State = tuple[int, int]


class _Cube(NamedTuple):
    """The letters that agree with `true` on the atoms in `fixed`."""

    fixed: int
    true: int


def read_hoa_model(text: str, file: str) -> Model:
    return _HoaModel(read_document(text, file))


class _HoaModel(Model):
    def __init__(self, document: Document) -> None:
        self.name = document.file
        self._states = document.states
        self._bits = {atom.text: bit for bit, atom in enumerate(document.atoms)}
        self.vocabulary = Propositions(self._bits, "list others after 'AP:'")
        clauses = _fairness(document)
        self.fair_sets = len(clauses)
        self._marks = cache(lambda sets: sum(c.responds(sets) << i for i, c in enumerate(clauses)))
        self._labels = _Labels(document)
        self._letters = self._letters_with_runs()
        self._starts = list(dict.fromkeys(document.starts))
        if not self.initial():
            raise self._why_no_run(document)
        names = [state.name or str(number) for number, state in self._states.items()]
        self._names_differ = len(set(names)) == len(names)
        self.notes = []
        if self._labels.open_letters:
            self.notes.append("a proposition that a label leaves open may take either value")
        if ended := [str(number) for number, letters in self._letters.items() if not letters]:
            listed = ", ".join(ended[:5]) + ", ..." * (len(ended) > 5)
            self.notes.append(f"runs that reach a state with no way on do not count: {listed}")

    def _why_no_run(self, document: Document) -> InputError:
        if not self._starts:
            return InputError("the model has no initial state", Place(self.name), "add 'Start: 0'")
        if any(state.label for state in self._states.values()):
            for number, state in self._states.items():
                if not state.label and not state.transitions:
                    remedy = "write its label in brackets before its number"
                    return document.error(f"state {number} has no label", state.offset, remedy, 6)
        return InputError("the model has no run", Place(self.name), "give it a cycle to reach")

    def _letters_with_runs(self) -> dict[int, dict[int, None]]:
        """For each state, the letters that start a run from it."""
        states, letters = self._states, self._labels.letters
        exits = dict.fromkeys(states, 0)
        sources: dict[int, list[int]] = {number: [] for number in states}
        for number, state in states.items():
            if state.label and not state.transitions:
                exits[number] = len(letters(state.label, state.offset))
            for label, target, _ in state.transitions:
                if letters(label, state.offset):
                    exits[number] += 1
                    sources[target].append(number)
        ended = [number for number, count in exits.items() if not count]
        for number in ended:
            for source in sources[number]:
                exits[source] -= 1
                if not exits[source]:
                    ended.append(source)
        found = {}
        for number, state in states.items():
            labels = dict.fromkeys(t.label for t in state.transitions if exits[t.target])
            if state.label and exits[number]:
                found[number] = letters(state.label, state.offset)
            else:
                found[number] = {k: None for label in labels for k in letters(label, state.offset)}
        return found

    def initial(self) -> Sequence[Move]:
        return [Move((start, letter)) for start in self._starts for letter in self._letters[start]]

    def moves(self, state: _State) -> Sequence[Move]:
        number, letter = state
        source = self._states[number]
        moves = dict.fromkeys(
            Move((target, following), marks=self._marks(sets))
            for label, target, sets in source.transitions
            if letter in self._labels.letters(label, source.offset)
            for following in self._letters[target]
        )
        return list(moves) or [Move(state, STUTTER | DEADLOCK, self._marks(source.sets))]

    def holds(self, atom: str, state: _State) -> bool:
        return bool(state[1] >> self._bits[atom] & 1)

    def describe(self, state: _State) -> str:
        number = state[0]
        name = self._states[number].name
        text = (name if self._names_differ else name and f"{name} #{number}") or str(number)
        if len(self._letters[number]) > 1:
            text += " {" + ", ".join(self.propositions(state)) + "}"
        return text

    def propositions(self, state: _State) -> Iterable[str]:
        return (atom for atom in self._bits if self.holds(atom, state))

    def space(self, query: Query) -> StateSpace:
        return ExplicitSpace(self, query)


def _fairness(document: Document) -> Sequence[Clause]:
    options = disjuncts(document)
    if len(options) != 1 or any(clause.fin for clause in options[0]):
        cause = "a model's acceptance must be 't' or generalised Büchi"
        remedy = "convert it with 'autfilt --generalized-buchi', or pass it to --automaton"
        raise document.error(cause, document.acceptance_offset, remedy, len("Acceptance:"))
    return options[0]


class _Labels:
    """The letters that each label stands for."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._all = (1 << len(document.atoms)) - 1
        self._cubes: dict[Node, list[_Cube]] = {}
        self._letters: dict[Node, dict[int, None]] = {}
        self._offset = 0
        self._products = 0
        self.open_letters = 0

    def letters(self, label: Node, offset: int) -> dict[int, None]:
        if label not in self._letters:
            self._offset = offset
            found: dict[int, None] = {}
            for fixed, true in evaluate(label, self._multiply_out, self._cubes):
                self.open_letters += (1 << (self._all ^ fixed).bit_count()) - 1
                self._check(self.open_letters)
                letters = [true]
                for bit in bits(self._all ^ fixed):
                    letters += [letter | 1 << bit for letter in letters]
                found.update(dict.fromkeys(letters))
            self._letters[label] = found
        return self._letters[label]

    def _multiply_out(self, node: Node) -> Generator[Node, list[_Cube], list[_Cube]]:
        if node.kind is LITERAL:
            return [_Cube(node.atoms, node.atoms if node.positive else 0)]
        cubes = [_Cube(0, 0)] if node.kind is AND else []
        for arg in node.args:
            others = yield arg
            if node.kind is AND:
                self._products += max(0, len(cubes) * len(others) - 1)
                self._check(self._products)
                cubes = [
                    _Cube(a.fixed | b.fixed, a.true | b.true)
                    for a in cubes
                    for b in others
                    if not (a.true ^ b.true) & a.fixed & b.fixed
                ]
            else:
                cubes += others
        return list(dict.fromkeys(cubes))

    def _check(self, count: int) -> None:
        if count > MAX_OPEN_LETTERS:
            cause = (
                f"the labels leave so much open that they mean over {MAX_OPEN_LETTERS:,} letters"
            )
            remedy = "give each proposition a value, as in [0 & !1], or list fewer after 'AP:'"
            raise self._document.error(cause, self._offset, remedy, 6)
