"""An automaton from a HOA file, with any acceptance condition.

The search knows one kind of condition: generalised Büchi with Streett pairs. Any other is a
disjunction of those, so the automaton gets one copy of its states for each disjunct, and each copy
translates the file's acceptance sets into the marks of its disjunct.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from lazymc.automata.base import Automaton, Edge
from lazymc.automata.hoa_syntax import Document, Token, Transition, read_document
from lazymc.errors import InputError, Place
from lazymc.gid.acceptance import Acceptance
from lazymc.ltl.normal import AND, LITERAL, OR, Node, evaluate, truth
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import quote
from lazymc.ltl.vocabulary import Vocabulary

MAX_DISJUNCTS = 4096
_MAX_CLAUSES = 1_000_000


class Clause(NamedTuple):
    """`Fin(fin) | Inf(inf[0]) | Inf(inf[1]) | ...`, over the literals of `Document.acceptance`."""

    fin: Node | None
    inf: tuple[Node, ...]

    def requests(self, sets: int) -> bool:
        return self.fin is not None and _meets(self.fin, sets)

    def responds(self, sets: int) -> bool:
        return any(_meets(literal, sets) for literal in self.inf)


def _meets(literal: Node, sets: int) -> bool:
    number, complemented = divmod(literal.atoms.bit_length() - 1, 2)
    return sets >> number & 1 != complemented


_Disjuncts = list[tuple[Clause, ...]]


def disjuncts(document: Document) -> _Disjuncts:
    """The acceptance condition as a disjunction of conjunctions of clauses."""
    work = 0

    def spend(count: int, clauses: int) -> None:
        nonlocal work
        work += clauses
        if count > MAX_DISJUNCTS or work > _MAX_CLAUSES:
            cause = f"this condition is too large (at most {MAX_DISJUNCTS} disjuncts are allowed)"
            remedy = "simplify it, as 'autfilt --generalized-buchi' does"
            raise document.error(cause, document.acceptance_offset, remedy)

    def rule(node: Node) -> Generator[Node, _Disjuncts, _Disjuncts]:
        if node.kind is LITERAL:
            return [(Clause(None, (node,)) if node.positive else Clause(node, ()),)]
        parts = []
        for arg in node.args:
            parts.append((yield arg))
        if node.kind is AND:
            count = prod(map(len, parts))
            spend(count, count * sum(max(map(len, part), default=0) for part in parts))
            return [tuple(c for part in choice for c in part) for choice in product(*parts)]
        options = [option for part in parts for option in part]
        single = [option[0] for option in options if len(option) == 1]
        inf = tuple(literal for clause in single for literal in clause.inf)
        fins: list[Node | None] = [clause.fin for clause in single if clause.fin]
        fins = fins or [None] * bool(single)
        spend(len(options) - len(single) + len(fins), len(options) + len(inf) * len(fins))
        return [(Clause(fin, inf),) for fin in fins] + [o for o in options if len(o) != 1]

    return evaluate(document.acceptance, rule, {})


def read_automaton(text: str, file: str, vocabulary: Vocabulary) -> Automaton:
    """Reads a HOA automaton whose propositions are atoms of `vocabulary`'s model."""
    document = read_document(text, file)
    if document.states and not document.starts:
        remedy = "add 'Start: 0'; without one it accepts nothing, and every model would pass"
        raise InputError("the automaton has no initial state", Place(file), remedy)
    atoms = tuple(_atom(document, name, vocabulary) for name in document.atoms)
    return _HoaAutomaton(document, atoms)


def _atom(document: Document, name: Token, vocabulary: Vocabulary) -> str:
    try:
        return parse(quote(name.text), vocabulary).text
    except InputError as error:
        raise document.error(error.cause, name.start, error.remedy, len(name.text) + 2) from None


class _HoaAutomaton(Automaton):
    def __init__(self, document: Document, atoms: tuple[str, ...]) -> None:
        self.atoms = atoms
        self._document = document
        self._copies = [
            ([c for c in clauses if not c.fin], [c for c in clauses if c.fin])
            for clauses in disjuncts(document)
        ]
        self._infs = max((len(infs) for infs, _ in self._copies), default=0)
        pairs = max((len(pairs) for _, pairs in self._copies), default=0)
        requests = [1 << self._infs + 2 * index for index in range(pairs)]
        self.acceptance = Acceptance((1 << self._infs) - 1, tuple((r, r << 1) for r in requests))
        self._states: list[tuple[int, int]] = []
        self._numbers: dict[tuple[int, int], int] = {}
        starts = product(range(len(self._copies)), dict.fromkeys(document.starts))
        self.initial = tuple(self._number(*start) for start in starts)

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        known: dict[Node, bool] = {}
        enabled = [t for t in self._transitions(state) if truth(t.label, letter, known)]
        edges = dict.fromkeys(self._edge(state, transition) for transition in enabled)
        return sorted(edges, key=lambda edge: -(edge[1] & self.acceptance.inf).bit_count())

    def identity(self, state: int) -> str:
        return str(self._states[state])

    def any_step(self, state: int) -> Iterator[Edge | None]:
        for transition in self._transitions(state):
            if transition.label.kind is not OR or transition.label.args:
                yield self._edge(state, transition)

    def is_universal(self, state: int) -> bool:
        return any(
            transition.label.kind is AND
            and not transition.label.args
            and transition.target == self._states[state][1]
            and self.acceptance.accepts(self._edge(state, transition)[1])
            for transition in self._transitions(state)
        )

    def __len__(self) -> int:
        return len(self._states)

    def _transitions(self, state: int) -> list[Transition]:
        return self._document.states[self._states[state][1]].transitions

    def _edge(self, state: int, transition: Transition) -> Edge:
        copy = self._states[state][0]
        infs, pairs = self._copies[copy]
        # Every edge carries the marks that this copy does not use.
        marks = self.acceptance.inf
        for index, clause in enumerate(infs):
            marks ^= (not clause.responds(transition.sets)) << index
        for index, clause in enumerate(pairs):
            both = clause.requests(transition.sets) | clause.responds(transition.sets) << 1
            marks |= both << self._infs + 2 * index
        return self._number(copy, transition.target), marks

    def _number(self, copy: int, state: int) -> int:
        if (copy, state) not in self._numbers:
            self._states.append((copy, state))
            self._numbers[copy, state] = len(self._states) - 1
        return self._numbers[copy, state]
