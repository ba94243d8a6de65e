"""A `Search` with a bitstate loop. Its guides prune as in any other."""

from __future__ import annotations

from dataclasses import replace

from lazymc.frontends.model import StateSpace
from lazymc.graphs import members
from lazymc.options import Options
from lazymc.results import Sample, Stats
from lazymc.search.bitstate.batched import BatchedSearch
from lazymc.search.bitstate.nested import NestedSearch
from lazymc.search.lassos.extract import Lasso, flagged_paths, lasso_along
from lazymc.search.run import Search
from lazymc.search.task import Task

_STACK_BYTES = 16 << 20


class BitstateSearch(Search):
    compresses = False
    keeps_first_loop = True

    def __init__(self, space: StateSpace, task: Task, options: Options) -> None:
        """It demands a response of each Streett pair, and so misses cycles without the request."""
        assert options.bitstate
        plain = replace(options, threads=1, order="guided", gid=None, export_trace=None)
        super().__init__(space, replace(task, finite=True), plain)
        self._bitstate: BatchedSearch | NestedSearch
        if (task.safety and self.product.watched) or not self.seeks_cycles:
            self._bitstate = BatchedSearch(self.product, options.bitstate, _STACK_BYTES)
        else:
            inf, pairs = self.product.marks.acceptance
            required = [*members(inf), *(members(response)[0] for _, response in pairs)]
            self._bitstate = NestedSearch(self.product, options.bitstate, _STACK_BYTES, required)
        self.first_loop = self._bitstate

    def _sweep(self) -> None:
        """A sweep would store states, and so outgrow the fixed memory."""

    def lasso(self) -> Lasso:
        with self._timed():
            if isinstance(self._bitstate, BatchedSearch):
                return next(flagged_paths(self.product, self._bitstate.path()))
            return lasso_along(self.product, *self._bitstate.path())

    def stats(self) -> Stats:
        found = self.loop.expanded + 1
        return replace(super().stats(), coverage=found / (found + self._bitstate.filter.omitted))

    def _sample(self) -> Sample:
        loop = self.loop
        waiting = loop.stored - loop.expanded - loop.pruned
        return Sample(loop.expanded, waiting, loop.expanded, 0, loop.pruned)
