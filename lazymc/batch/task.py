"""A self-contained check that can be sent to another machine, and its outcome."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from lazymc.version import VERSION

Kind = Literal["formula", "named", "automaton", "defaults"]


@dataclass(frozen=True)
class Task:
    """Everything that the answer depends on. Paths are relative to the folder of the jobs."""

    model: str
    kind: Kind
    asked: str
    """A formula, a name or a path; "" for the model's default properties."""
    defines: Mapping[str, str]
    options: Mapping[str, Any]
    files: Mapping[str, str]
    """The text of the model, of what it includes, and of the automaton."""
    layout: Mapping[str, str] = field(default_factory=dict)
    """Each folder and link on the way to those files, and the real path that it leads to."""

    @cached_property
    def key(self) -> str:
        """Equal for two tasks only if they must have the same answer."""
        parts = [VERSION, self.model, self.kind, self.asked, self.defines, self.options, self.files]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """The results of a task in JSON format 1, or why there are none."""

    results: list[dict[str, Any]] = field(default_factory=list)
    error: str = ""
    internal: bool = False
    """Whether the error is a bug in lazymc or a failure of the machine, rather than bad input."""
    undecided: bool = False
    """Whether the error is only that the time ran out while there was no worker."""

    @property
    def unknowns(self) -> float:
        """How many properties are left undecided."""
        if not self.results:
            return float("inf")
        return sum(result["verdict"] == "unknown" for result in self.results)
