"""A guide whose abstraction is a compiled program, searched by the same loop as the model."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lazymc.automata.base import Automaton, Edge
from lazymc.frontends.model import ASSERTION, OUTGROWN, AbstractProgram, NativeSpace
from lazymc.gid.acceptance import Acceptance
from lazymc.gid.factory import make_graph
from lazymc.ltl.normal import bits
from lazymc.results import GuideStats
from lazymc.search.distances import Distances
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.extract import find_paths
from lazymc.search.loop import Loop
from lazymc.search.product.dead_set import DeadSet
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import DISCHARGED_FLAG, Product
from lazymc.search.spurious import Follower

# Work, in units of about a microsecond.
_STATE_WORK = 0.4
_EDGE_WORK = 0.08
_DEAD_WORK = 0.5
_STEP_WORK = 15
_LARGE_STEP_WORK, _SMALL_AUTOMATON = (
    60,
    64,
)  # past this many states, a step shares little with others
_FOLLOWING_WORK = 4  # for each transition of the model
_MOST_COUNTEREXAMPLES = 4
_NEAR = 512
_LONGEST_SLICE = 4096
_MOST_UNKNOWN_ATOMS = 6
_TERMINAL = (1 << 24) - 2
"""Stands for every universal state. An edge to it makes its source terminal, so it needs none."""


class _ThreeValued(Automaton):
    """An automaton that reads the letters of an `AbstractProgram`: it takes the edges of every
    letter that one may stand for. Its states are those of the original."""

    def __init__(self, original: Automaton) -> None:
        self.atoms = original.atoms * 2
        self.acceptance = Acceptance(original.acceptance.inf)
        self.initial = original.initial
        self.work = 0
        self._original = original

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        if state == _TERMINAL:
            return ()
        count = len(self._original.atoms)
        may_hold, may_fail = letter & (1 << count) - 1, letter >> count
        unknown = list(bits(may_hold & may_fail))
        if len(unknown) > _MOST_UNKNOWN_ATOMS:
            return [(_TERMINAL, 0)]
        letters = [may_hold & ~may_fail]
        for bit in unknown:
            letters += [each | 1 << bit for each in letters]
        is_large = len(self._original) > _SMALL_AUTOMATON
        self.work += (_LARGE_STEP_WORK if is_large else _STEP_WORK) * len(letters)
        edges = [edge for each in letters for edge in self._original.step(state, each)]
        if any(self._original.is_universal(target) for target, _ in edges):
            return [(_TERMINAL, 0)]
        return list(dict.fromkeys((target, marks & self.acceptance.inf) for target, marks in edges))

    def any_step(self, state: int) -> Iterator[Edge | None]:
        return self._original.any_step(state)

    def is_universal(self, state: int) -> bool:
        return state == _TERMINAL

    def __len__(self) -> int:
        return len(self._original)


class CompiledGuide:
    """The program is compiled only once the guide's budget covers that."""

    def __init__(self, product: Product, program: AbstractProgram) -> None:
        self.dead = DeadSet(product.space.state_bits, program)
        self.seconds = 0.0
        self.complete = False
        self._program = program
        self._automaton = _ThreeValued(product.automaton)
        self._seeds: dict[tuple[int, int], None] = {}
        self._model = product.space
        self._latest: deque[tuple[int, int]] = deque(maxlen=_MOST_COUNTEREXAMPLES)
        self._refining_work = 0
        self._space: NativeSpace | None = None
        self._loop: Loop | None = None

    @property
    def work(self) -> int:
        program, loop = self._program, self._loop
        if loop is None:
            return program.work
        search = _STATE_WORK * loop.expanded + _EDGE_WORK * loop.transitions
        search += _DEAD_WORK * self.dead.size + program.fault_work * loop.faults
        return program.work + self._automaton.work + self._refining_work + int(search)

    @property
    def compiling_work(self) -> int:
        return self._program.work

    def seed(self, state: int, automaton_state: int) -> None:
        self._seeds[state & self._program.mask, automaton_state] = None
        self._latest.append((state, automaton_state))
        self.complete = False

    def explore(self, until: int) -> None:
        """Explores from each seed in the guided order, until `work` reaches `until`."""
        if self._loop is None and (space := self._program.compile(until)):
            self._product, self._space = self._product_of(space), space
            self._graph = make_graph("lazy", self._product.marks)
            self._loop = Loop(self._product, self._graph, "exhaustive", None)
        if (loop := self._loop) is None:
            return
        for seed in self._seeds:
            loop.add_state(*seed)
        self._seeds.clear()
        while not self.complete and self.work < until:
            before = loop.expanded
            loop.advance(min(before // 4 + 16, _LONGEST_SLICE))
            self.complete = loop.expanded == before
            for state, automaton_state in loop.newly_dead():
                if automaton_state != _TERMINAL:
                    self.dead.add(state, automaton_state)

    def refined(self) -> AbstractProgram | None:
        """The next abstraction, chosen by the counterexamples from the latest seeds. The guide
        must be complete."""
        product, mask = self._product, self._program.mask
        components, expander = Components(product), Expander(product)
        region, follower = components.region, Follower(self._model, mask)
        spurious = []
        for state, automaton_state in self._latest:
            start = expander.pack(state & mask, automaton_state)
            region.fill_from(start, self._graph, unexplored=_NEAR, most=_NEAR)
            prefix, cycle = (
                [expander.unpack(region.state(node))[0] or 0 for node, _ in path]
                for path in find_paths(product, components) or ((), ())
            )
            spurious.append(follower.spurious_step(state, [state & mask, *prefix], cycle))
        self._refining_work += _FOLLOWING_WORK * follower.transitions
        return self._program.refined([step for step in spurious if step])

    def stats(self) -> GuideStats:
        expanded = self._loop.expanded if self._loop else 0
        name = self._program.name
        return GuideStats(name, expanded, self.dead.size, self.dead.pruned, self.seconds)

    def distances(self, starts: Iterable[tuple[Any, int]], most: int) -> Distances:
        """Of the `most` abstract states nearest to these product states. It must have explored."""
        assert self._space is not None
        abstract = self._product_of(self._space)
        return Distances(abstract, starts, most, self._model.state_bits, self._program.mask)

    def _product_of(self, space: NativeSpace) -> Product:
        return Product(
            space,
            self._automaton,
            start=(),
            fairness=None,
            watched=ASSERTION | OUTGROWN | DISCHARGED_FLAG,
            stutter=True,
        )
