"""A question, what each tool says to it, and whether they agree. Plain data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from lazymc.checker.properties import Named
from lazymc.options import Options
from lazymc.results import Verdict

Outcome = Literal["agree", "disagree", "undecided"]


class Twin(NamedTuple):
    """A plainer model with the same meaning, and with each statement on the same line."""

    text: str
    formula: str | None = None
    """The property, if it is written in another way here."""


@dataclass(frozen=True)
class Question:
    text: str
    """The model."""
    file: str
    """Its name in messages, and the place beside which its includes are found."""
    asked: str | Named
    options: Options
    defines: tuple[tuple[str, str], ...] = ()
    on_disk: bool = False
    """Whether `file` can be read again."""
    twin: Twin | None = None
    """What the oracles get in place of the model."""
    beside: tuple[str, ...] = ()
    """Formulas, or names of properties. Asking these too must not change the verdict."""
    vary: bool = False
    """Whether to ask again under each flag that must not change the verdict."""
    eager: bool = False
    """Whether guides and threads start at the first state."""
    optimistic_states: int = 0
    """The budget of the optimistic search, or 0 for the usual one."""

    def for_oracles(self) -> Question:
        if self.twin is None:
            return self
        asked = self.twin.formula or self.asked
        return replace(self, text=self.twin.text, asked=asked, on_disk=False)


@dataclass(frozen=True)
class Answer:
    """A size is None where the tool does not tell it."""

    tool: str
    verdict: Verdict
    reason: str = ""
    """Why the verdict is `unknown`."""
    faults: bool | None = None
    """Whether the tool came upon a run-time fault of the model; None if it does not tell."""
    model_states: int | None = None
    automaton_states: int | None = None
    product_states: int | None = None
    pruned_states: int | None = None
    pruned_by_abstraction: int | None = None
    proved_invariant: bool = False
    """Whether the space was reduced because the property was proved stutter-invariant."""
    seconds: float | None = None
    """Of translation and search, without reading, compiling or handing over the model."""
    reductions: tuple[str, ...] = ()
    """Those of the search that gave the verdict, such as `ample sets` and `slicing`."""
    permuted: tuple[str, ...] = ()
    """The proctype of each group of symmetric processes."""
    parallel_threads: int = 0
    """Those of the parallel loop, if that gave the verdict."""

    @property
    def decided(self) -> bool:
        """A run-time fault is a finding about the model, and no failure of the tool."""
        return self.verdict != "unknown" or bool(self.faults)


@dataclass(frozen=True)
class Comparison:
    outcome: Outcome
    reason: str
    """Why the outcome is not `agree`. Two disagreements of one kind have the same reason."""
    answers: tuple[Answer, ...]
    """That of lazymc comes first."""
    detail: str = ""
    savings: tuple[str, ...] = ()
    """Of the reductions that were varied, those with which a proof took fewer states."""
    shared: bool = False
    """Whether, beside other properties, the verdict came from a search that they shared."""
