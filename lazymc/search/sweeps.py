"""Searches beside the loop, for the violations that a depth-first search finds late, or never: one
beside an infinite branch, and a cycle under Streett pairs in an incomplete component."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lazymc.search.lassos.breadth_first import BreadthFirst
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.extract import Lasso, find_lasso, flagged_paths
from lazymc.search.product.tables import START_STATE, Product
from lazymc.search.task import Task

if TYPE_CHECKING:
    from lazymc.gid.core import Graph

EVERYTHING = 1 << 32
_FIRST_SWEEP = 64
_BREADTH_SHARE = 32


class Sweeps:
    def __init__(self, product: Product, graph: Graph, task: Task) -> None:
        self.components = Components(product)
        self._product, self._graph, self._finite = product, graph, task.finite
        self._growth = 2 if not task.finite else 8 if product.marks.acceptance.pairs else 0
        self._next = _FIRST_SWEEP
        # Where no cycle is sought, a breadth-first search that keeps no edges does as well.
        self._nearest = BreadthFirst(product) if task.safety and not task.finite else None

    def are_due(self, expanded: int) -> bool:
        return bool(self._growth) and expanded >= self._next

    def sweep(self, expanded: int) -> Lasso | None:
        """Its work is in proportion to the states that the loop has `expanded`."""
        if nearest := self._nearest:
            wanted = max(0, _FIRST_SWEEP + expanded // _BREADTH_SHARE - nearest.expanded)
            for state in nearest.advance(wanted, EVERYTHING)[:1]:
                return next(flagged_paths(self._product, nearest.path(state)))
            return None
        self._next = expanded * self._growth
        return self.lasso_within(0 if self._finite else expanded // 2, EVERYTHING)

    def lasso_within(self, unexplored: int, most: int) -> Lasso | None:
        """Among the `most` states nearest to the start, of which at most `unexplored` are open."""
        region = self.components.region
        region.fill_from(START_STATE, self._graph, unexplored=unexplored, most=most)
        return find_lasso(self._product, self.components)
