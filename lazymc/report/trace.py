"""A counterexample as lines of text.

A trace with statements lists those that run, and its loop starts after the step that enters it.
Any other trace lists its states.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap

from lazymc.outputs import printable
from lazymc.report.style import Style, counted
from lazymc.results import Action, Counterexample, Step

_KEPT_STEPS = 20
"""The steps shown at each end of a long prefix or loop."""
_KEPT_ACTIONS = 4
"""The statements shown at each end of a long atomic step."""
_KEPT_ITEMS = 24
_STATEMENT_WIDTH = 44
_PAGE_WIDTH = 110


def unrolled(trace: Counterexample) -> tuple[list[Step], int]:
    """The steps to show, and the number of the first that repeats (their count, if none does)."""
    steps = [*trace.prefix, *trace.cycle]
    if trace.closing and trace.cycle and any(step.actions for step in [*steps, trace.closing]):
        return [*steps, trace.closing], len(trace.prefix) + 1
    return steps, len(trace.prefix)


def location(action: Action) -> str:
    return f"{os.path.basename(action.file)}:{action.line}"


def trace_lines(trace: Counterexample, style: Style) -> Iterator[str]:
    steps, loop = unrolled(trace)
    parts = (
        _ends(range(loop), _KEPT_STEPS, style),
        _ends(range(loop, len(steps)), _KEPT_STEPS, style),
    )
    shown = [steps[number] for part in parts for number in part if isinstance(number, int)]
    writer = _Writer(steps, trace.atoms, shown, style)
    yield "counterexample:"
    yield from ("  " + line for line in writer.lines(parts[0]))
    if trace.cycle:
        bar = style.paint("loop", "|")
        length = counted(len(steps) - loop, "step" if writer.by_action else "state")
        yield style.paint("loop", f"+-- loop of {length}, repeated for ever")
        yield from (f"{bar} {line}" for line in writer.lines(parts[1]))
        yield style.paint("loop", f"+-- back to {loop}")
    if writer.by_action:
        title = "the loop starts and ends at: " if trace.cycle else "last state: "
        text = printable(title + steps[-1].state)
        yield from wrap(
            text, _PAGE_WIDTH, subsequent_indent="  ", break_on_hyphens=False, max_lines=12
        )
    if trace.problem:
        yield from (style.paint("violated", line) for line in trace.problem.split("\n"))


def _ends(numbers: range, kept: int, style: Style) -> Sequence[int | range]:
    """The numbers to show; a range stands for those left out."""
    if style.full or len(numbers) <= 3 * kept:
        return numbers
    return [*numbers[:kept], numbers[kept:-kept], *numbers[-kept:]]


def _statement(action: Action) -> str:
    return printable(" ".join(action.text.split()))


class _Writer:
    def __init__(
        self, steps: Sequence[Step], atoms: Sequence[str], shown: Sequence[Step], style: Style
    ) -> None:
        self.steps = steps
        self.atoms = atoms
        self.style = style
        self.by_action = any(step.actions for step in steps)
        actions = {action for step in shown for action in step.actions}
        self.number_width = len(str(len(steps) - 1))
        self.process_width = max((len(action.process) for action in actions), default=0)
        self.place_width = max((len(location(action)) for action in actions), default=0)
        texts = map(_statement, actions) if self.by_action else (step.state for step in shown)
        self.text_width = max((len(t) for t in texts if len(t) <= _STATEMENT_WIDTH), default=0)
        self.margin = " " * (self.number_width + 2)
        self.inner = " " * (self.process_width + self.place_width + 4) if actions else ""

    def lines(self, numbers: Sequence[int | range]) -> Iterator[str]:
        for number in numbers:
            if isinstance(number, range):
                yield from (self.margin + line for line in self.gap(number))
                continue
            first, *rest = self.action_step(number) if self.by_action else self.state_step(number)
            yield f"{number:>{self.number_width}}  {first}".rstrip()
            yield from ((self.margin + line).rstrip() for line in rest)

    def gap(self, numbers: range) -> Iterator[str]:
        left_out = counted(len(numbers), "step")
        yield self.style.paint("faint", f"... {left_out} left out (--full-trace shows them)")
        if self.by_action:
            changes = {n: v for number in numbers for n, v in self.steps[number].changes.items()}
            yield from self.wrapped(self.changes(changes))
            yield from self.atom_changes(self.steps[numbers[0] - 1], self.steps[numbers[-1]])

    def state_step(self, number: int) -> list[str]:
        step = self.steps[number]
        true = self.style.paint("change", f"{{{self.listed(step.atoms)}}}") if self.atoms else ""
        return [f"{printable(step.state):{self.text_width}}  {true}"]

    def action_step(self, number: int) -> list[str]:
        step = self.steps[number]
        changes = self.changes(step.changes)
        if not step.actions:
            title = "no process can move, so the state stays" if number else "initial state"
            lines = [self.style.paint("faint", title), *self.wrapped(changes)]
        else:
            lines = list(self.actions(step.actions))
            width = len(lines[-1]) + len(changes)
            if width < _PAGE_WIDTH and not step.actions[-1].output:
                lines[-1] += "  " + self.style.paint("change", changes)
            else:
                lines += self.wrapped(changes)
        return [*lines, *self.atom_changes(self.steps[number - 1] if number else None, step)]

    def actions(self, actions: Sequence[Action]) -> Iterator[str]:
        for index in _ends(range(len(actions)), _KEPT_ACTIONS, self.style):
            if isinstance(index, range):
                yield self.inner + self.style.paint("faint", f"... {len(index):,} statements")
                continue
            action = actions[index]
            text = _statement(action)
            if len(text) > _PAGE_WIDTH and not self.style.full:
                text = text[: _PAGE_WIDTH - 3] + "..."
            yield printable(
                f"{action.process:{self.process_width}}  {location(action):{self.place_width}}  "
                f"{text:{self.text_width}}"
            )
            for line in action.output.splitlines():
                yield self.inner + self.style.paint("faint", f"prints: {line}")

    def changes(self, changes: Mapping[str, str | None]) -> str:
        return self.listed([f"{name}={v}" for name, v in changes.items() if v is not None])

    def listed(self, items: Sequence[str]) -> str:
        if len(items) > _KEPT_ITEMS and not self.style.full:
            items = [*items[:_KEPT_ITEMS], f"and {len(items) - _KEPT_ITEMS:,} more"]
        return ", ".join(items)

    def wrapped(self, text: str, role: str = "change") -> Iterator[str]:
        width = max(_PAGE_WIDTH - len(self.inner), _STATEMENT_WIDTH)
        for line in wrap(printable(text), width, break_on_hyphens=False):
            yield self.inner + self.style.paint(role, line)

    def atom_changes(self, before: Step | None, step: Step) -> Iterator[str]:
        """The atoms that this step makes true or false; for the first step, all of them."""
        true = set(step.atoms)
        changed = true.symmetric_difference(before.atoms) if before else set(self.atoms)
        for name, chosen in (("true", changed & true), ("false", changed - true)):
            if chosen:
                atoms = self.listed([atom for atom in self.atoms if atom in chosen])
                yield from self.wrapped(f"{'now ' if before else ''}{name}: {atoms}", "warning")
