"""Guided incremental digraphs: live and dead states of a graph that is still being explored.

Stanford and Veanes, "Incremental Dead State Detection in Logarithmic Time" (CAV 2023).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from lazymc.gid.acceptance import Acceptance
from lazymc.gid.errors import InvalidUpdate, NotGuided
from lazymc.gid.factory import ALGORITHMS

if TYPE_CHECKING:
    from lazymc.gid.api import Events, Gid, Status, Update

__all__ = [
    "ALGORITHMS",
    "Acceptance",
    "Events",
    "Gid",
    "InvalidUpdate",
    "NotGuided",
    "Status",
    "Update",
]


def __getattr__(name: str) -> object:
    # The checker imports this package for the unchecked graphs, and need not pay for the rest.
    if name in __all__:
        from lazymc.gid import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
