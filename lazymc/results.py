"""What a check found. Plain data: reports read it, and nothing writes back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple

# The type of a Python model's states. Its default lets `Result` stand without an argument.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    S = TypeVar("S", covariant=True, default=Any)
else:
    from typing import TypeVar

    S = TypeVar("S", covariant=True)

Verdict = Literal["holds", "violated", "unknown"]


class Message(NamedTuple):
    """A message that a statement sent or received."""

    kind: Literal["send", "receive"]
    channel: str
    values: tuple[str, ...]
    position: int = 0
    """Its place in the channel's queue, once sent or before it is received."""


class Action(NamedTuple):
    """One statement, run by one process; or the name of a step, in a model without processes."""

    process: str
    """The name and the pid, as in `user[1]`; "" if the model has no processes."""
    file: str
    line: int
    text: str
    message: Message | None = None
    output: str = ""
    """What it printed."""


class Wait(NamedTuple):
    """A process that cannot move, and is not at a valid end."""

    process: str
    file: str
    line: int
    statements: tuple[str, ...]
    """None of these is executable."""
    values: Mapping[str, str]
    """Of the variables and channels that they read."""


@dataclass(frozen=True)
class Step(Generic[S]):
    """One state of a counterexample, and how it was entered."""

    state: str
    actions: tuple[Action, ...] = ()
    changes: Mapping[str, str | None] = field(default_factory=dict)
    """The variables that differ from the step before (all, in the first); None if one is gone."""
    atoms: tuple[str, ...] = ()
    """The atoms of the property that are true here."""
    labels: tuple[str, ...] = ()
    """All the propositions that are true here, for a model that lists them."""
    summary: str = ""
    """The changes for a reader, if the model has no processes and its states have parts."""

    @property
    def name(self) -> str:
        """That of the step into this state, if the model names its steps."""
        return next((action.text for action in self.actions if not action.process), "")

    @property
    def value(self) -> S:
        """The user's own state. It is None unless the step comes straight from a Python model."""
        # It is no field, so that `dataclasses.asdict` gives plain data.
        return vars(self).get("_value")  # type: ignore[return-value]

    def __getstate__(self) -> dict[str, Any]:
        """A value that cannot be pickled is left out."""
        import pickle

        try:
            pickle.dumps(self.value)
        except Exception:
            return {key: item for key, item in vars(self).items() if key != "_value"}
        return vars(self)


def with_value(step: Step, value: object) -> Step:
    """Sets the `value` of a new step."""
    if value is not None:
        object.__setattr__(step, "_value", value)
    return step


@dataclass(frozen=True)
class Counterexample(Generic[S]):
    """The run `prefix`, then `cycle` for ever. With no cycle, the prefix is a violation already."""

    prefix: tuple[Step[S], ...]
    cycle: tuple[Step[S], ...] = ()
    closing: Step[S] | None = None
    """The step from the end of the cycle back to its first state."""
    atoms: tuple[str, ...] = ()
    """All the atoms of the property."""
    problem: str = ""
    """The failed assertion, the fault or the deadlock at which the prefix ends."""
    blocked: tuple[Wait, ...] = ()
    """At a deadlock: who waits for what."""
    shortest: bool = False
    """Whether it is certain that no counterexample has fewer steps."""


class Sample(NamedTuple):
    """The product states of each status, at one moment of the search."""

    expanded: int
    open: int
    unknown: int
    dead: int
    pruned: int


@dataclass(frozen=True)
class GuideStats:
    """The work of one guide, and what it saved."""

    name: str
    states: int
    dead_states: int
    pruned_states: int
    seconds: float
    proves: bool = False
    """Whether the initial states are dead in it, which alone is a proof. Only for a net."""


@dataclass(frozen=True)
class SideSearchStats:
    """The work of the side searches in one order."""

    order: str
    states: int
    seconds: float


class ParallelStats(NamedTuple):
    """Of a large search, which expands its states in batches."""

    threads: int
    repeated_states: int
    """Expansions of a state that had been expanded before; `product_states` leaves them out."""
    serial_seconds: float
    """The part of the search time in which the other threads had nothing to do, on average."""


