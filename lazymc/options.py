"""The options of a check, and their validation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args

from lazymc.errors import InputError, did_you_mean
from lazymc.results import Sample

Fairness = Literal["weak", "strong", "steps"]
FairSteps = Mapping[str, Literal["weak", "strong"]]
Order = Literal["guided", "bfs", "random"]
CycleTest = Literal["path", "lazy", "log", "first-cut"]
MAX_THREADS = 256
SWITCHES = ("prune", "reduce", "slice", "symmetry")
"""The options that are on by default, each with a flag `--no-...`."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `lazymc check`, and the keywords of `lazymc.check`."""

    fair: Fairness | None = None
    fair_steps: FairSteps = field(default_factory=dict, hash=False)
    """If not empty, fairness is for these steps only; see `fairness_of`."""
    order: Order = "guided"
    seed: int | None = None
    """Seeds the random order; in the guided order, shuffles which successor is tried first."""
    gid: CycleTest | None = None
    """By default `path` in the guided order, and `lazy` in the others."""
    prune: bool = True
    reduce: bool = True
    """False turns off `slice` and `symmetry` too."""
    slice: bool = True
    symmetry: bool = True
    shortest: bool = False
    """Whether to search on until a counterexample is known to be a shortest one."""
    all: bool = False
    """Whether each failing assertion, fault and kind of deadlock gets a result of its own."""
    witness: bool = False
    """Whether a formula need only be true of some run."""
    threads: int = 1
    timeout: float | None = None
    """Seconds, for the whole call."""
    max_states: int | None = None
    """For each property."""
    max_memory: int | None = None
    """Bytes; by default somewhat below what the machine or its cgroup allows."""
    bitstate: int | None = None
    """Bytes for a search that remembers states by a few bits each, and so proves nothing."""
    checkpoint: str | None = None
    """A file to resume from if it exists, and to save the check in."""
    cluster: str | None = None
    """The address of a Dask scheduler, over whose workers a large search is spread."""
    compare: bool = False
    """Whether to search again without pruning and each reduction, to measure their savings."""
    graph: bool = False
    """Whether to keep a small product, for `Result.graph`."""
    export_trace: str | None = None
    """A file for the updates made to the GID."""
    progress: Callable[[str, Sample], None] | None = None
    """Called many times a second during a long search, with the property and the counts."""

    def __post_init__(self) -> None:
        for name, kind in (("fair", Fairness), ("order", Order), ("gid", CycleTest)):
            value = getattr(self, name)
            if value not in get_args(kind) and (value is not None or name == "order"):
                choices = ", ".join(get_args(kind))
                raise InputError(f"{name} cannot be {value!r}", remedy=f"choose from {choices}")
        for name in ("threads", "timeout", "max_states", "max_memory", "bitstate"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and value > 0):
                raise InputError(f"{name} cannot be {value!r}", remedy="give a number above 0")
        if self.threads > MAX_THREADS:
            raise InputError(f"{self.threads} threads are too many", remedy=f"use {MAX_THREADS}")
        large = [name for name in ("bitstate", "checkpoint", "cluster") if getattr(self, name)]
        others = {"order": self.order != "guided", "gid": self.cycle_test != "path"}
        others |= {"export-trace": self.export_trace is not None, "compare": self.compare}
        large += [name for name, given in others.items() if given and large]
        if len(large) > 1:
            cause = f"--{large[0]} cannot be combined with --{large[1]}"
            raise InputError(cause, remedy="leave one out")
        if self.gid == "path" and self.order != "guided":
            raise InputError(
                f"the cycle test 'path' needs the guided order, not '{self.order}'",
                remedy="use --gid lazy, or leave --order out",
            )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        """A mapping for `fair` is taken as `fair_steps`. Beside those, a kind is for the rest."""
        known = [each.name for each in fields(cls)]
        for name in keywords:
            if name not in known:
                meant = did_you_mean(name, known)
                raise TypeError(f"there is no option '{name}'; {meant}".rstrip("; "))
        fair, picks = keywords.get("fair"), dict(keywords.get("fair_steps") or {})
        if isinstance(fair, Mapping):
            picks |= fair
        elif not picks:
            return cls(**keywords)
        elif fair:
            picks.setdefault("*", "weak" if fair == "steps" else fair)
        for name, kind in picks.items():
            if not isinstance(name, str) or kind not in ("weak", "strong"):
                remedy = "map the text of a step's name to 'weak' or 'strong'"
                raise InputError(f"fair cannot map {name!r} to {kind!r}", remedy=remedy)
        fair = "strong" if "strong" in picks.values() else "weak" if picks else None
        return cls(**{**keywords, "fair": fair, "fair_steps": picks})

    @property
    def cycle_test(self) -> CycleTest:
        return self.gid or ("path" if self.order == "guided" else "lazy")


def fairness_of(step: str, picks: FairSteps) -> Literal["weak", "strong"] | None:
    """`Send(1)` is picked by that name, or else by `Send`, or else by `*`."""
    return picks.get(step) or picks.get(step.partition("(")[0]) or picks.get("*")
