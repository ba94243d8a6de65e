"""Makes an empty GID, given its algorithm's name. Only that algorithm is imported."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lazymc.gid.core import Graph
    from lazymc.gid.marks import MarkTable

_CLASSES = {
    "path": ("path", "PathGraph"),
    "lazy": ("lazy", "LazyGraph"),
    "log": ("log", "LogGraph"),
    "first-cut": ("forest", "ForestGraph"),
    "bfgt": ("bfgt", "BfgtGraph"),
    "simple": ("baselines", "SimpleGraph"),
    "naive": ("baselines", "NaiveGraph"),
}
ALGORITHMS = tuple(_CLASSES)
BASELINES = ("bfgt", "simple", "naive")


def make_graph(algorithm: str, marks: MarkTable | None) -> Graph:
    """An empty, unchecked graph. Without a table of marks no cycle is accepting."""
    if algorithm not in _CLASSES:
        raise ValueError(f"no algorithm is called {algorithm!r}; choose from {', '.join(_CLASSES)}")
    if marks is not None and algorithm in BASELINES:
        raise ValueError(f"the baseline {algorithm!r} takes no acceptance condition; use 'lazy'")
    module, name = _CLASSES[algorithm]
    graph: Graph = getattr(import_module(f"lazymc.gid.algorithms.{module}"), name)(marks)
    return graph
