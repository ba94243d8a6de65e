"""Runs one task on one model: restarts the search where needed, and stops cleanly at a limit."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from lazymc.checker.runs import realise
from lazymc.checker.stage import Letters, Stage, fingerprint_of
from lazymc.errors import InternalError, too_many_states
from lazymc.frontends.model import ASSERTION, Model, PossibleFaults, Query
from lazymc.ltl.normal import bits
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.safety import is_safety
from lazymc.ltl.terms import Term, negate
from lazymc.options import Fairness, Options
from lazymc.results import Stats
from lazymc.search.portfolio import start_search, summed_by_order
from lazymc.search.run import Outgrown, Search
from lazymc.search.task import Task, UniversalAutomaton

_OPTIMISTIC_STATES = _CONFIRMING_STATES = 1 << 18
_EXACT_STATES, _BYTES_A_STATE = 1 << 16, 256
_LOCAL_STATES = 1 << 16
_QUICK_STATES = 640
_QUICK = "the search ended before any was worth setting up"
_WEAKER: dict[object, tuple[Fairness | None, ...]] = {
    "weak": (None,),
    "strong": (None,),
    "steps": (None, "weak"),
}
_Searching = Generator[None, None, Search]


class Attempt:
    """A run-time fault makes a verdict `unknown`, so guides do not prune where one may follow.

    That alone would lose every proof of a huge model with one statement that might fault. So a
    short optimistic search, whose guides ignore faults, comes first. It and the search for a fault
    in what it pruned each run in a fixed order, so no verdict depends on the order asked for.
    """

    def __init__(
        self, model: Model, task: Task, options: Options, formula: Term | None = None
    ) -> None:
        """Given the `formula` whose violations `task` seeks, it may try a relaxation first."""
        self.search: Search | None = None
        """The latest."""
        self.decisive: Search | None = None
        """One whose verdict is final. If it is a violation, the attempt may go on to another."""
        self._is_last = False
        self.faults = PossibleFaults()
        """The possible faults that prevented pruning, or that a proof has not ruled out."""
        self.passed_over_faults = False
        self.model = model
        self._outgrown: list[int] = []
        """The states that the present space was widened for."""
        self._spurious: list[tuple[Letters, Letters]] = []
        self.on_start: Callable[[Search, Stage], None] | None = None
        """Gets each search that has no budget of its own, before it has taken a step."""
        self.resumes: Stage | None = None
        """How far an earlier process has got."""
        self._task = task
        self._options = options
        self._relaxation = Relaxation(negate(formula)) if formula and task.finite else None
        self._formula = formula
        if (options.bitstate or options.cluster) and formula:
            from lazymc.automata.lazy import LazyAutomaton

            whole = LazyAutomaton(negate(formula), lift=False)
            task = replace(task, automaton=whole, safety=is_safety(formula))
            self._task, self._relaxation = task, None
        self._spent = self._earlier = Stats()
        """Of the search without fairness; and of all searches that count beside the present one."""
        self._reductions: dict[str, Any] = {}
        self._counts_steps = self._proved = ""
        if model.reducible and options.reduce and not task.automaton.stutter_invariant:
            from lazymc.checker.stuttering import PROVED, for_reduced_space

            automaton, self._counts_steps = for_reduced_space(model, task.automaton, formula)
            if not self._counts_steps:
                # A relaxation need not be invariant, and so small an automaton needs none.
                self._task, self._relaxation = replace(task, automaton=automaton), None
                self._proved = f"; {PROVED}"

    def run(self, name: str) -> Search:
        """The search that gives the verdict. Raises `LimitReached`."""
        for _ in self.slices(name):
            pass
        assert self.decisive is not None
        return self.decisive

    def slices(self, name: str) -> Generator[None, None, None]:
        """Yields wherever it can be suspended, and in the end sets `decisive`."""
        options, task = self._options, self._task
        self._progress = options.progress and partial(options.progress, name)
        if options.bitstate:
            self.decisive = yield from self._hunt(options.bitstate)
            return
        is_quick = 0 < 10 * _QUICK_STATES < (options.max_states or inf) and not self.resumes
        if self.model.surveyed and is_quick and (options.reduce or self._formula):
            self._open_space(replace(self.query(), every_step=_QUICK))
            search = yield from self._search(
                replace(options, prune=False, cluster=None), _QUICK_STATES
            )
            if search.settled:
                self.decisive = search
                return
            self._spent = self._totals()
        # Fairness turns reductions off, and a proof with less of it is a proof with more.
        weaker = _WEAKER.get(task.fairness, ()) if options.reduce else ()
        if stage := self.resumes:
            weaker = weaker[weaker.index(stage.fairness) :] if stage.fairness in weaker else ()
            for run in stage.spurious:
                self._tighten(*run)
        for fairness in weaker:
            self._task = replace(task, fairness=fairness)
            self._open_space(self.query())
            if self._space.leaves_out_runs:
                if not (search := (yield from self._decide())).violated:
                    self.decisive = search
                    return
                self._spent = self._totals()
        self._task, self._is_last = task, True
        self._open_space(self.query())
        search = yield from self._decide()
        if self._space.unproved and search.violated and not self._can_follow(search):
            self._spent, self._options = self._totals(), replace(options, symmetry=False)
            self._open_space(self.query())
            search = yield from self._decide()
        self.decisive = search

    def _open_space(self, query: Query) -> None:
        self._space = self._narrowest = self.model.space(query)
        self._outgrown = self.resumes.widenings(self._space) if self.resumes else []
        for state in self._outgrown:
            self._space = self._space.grown(state)

    def _stage(self) -> Stage:
        narrowest = fingerprint_of(self._narrowest) if self._outgrown else ""
        outgrown = tuple(f"{state:x}" for state in self._outgrown)
        return Stage(self._task.fairness, tuple(self._spurious), narrowest, outgrown)

    def _hunt(self, size: int) -> _Searching:
        self._options = replace(
            self._options, symmetry=self._options.symmetry and self.model.finite
        )
        self._open_space(self.query())
        return (yield from self._after_short_search(1 + min(_EXACT_STATES, size // _BYTES_A_STATE)))

    def _after_short_search(self, budget: int) -> _Searching:
        """An exact one on this machine comes first: it has guides, and much shorter traces."""
        options = self._options
        search = yield from self._search(replace(options, bitstate=None, cluster=None), budget)
        return search if search.settled else (yield from self._search(options))

    def _can_follow(self, search: Search) -> bool:
        """Whether the violation is a run of the model. A user's representatives need not show that:
        they may be wrong, or differ within one orbit."""
        try:
            realise(self.model, self._space, search.lasso())
        except InternalError:
            return False
        return True

    def query(self) -> Query:
        task, options = self._task, self._options
        return Query(
            task.automaton.atoms,
            processes=task.between_processes,
            reduce=options.reduce,
            every_step=self._why_unreduced(),
            slice=options.slice,
            assertions=bool(task.watched & ASSERTION),
            symmetry=options.symmetry,
            weak_fairness=task.fairness == "weak",
            options=task.fairness == "steps",
            fair_steps=options.fair_steps,
            formula=self._formula,
        )

    def _decide(self) -> _Searching:
        options = self._options
        if options.cluster:
            return (yield from self._after_short_search(_LOCAL_STATES))
        if options.prune and not isinstance(self._task.automaton, UniversalAutomaton):
            self.faults = self._space.possible_faults()
        if self.faults.atoms or not self.faults.in_steps:
            return (yield from self._search(options))
        fixed = replace(options, order="guided", seed=None, gid=None, threads=1)
        search = yield from self._search(fixed, _OPTIMISTIC_STATES, optimistic=True)
        if search.loop.dead and search.loop.pruned:
            return search if search.loop.faulty >= 0 else (yield from self._confirm(search))
        if fixed == options and search.settled:
            return search
        if fixed == options and not (search.loop.pruned or options.checkpoint):
            search.stop_ignoring_faults()
            return (yield from self._resume(search))
        if search.violated and self._is_last:
            self.decisive = search
        return (yield from self._search(options, optimistic=search.violated))

    def _confirm(self, proof: Search) -> _Searching:
        """Looks for a fault in what `proof` pruned. Returns that search if it finds one."""
        earlier, stats = self._earlier, self.stats()
        budget = min(_CONFIRMING_STATES, proof.options.max_states or _CONFIRMING_STATES)
        options = replace(proof.options, order="bfs", max_states=None)
        search = yield from self._search(options, budget)
        if search.loop.faulty >= 0 or search.violated:
            return search
        extra = self.stats().seconds - stats.seconds
        self.search, self._earlier = proof, replace(earlier, seconds=earlier.seconds + extra)
        self.passed_over_faults = bool(self.faults.statements) and not search.loop.dead
        return proof

    def _search(self, options: Options, budget: int = 0, *, optimistic: bool = False) -> _Searching:
        """Runs a new search to its verdict, or until it has expanded `budget` states."""
        self._earlier = replace(self._spent, seconds=self.stats().seconds)
        return self._resume(self._start(options, optimistic, budget), budget)

    def _start(self, options: Options, optimistic: bool, budget: int) -> Search:
        space = self._space
        unreduced = f"off: {self._why_unreduced() or space.why_unreduced}"
        reduction = f"on: {space.reduction}{self._proved}" if space.reduction else unreduced
        self._reductions = {
            "reduction": reduction,
            "slicing": space.slicing,
            "symmetry": space.symmetry,
        }
        self.search = None
        if options.bitstate:
            from lazymc.search.bitstate.search import BitstateSearch

            self.search = BitstateSearch(space, self._task, options)
        elif options.cluster:
            from lazymc.cluster.search import ClusterSearch
            from lazymc.cluster.worker import Assignment

            assert self.model.read_again
            recipe = self.model.read_again, self.query(), self._outgrown
            self.search = ClusterSearch(space, self._task, options, Assignment(*recipe, self._task))
        else:
            self.search = start_search(space, self._relaxed(), options, optimistic=optimistic)
        if self.on_start and not budget:
            self.on_start(self.search, self._stage())
        return self.search

    def _resume(self, search: Search, budget: int = 0) -> _Searching:
        while True:
            try:
                yield from self._settle(search, budget)
            except Outgrown as outgrown:
                # The states of a space that was too narrow are searched again, and count once.
                self._earlier = replace(self._earlier, seconds=self.stats().seconds)
                self._outgrown = [*self._outgrown, *outgrown.args]
                self._space = self._space.grown(*outgrown.args)
                if self.faults.in_steps:
                    self.faults = self._space.possible_faults()
            else:
                if not (search.settled and self._refine(search)):
                    return search
                self._earlier = self._totals()
            search = self._start(search.options, search.optimistic, budget)

    def _refine(self, search: Search) -> bool:
        """Refines the relaxation if what `search` found may be spurious. Returns whether it did."""
        if not self._relaxation or self._relaxation.exact:
            return False
        if not search.violated:
            return search.loop.faulty >= 0 and self._tighten((), ())
        lasso, atoms = search.lasso(), search.task.automaton.atoms
        prefix, cycle = (
            tuple(tuple(atoms[bit] for bit in bits(step.letter)) for step in part)
            for part in (lasso.prefix, lasso.cycle)
        )
        return self._tighten(prefix, cycle)

    def _tighten(self, prefix: Letters, cycle: Letters) -> bool:
        relaxation = self._relaxation
        if not (relaxation and relaxation.tighten([*map(set, prefix)], [*map(set, cycle)])):
            return False
        self._spurious.append((prefix, cycle))
        return True

    def stats(self) -> Stats:
        stats = self._totals()
        if not (self.search and self.search.violated):
            return stats
        beside = sum(side.states for side in stats.side_searches)
        return replace(stats, product_states=stats.product_states + beside)

    def _totals(self) -> Stats:
        stats = self.search.stats() if self.search else Stats()
        summed = ("product_states", "transitions", "dead_states", "pruned_states", "seconds")
        totals = {name: getattr(stats, name) + getattr(self._earlier, name) for name in summed}
        sides = summed_by_order((*self._earlier.side_searches, *stats.side_searches))
        return replace(stats, **totals, **self._reductions, side_searches=sides)

    def _settle(self, search: Search, budget: int) -> Generator[None, None, None]:
        limit = search.options.max_states
        most = min(filter(None, (limit, budget)), default=None)
        used = self._earlier.product_states - (0 if most == limit else self._spent.product_states)
        yield from search.slices(most and most - used, self._progress)
        if not search.settled and limit and most == limit:
            raise too_many_states(limit)

    def _relaxed(self) -> Task:
        if not self._relaxation or self._relaxation.exact:
            return self._task
        from lazymc.automata.lazy import LazyAutomaton

        return replace(self._task, automaton=LazyAutomaton(self._relaxation.formula))

    def _why_unreduced(self) -> str:
        if not self._options.reduce:
            return "not wanted"
        if self._task.between_processes:
            return "fairness depends on which processes are enabled"
        return self._counts_steps
