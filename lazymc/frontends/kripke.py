"""Kripke text: one state a line, `name: labels -> successors`."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, repeat
from operator import not_, sub
from unicodedata import normalize

from lazymc.errors import InputError, Place
from lazymc.frontends.explicit import ExplicitSpace, Propositions, nearest
from lazymc.frontends.model import (
    DEADLOCK,
    STUTTER,
    Abstraction,
    Model,
    Move,
    Query,
    StateSpace,
    Successor,
)

# Strict, so that `{p, q}` or `!p` is an error rather than a label that no formula can name.
_LABEL = re.compile(r"\w[\w.'@=\[\]-]*")
_FORM = "write a state as 'name: labels -> successors'"
_BLOCK = 1 << 20


class Kripke(Model):
    """States are numbered in the order of their lines."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.names: list[str] = []
        self.labels: list[frozenset[str]] = []
        self.starts: list[int] = []
        # The successors of state s are targets[offsets[s] : offsets[s + 1]].
        self.offsets = array("I", [0])
        self.targets = array("I")

    def initial(self) -> Sequence[Move]:
        return [Move(state) for state in self.starts]

    def moves(self, state: int) -> Sequence[Move]:
        targets = self.targets[self.offsets[state] : self.offsets[state + 1]]
        return [Move(target) for target in targets] or [Move(state, STUTTER | DEADLOCK)]

    def holds(self, atom: str, state: int) -> bool:
        return atom in self.labels[state]

    def describe(self, state: int) -> str:
        return self.names[state]

    def propositions(self, state: int) -> Iterable[str]:
        return self.labels[state]

    @cached_property
    def label_pairs(self) -> set[tuple[frozenset[str], frozenset[str]]]:
        """The labels at both ends of each step. A state with no successor steps to itself."""
        degrees = list(map(sub, self.offsets[1:], self.offsets))
        sources = chain.from_iterable(map(repeat, self.labels, degrees))
        pairs = set(zip(sources, map(self.labels.__getitem__, self.targets), strict=True))
        return pairs | {(own, own) for own in compress(self.labels, map(not_, degrees))}

    def space(self, query: Query) -> StateSpace:
        return _KripkeSpace(self, query)


class _KripkeSpace(ExplicitSpace):
    """The states are numbers already, and states with equal labels share one letter."""

    model: Kripke

    def __init__(self, model: Kripke, query: Query) -> None:
        super().__init__(model, query)
        self._by_labels: dict[frozenset[str], int] = {}
        self._masks: dict[str, int] = {}
        for bit, atom in enumerate(self.atoms):
            self._masks[atom] = self._masks.get(atom, 0) | 1 << bit

    def successors(self, state: int) -> Sequence[Successor]:
        return list(map(self.pack, self.model.moves(state)))

    def unpacked(self, state: int) -> int:
        return state

    def pack(self, move: Move) -> Successor:
        return Successor(move.target, move.flags, self.letter(move.target), 0)

    def letter(self, state: int) -> int:
        return self._letter_of(self.model.labels[state])

    def _letter_of(self, labels: frozenset[str]) -> int:
        letter = self._by_labels.get(labels)
        if letter is None:
            letter = self._by_labels[labels] = sum(self._masks.get(name, 0) for name in labels)
        return letter

    def abstractions(self, *, optimistic: bool = False) -> Iterator[Abstraction]:
        model = self.model
        pairs = {(self._letter_of(a), self._letter_of(b)) for a, b in model.label_pairs}
        yield _LetterPairs(self, pairs, len(model.names))


class _LetterPairs(Abstraction):
    """A state is known by its letter alone, and may be followed by any that ever follows that."""

    name = "the pairs of letters"

    def __init__(self, space: _KripkeSpace, pairs: set[tuple[int, int]], states: int) -> None:
        # It may spend a share of what reading the model has cost.
        self.work = -states
        self._space = space
        self._following: dict[int, list[int]] = {}
        for letter, following in sorted(pairs):
            self._following.setdefault(letter, []).append(following)

    def project(self, state: int) -> int:
        return self._space.letter(state)

    def successors(self, abstract: int) -> Iterable[int]:
        return self._following[abstract]

    def letters(self, abstract: int) -> Iterable[int]:
        return (abstract,)


