"""A question, what each tool says to it, and whether they agree. Plain data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from lazymc.checker.properties import Named
from lazymc.options import Options
from lazymc.results import Verdict

Outcome = Literal["agree", "disagree", "undecided"]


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
    seconds: float | None = None
    """Of translation and search, without reading, compiling or handing over the model."""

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
