"""Looks for a counterexample with fewer steps than the one that the search has found.

A bad prefix or a failing step is sought breadth first, in a space that leaves out no interleaving.
A lasso is sought among the states nearest to the start. By default each gets a small share of the
search's work; under `shortest` they go on until no shorter counterexample is left.
"""

from __future__ import annotations

from dataclasses import replace

from lazymc.checker.bad_prefix import cut
from lazymc.checker.certify import continues_fairly
from lazymc.checker.properties import Property
from lazymc.checker.runs import realise
from lazymc.errors import too_many_states
from lazymc.frontends.model import Query, StateSpace
from lazymc.ltl.safety import is_safety
from lazymc.options import Options
from lazymc.search.lassos.breadth_first import BreadthFirst
from lazymc.search.lassos.extract import Lasso, flagged_paths
from lazymc.search.lassos.shortest import Neighbourhood, ShortestLasso
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import DISCHARGED_FLAG
from lazymc.search.run import Outgrown, Search

EVERY_STEP = "a shortest trace counts every step"
# The default budgets, in states, beside a share of those that the search has expanded.
_NATIVE_STATES = 1 << 14
_FOR_EACH_STEP = 1 << 10
"""The longer a trace, the more there is to gain, and the longer its replay takes anyway."""
_MOST_STEPS = 1 << 10
_PYTHON_STATES = 1 << 11
_SHARE = 8
_NEAR_STATES = 256
_LASSO_WORK = 3000
_LASSO_SHARE = 200
_SLICE = 1024


class Shortener:
    """`best` is a counterexample at every moment, so a limit may stop this anywhere."""

    def __init__(
        self, prop: Property, query: Query, search: Search, found: Lasso, options: Options
    ) -> None:
        self._lasso = found
        self._prop = prop
        self._space = search.product.space
        self._task = prop.task(options.fair)
        self._query = query
        self._options = options
        self._expanded, self._breadth = search.loop.expanded, search.breadth
        self.best = cut(prop, realise(prop.model, self._space, self._lasso))
        self.is_shortest = False
        if self._space.unproved:
            self._query = replace(query, symmetry=False)
            self._space, self._lasso = prop.model.space(self._query), Lasso(())

    def shorten(self) -> None:
        """Raises `LimitReached`."""
        prop, options = self._prop, self._options
        certain = self._shorten_prefix() if prop.stutter else True
        if not (prop.watched or (prop.formula and prop.stutter and is_safety(prop.formula))):
            wanted = options.shortest or self.best.cycle or not self._space.compiled
            certain &= bool(wanted) and self._shorten_lasso()
        self.is_shortest = certain or not self.best.steps

    def _offer(self, space: StateSpace, lasso: Lasso) -> bool:
        """Whether it is a counterexample. A bad prefix wins against a lasso of its own length."""
        model = self._prop.model
        run = cut(self._prop, realise(model, space, lasso))
        if not (lasso.cycle or self._prop.watched or continues_fairly(model, run)):
            return False
        self.best = min(self.best, run, key=lambda each: (each.steps, bool(each.cycle)))
        return True

    def _shorten_prefix(self) -> bool:
        """Returns whether it is certain that no shorter one is left."""
        prop, space = self._prop, self._space
        if self.best.cycle and not self._options.shortest and space.compiled:
            return False
        if prop.watched and self._lasso.is_nearest and not space.leaves_out_runs:
            return True
        if space.leaves_out_runs:
            query = replace(self._query, every_step=EVERY_STEP, processes=False, options=False)
            space = prop.model.space(query)
        while True:
            try:
                return self._breadth_first(space)
            except Outgrown as outgrown:
                space = space.grown(*outgrown.args)

    def _breadth_first(self, space: StateSpace) -> bool:
        task, best = replace(self._task, fairness=None), self.best
        product = task.product(space, watched=task.watched or DISCHARGED_FLAG)
        search, deepest = BreadthFirst(product), best.steps - (not best.cycle)
        native = _NATIVE_STATES + _FOR_EACH_STEP * min(best.steps, _MOST_STEPS)
        left = native if space.native else _PYTHON_STATES
        left = (left + self._expanded // _SHARE) // self._breadth
        while not (search.complete or search.depth > deepest):
            # A state of the automaton is built in Python, and costs as much as many of the model.
            if not self._goes_on(search.expanded, left - 16 * len(task.automaton)):
                return False
            flagged = search.advance(_SLICE, deepest)
            if search.outgrown >= 0:
                raise Outgrown(Expander(product).unpack(search.outgrown)[0])
            for state in flagged:
                left -= _SLICE // 4
                if any(self._offer(space, x) for x in flagged_paths(product, search.path(state))):
                    return True
        return True

    def _goes_on(self, states: int, budget: int) -> bool:
        limit = self._options.max_states
        if self._options.shortest and limit and states >= limit:
            raise too_many_states(limit)
        return self._options.shortest or states < budget

    def _shorten_lasso(self) -> bool:
        """Returns whether it is certain that no shorter one is left."""
        model, space, exact = self._prop.model, self._space, self._options.shortest
        # A loop may close in a reduced space before it does in the model.
        plain = not (space.compiled and self._query.reduce)
        if exact and not plain:
            space, plain = model.space(replace(self._query, reduce=False)), True
        budget = None if exact else _LASSO_WORK // self._breadth + self._expanded // _LASSO_SHARE
        near, size = Neighbourhood(space), 1 + (_NEAR_STATES - 1) // self._breadth
        if budget and len(found := [*self._lasso.prefix, *self._lasso.cycle]) < budget:
            for step in found:
                near.add(step.state)
        while self.best.steps > 1:
            near.grow(size, self.best.steps - 1)
            if near.outgrown is not None and exact:
                near = Neighbourhood(space := space.grown(near.outgrown))
                continue
            search = ShortestLasso(near, self._task, budget)
            if lasso := search.shorter_than(self.best.steps):
                self._offer(space, lasso)
            if near.radius >= self.best.steps - 1:
                return plain and search.complete and near.outgrown is None
            if not self._goes_on(size, 0):
                return False
            size *= 4
        return True