class ClusterStats(NamedTuple):
    """The work of a search on a cluster."""

    workers: int
    rounds: int
    bytes_sent: int


@dataclass(frozen=True)
class Stats:
    """Counts of a search. Dead states reach no accepting cycle; pruned ones were not expanded."""

    product_states: int = 0
    """Those of the main search; for a violation, those of the side searches too."""
    transitions: int = 0
    automaton_states: int = 0
    dead_states: int = 0
    pruned_states: int = 0
    seconds: float = 0.0
    sccs: int = 0
    """0 for a `parallel` search, which does not count them."""
    peak_memory: int = 0
    """Of the whole process, in bytes."""
    reduction: str = ""
    """`on: ...` or `off: ...`, with what is reduced or why nothing is."""
    guides: tuple[GuideStats, ...] = ()
    history: tuple[Sample, ...] = ()
    slicing: str = ""
    symmetry: str = ""
    """Each like `reduction`, or "" for a model that has no such reduction."""
    side_searches: tuple[SideSearchStats, ...] = ()
    found_by: str = ""
    """The order of the side search that found the violation; "" if none did."""
    shared_with: tuple[str, ...] = ()
    """The other properties that the same search was for."""
    why_unpruned: str = ""
    """If no state was pruned: why not, in a sentence."""
    coverage: float | None = None
    """Of a bitstate search: an estimate of the share of the states that it did not miss."""
    resumed_states: int = 0
    """Those of `product_states` that came from a checkpoint."""
    cluster: ClusterStats | None = None
    parallel: ParallelStats | None = None


@dataclass(frozen=True)
class Comparison:
    """The same search with one reduction turned off."""

    without: Literal["slicing", "symmetry", "reduction"]
    product_states: int
    finished: bool


class Node(NamedTuple):
    """One state of a small product, kept for drawing."""

    state: str
    automaton_state: int
    status: Literal["open", "unknown", "live", "dead", "pruned"]
    initial: bool
    successors: tuple[int, ...]
    """Indices into `Result.graph`."""


@dataclass(frozen=True)
class Result(Generic[S]):
    """The answer for one property: true only if it holds."""

    property: str
    """As it was asked for: a formula's text, or a name."""
    verdict: Verdict
    reason: str = ""
    """Why the verdict is `unknown`."""
    formula: str = ""
    """The formula as it was understood; "" for a property that has none."""
    kind: Literal["formula", "named", "automaton", "labelled"] = "formula"
    """Whether `property` is a formula, a name, an automaton's path, or the id of a formula."""
    fairness: Literal["weak", "strong", "steps"] | None = None
    counterexample: Counterexample[S] | None = None
    warnings: tuple[str, ...] = ()
    stats: Stats = Stats()
    unpruned: Stats | None = None
    """The same search run again without pruning, where that was asked for."""
    unreached: tuple[Action, ...] = ()
    """After a full search for `assertions`: the statements that never ran."""
    graph: tuple[Node, ...] = ()
    """The product, where it was asked for and is small."""
    uncleared: tuple[Action, ...] = ()
    """Where pruning is on: the statements that may hit a run-time fault, which limits pruning."""
    unreduced: tuple[Comparison, ...] = ()
    """One for each reduction that applied, where that was asked for."""
    quantifier: Literal["all", "some"] = "all"
    """Of which runs the property was asked. Under `some`, `counterexample` is a witness."""
    advice: tuple[str, ...] = ()
    """After a limit: how far the search got, what makes its states many, and what to try."""
    fair_steps: Mapping[str, Literal["weak", "strong"]] = field(default_factory=dict, hash=False)
    """If not empty, `fairness` was for these steps only."""

    def __bool__(self) -> bool:
        return self.verdict == "holds"


def overall(verdicts: list[Verdict]) -> Verdict:
    """`violated` if any verdict is, else `unknown` if any is, else `holds`."""
    if "violated" in verdicts:
        return "violated"
    return "unknown" if "unknown" in verdicts else "holds"