def read_kripke(text: str, file: str) -> Model:
    """Reads Kripke text, in time and memory linear in its length."""
    return _Reader(normalize("NFC", text), file).read()


class _Reader:
    """One pass numbers the states and a second links them, so lines may come in any order."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.model = Kripke(file)
        self.numbers: dict[str, int] = {}
        self.atoms: set[str] = set()
        self.label_sets: dict[str, frozenset[str]] = {}
        self.line = ""
        self.line_number = 0

    def read(self) -> Kripke:
        for code in self.lines():
            if ":" in code:
                self.declare_state(code)
            else:
                self.declare_atoms(code)
        if not self.numbers:
            raise InputError("the model has no states", Place(self.file), _FORM)
        model = self.model
        for code in self.lines():
            if ":" in code:
                model.targets.extend(self.states_in(code, code.index("->") + 2))
                model.offsets.append(len(model.targets))
            elif code.split(None, 1)[0] == "init":
                model.starts += self.states_in(code, code.index("init") + 4)
        if not model.starts:
            remedy = f"add a line such as 'init {model.names[0]}'"
            raise InputError("the model has no initial state", Place(self.file), remedy)
        model.starts = list(dict.fromkeys(model.starts))
        model.vocabulary = Propositions(self.atoms, "declare others on an 'atoms' line")
        return model

    def lines(self) -> Iterator[str]:
        """The lines that are not blank, without comments and with commas as spaces."""
        self.line_number = start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + _BLOCK)
            end = len(self.text) if end < 0 else end
            for line in self.text[start:end].split("\n"):
                self.line_number += 1
                code = line.partition("#")[0].replace(",", " ")
                if code and not code.isspace():
                    self.line = line
                    yield code
            start = end + 1

    def declare_state(self, code: str) -> None:
        head, arrow, _ = code.partition("->")
        before, colon, labels = head.partition(":")
        name = before.strip()
        if not arrow:
            keyword = name in ("init", "atoms")
            remedy = f"write '{name}' without the colon" if keyword else _FORM
            raise self.error("this state has no '->'", len(code.rstrip()), 1, remedy)
        if not colon or len(name.split()) != 1:
            raise self.error("expected one name and a colon", 0, len(before), _FORM)
        if name in self.numbers:
            remedy = "give each state one line, with all its successors"
            raise self.error(f"state '{name}' is defined twice", code.find(name), len(name), remedy)
        label_set = self.label_sets.get(labels)
        if label_set is None:
            label_set = self.label_sets[labels] = self.atoms_in(head, len(before) + 1)
        self.numbers[name] = len(self.numbers)
        self.model.names.append(name)
        self.model.labels.append(label_set)

    def declare_atoms(self, code: str) -> None:
        keyword = code.split(None, 1)[0]
        if keyword == "atoms":
            self.atoms_in(code, code.index(keyword) + len(keyword))
        elif keyword != "init":
            cause = "expected a state, 'init' or 'atoms'"
            raise self.error(cause, code.index(keyword), len(keyword), _FORM)

    def atoms_in(self, code: str, start: int) -> frozenset[str]:
        atoms = code[start:].split()
        for atom in atoms:
            if atom not in self.atoms and not _LABEL.fullmatch(atom):
                remedy = "list the names of the true propositions, with spaces or commas"
                column = _find_word(code, atom, start)
                raise self.error(f"'{atom[:40]}' cannot be a label", column, len(atom), remedy)
            self.atoms.add(atom)
        return frozenset(atoms)

    def states_in(self, code: str, start: int) -> list[int]:
        try:
            return [self.numbers[name] for name in dict.fromkeys(code[start:].split())]
        except KeyError as missing:
            name = missing.args[0]
        remedy = nearest(name, self.numbers) or f"add a line '{name[:40]}: ->'"
        if "->" in name or ":" in name:
            remedy = "write one state a line"
        column = _find_word(code, name, start)
        raise self.error(f"there is no state '{name[:40]}'", column, len(name), remedy)

    def error(self, cause: str, offset: int, length: int, remedy: str) -> InputError:
        place = Place(self.file, self.line_number, offset + 1, length, self.line)
        return InputError(cause, place, remedy)


def _find_word(code: str, word: str, start: int) -> int:
    return next(start + m.start() for m in re.finditer(r"\S+", code[start:]) if m[0] == word)
