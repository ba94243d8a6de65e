"""Guides: searches of abstractions of the product, whose dead states prune the real search.

A guide is a second GID, over (abstract model state, automaton state). The abstraction has every
step of the model, so an accepting run from a product state maps to one from its projection. If the
projection is dead, the product state need not be expanded. The GID reports dead states online, so
a guide prunes long before it is complete, and can be explored a little at a time.

A guide treats a cycle as accepting once it has the marks of `inf`. Ignoring Streett pairs and
fairness is safe: it only means that fewer states are dead.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from lazymc.automata.base import Automaton, Edge
from lazymc.frontends.model import Abstraction, AbstractProgram
from lazymc.gid.acceptance import Acceptance
from lazymc.gid.api import Gid
from lazymc.results import GuideStats
from lazymc.search.compiled_guide import CompiledGuide
from lazymc.search.knowledge_guide import KnowledgeGuide
from lazymc.search.product.dead_set import DeadSet
from lazymc.search.product.tables import Product

if TYPE_CHECKING:
    from lazymc.search.loop import Loop
    from lazymc.search.parallel.loop import ParallelLoop

_Pair = tuple[Hashable, int]

# Work is counted, not timed, so that a run is reproducible. A unit is about a microsecond.
_STATE_WORK = 6
_EDGE_WORK = 2
_STEP_WORK = 30
_SYMBOLIC_WORK = 20
_MOST_SEEDS = 256
_AUTOMATON_SHARE = 4  # the automaton's guide gets at most one part in this many

# The guides' budget: `_GRANT` at the start, plus a share of the cost of the search so far.
_GRANT = 2200
_ABSTRACTIONS_FROM = 256  # states; a smaller compiled search is over before one is set up
_COMPILING_GRANT = 20_000  # from then on; about what compiling a small model has cost
_NATIVE_SHARE = 0.006  # for each transition
_PYTHON_SHARE = 0.5
_REASONING_SHARE = 0.15  # a guide from knowledge is worth as much time as the search


class _AnyModel(Abstraction):
    """One state that may have any letter: with it, the guide is the automaton alone."""

    name = "the automaton"
    mask = 0

    def project(self, state: int) -> Hashable:
        return 0

    def successors(self, abstract: Any) -> Iterable[Hashable]:
        return (0,)

    def letters(self, abstract: Any) -> None:
        return None


class Guide:
    def __init__(self, product: Product, abstraction: Abstraction) -> None:
        self.abstraction = abstraction
        self.dead = DeadSet(product.space.state_bits, abstraction)
        self.seconds = 0.0
        self._automaton: Automaton = product.automaton
        self._inf = product.automaton.acceptance.inf
        self._gid: Gid[_Pair] = Gid(
            "lazy", acceptance=Acceptance(self._inf), on_dead=lambda pair: self.dead.add(*pair)
        )
        self._waiting: deque[_Pair] = deque()
        self._seen: set[_Pair] = set()
        self._expanded = 0
        self._own_work = 0
        self._steps: dict[tuple[int, int], Sequence[Edge]] = {}
        self._expansion: Iterator[None] = iter(())

    @property
    def work(self) -> int:
        return self._own_work + self.abstraction.work

    @property
    def complete(self) -> bool:
        return not self._waiting

    def seed(self, state: int, automaton_state: int) -> None:
        self.add_state((self.abstraction.project(state), automaton_state))

    def add_state(self, pair: _Pair) -> None:
        if pair not in self._seen:
            self._seen.add(pair)
            self._waiting.append(pair)

    def explore(self, until: int) -> None:
        """Explores from each waiting state in the guided order, until `work` reaches `until`."""
        while self._waiting and self.work < until:
            for _ in self._expansion:
                if self.work >= until:
                    return
            root = self._gid.root(self._waiting[0])
            if root is None:
                self._waiting.popleft()
            else:
                self._expansion = self._expand(root)

    def stats(self) -> GuideStats:
        name = self.abstraction.name
        return GuideStats(name, self._expanded, self.dead.size, self.dead.pruned, self.seconds)

    def _expand(self, source: _Pair) -> Iterator[None]:
        """Yields wherever it can be suspended. The state stays open until it has all its edges."""
        abstract, state = source
        self._expanded += 1
        self._own_work += _STATE_WORK
        universal = self._automaton.is_universal(state)
        targets = None if universal else self.abstraction.successors(abstract)
        if targets is None:
            self._gid.mark_terminal(source)
            return
        edges: dict[tuple[_Pair, int], None] = {}
        for target in targets:
            for edge in self._automaton_edges(state, self.abstraction.letters(target)):
                if edge is not None:
                    edges[(target, edge[0]), edge[1] & self._inf] = None
                yield
        for pair, marks in edges:
            self.add_state(pair)
            self._gid.add_edge(source, pair, marks)
        self._own_work += _EDGE_WORK * len(edges)
        self._gid.close(source)

    def _automaton_edges(self, state: int, letters: Iterable[int] | None) -> Iterator[Edge | None]:
        if letters is None:
            for edge in self._automaton.any_step(state):
                self._own_work += _SYMBOLIC_WORK
                yield edge
            return
        for letter in letters:
            self._own_work += 1
            if (state, letter) not in self._steps:
                self._own_work += _STEP_WORK
                self._steps[state, letter] = self._automaton.step(state, letter)
                yield None
            yield from self._steps[state, letter]


class Guides:
    """The automaton's guide, and then the model's abstractions one after another."""

    def __init__(self, product: Product, *, optimistic: bool, assertions: bool = False) -> None:
        """Only `optimistic` guides prune a state that may lead to a step that faults. With
        `assertions`, the search is for a failed assertion, of which the automaton knows nothing."""
        self._product = product
        self._assertions = assertions
        space = product.space
        self._automaton_prunes = not assertions and (
            optimistic or not space.possible_faults().in_steps
        )
        self._first = Guide(product, _AnyModel())
        self._guides: list[Guide | CompiledGuide | KnowledgeGuide] = [self._first]
        self._abstractions = (
            space.abstractions_for_assertions()
            if assertions
            else space.abstractions(optimistic=optimistic)
        )
        self._knowledge = space.knowledge()
        self._expanded = -1
        """How many states the search had expanded at the guides' last turn."""
        self._finest = False
        self._automaton_states = 0
        self._seeds: dict[tuple[int, int], None] = {}
        product.pruning = self._first.dead

    def keep_up_with(self, loop: Loop | ParallelLoop) -> None:
        """Gives the guides the work that the search has earned them."""
        compiled = self._product.space.compiled
        share = _NATIVE_SHARE if compiled else _PYTHON_SHARE
        share = share if self._knowledge is None else _REASONING_SHARE
        for state in loop.current_states():
            self.seed(*state)
        # A search that only prunes has no need of a finer abstraction.
        due = not compiled or loop.expanded >= max(_ABSTRACTIONS_FROM, self._expanded + 1)
        self._expanded = loop.expanded
        budget = _GRANT + int(share * loop.transitions)
        self.explore(budget, abstractions=due, extra=_COMPILING_GRANT * compiled)

    def seed(self, state: int, automaton_state: int) -> None:
        """Adds a product state's projection to each guide. States near the search matter most,
        and a guide need not be able to find the path to them itself."""
        if len(self._seeds) < _MOST_SEEDS:
            self._seeds[state, automaton_state] = None
        for guide in self._guides[1:]:
            guide.seed(state, automaton_state)

    def explore(self, budget: int, *, abstractions: bool, extra: int = 0) -> None:
        """Runs the guides until their total work since the start is about `budget`, with an
        `extra` allowance for the abstractions."""
        first = self._first
        started = time.perf_counter()
        known = len(self._product.automaton) if self._automaton_prunes else 0
        for state in range(self._automaton_states, known):
            first.add_state((0, state))
        self._automaton_states = known
        first.explore(budget // _AUTOMATON_SHARE)
        first.seconds += time.perf_counter() - started

        budget += extra
        while abstractions and budget > sum(guide.work for guide in self._guides):
            started = time.perf_counter()
            guide = next((each for each in self._guides[1:] if not each.complete), None)
            guide = guide or self._next_guide(budget - sum(each.work for each in self._guides))
            if guide is None:
                return
            dead = guide.dead.size
            guide.explore(budget - sum(each.work for each in self._guides if each is not guide))
            guide.seconds += time.perf_counter() - started
            # New dead states may end the search, and make a finer guide needless.
            if not guide.complete or guide.dead.size > dead:
                return

    def compiled(self) -> list[CompiledGuide]:
        """The compiled guides that have begun to explore, from coarse to fine."""
        return [g for g in self._guides if isinstance(g, CompiledGuide) and g.stats().states]

    def stats(self) -> tuple[GuideStats, ...]:
        if self._assertions and len(self._guides) == 1:
            return ()
        return tuple(guide.stats() for guide in self._guides)

    def why_unpruned(self) -> str:
        if any(guide.dead.size for guide in self._guides):
            return "the guides have dead states, but the search met none once they were known"
        last = self._guides[-1]
        if not last.complete:
            return "the search ended before the guides' share of the work showed any state dead"
        if last is self._first and not self._finest:
            return "the search ended before it was worth setting up a guide"
        name = last.stats().name
        return f"from every state, a violation is still possible as far as {name} can tell"

    def _next_guide(self, budget: int) -> Guide | CompiledGuide | KnowledgeGuide | None:
        last = self._guides[-1]
        if self._knowledge and last is self._first:
            self._guides.append(reasoning := KnowledgeGuide(self._product, self._knowledge))
            last.dead.finer = reasoning.dead
            return reasoning
        abstraction: Abstraction | AbstractProgram | None
        if not isinstance(last, CompiledGuide):
            abstraction = next(self._abstractions, None)
        elif self._finest or budget < last.compiling_work:
            # A finer abstraction costs more to compile than this one did.
            return None
        else:
            abstraction = last.refined()
        if abstraction is None:
            self._finest = True
            return None
        guide = (
            CompiledGuide(self._product, abstraction)
            if isinstance(abstraction, AbstractProgram)
            else Guide(self._product, abstraction)
        )
        for state, automaton_state in self._seeds:
            guide.seed(state, automaton_state)
        self._guides[-1].dead.finer = guide.dead
        self._guides.append(guide)
        return guide
