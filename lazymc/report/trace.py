"""A run as lines of text.

A run with statements lists those that are executed, and its loop starts after the step that enters
it. Any other run lists its states.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from textwrap import wrap

from lazymc.outputs import printable
from lazymc.report.style import Style, counted
from lazymc.results import Action, Counterexample, Step, Wait

_KEPT_STEPS = 20
"""The steps shown at each end of a long prefix or loop."""
_KEPT_ACTIONS = 4
"""The statements shown at each end of a long atomic step."""
_KEPT_ITEMS = 24
_PAGE_WIDTH = 110
_BOOKKEEPING = re.compile(r"od|for\b.* /\* (start|go on|next|stop) \*/", re.DOTALL)


def unrolled(trace: Counterexample) -> tuple[list[Step], int]:
    """The steps to show, and the number of the first that repeats (their count, if none does)."""
    steps = [*trace.prefix, *trace.cycle]
    if trace.closing and trace.cycle and any(step.actions for step in [*steps, trace.closing]):
        return [*steps, trace.closing], len(trace.prefix) + 1
    return steps, len(trace.prefix)


def location(place: Action | Wait) -> str:
    return f"{os.path.basename(place.file)}:{place.line}"


def ending(trace: Counterexample, *, witness: bool) -> str:
    """What the last step does, if the trace has no loop and is no deadlock."""
    if trace.cycle or trace.problem.startswith("deadlock"):
        return ""
    subject = "this step" if len(trace.prefix) > 1 else "the initial state"
    if trace.problem:
        return f"{subject} fails"
    return f"{subject} makes the formula true" if witness else f"{subject} violates the property"


def wait_lines(blocked: Iterable[Wait]) -> Iterator[str]:
    for wait in blocked:
        statements = " or ".join(f"'{' '.join(text.split())}'" for text in wait.statements)
        values = ", ".join(f"{name}={value}" for name, value in wait.values.items())
        line = f"{wait.process} waits at {location(wait)} for {statements}"
        yield printable(f"{line}, with {values}" if values else line)


def trace_lines(trace: Counterexample, style: Style, *, witness: bool = False) -> Iterator[str]:
    steps, loop = unrolled(trace)
    ranges = range(loop), range(loop, len(steps))
    unfolded = [part if style.full else _unfolded(steps, part) for part in ranges]
    parts = [_ends(numbers, _KEPT_STEPS, style) for numbers in unfolded]
    shown = [steps[number] for part in parts for number in part if isinstance(number, int)]
    writer = StepWriter(shown, trace.atoms, len(steps) - 1, style, failure=trace.problem)
    name = "witness" if witness else "counterexample"
    yield printable(f"{name}, by lines of {writer.file}:" if writer.file else f"{name}:")
    yield from ("  " + line for line in _part_lines(writer, steps, ranges[0], parts[0]))
    if mark := ending(trace, witness=witness):
        yield f"  {writer.margin}{style.paint('holds' if witness else 'violated', f'^^^ {mark}')}"
    if trace.cycle:
        bar = style.paint("loop", "|")
        length = counted(len(steps) - loop, "step" if writer.by_action else "state")
        yield style.paint("loop", f"+-- loop of {length}, repeated for ever")
        yield from (f"{bar} {line}" for line in _part_lines(writer, steps, ranges[1], parts[1]))
        yield style.paint("loop", f"+-- back to {loop}")
    if writer.by_action:
        title = "the loop starts and ends at: " if trace.cycle else "last state: "
        text = printable(title + steps[-1].state)
        yield from wrap(
            text, writer.width, subsequent_indent="  ", break_on_hyphens=False, max_lines=12
        )
    if trace.problem:
        yield from (style.paint("violated", line) for line in trace.problem.split("\n"))
    yield from ("  " + line for line in wait_lines(trace.blocked))
    if sum(map(len, unfolded)) < len(steps):
        yield style.paint("faint", "steps that only run a for loop are folded; see --full-trace")
    if not trace.shortest:
        yield style.paint("faint", f"a shorter {name} may exist; --shortest finds a shortest")


def _is_bookkeeping(action: Action) -> bool:
    return _BOOKKEEPING.fullmatch(action.text) is not None


def _unfolded(steps: Sequence[Step], numbers: range) -> list[int]:
    """All but those that only start, test or advance a `for` loop, and change no atom."""
    return [
        number
        for number in numbers
        if number in (numbers.start, numbers.stop - 1)
        or not (steps[number].actions and all(map(_is_bookkeeping, steps[number].actions)))
        or steps[number].atoms != steps[number - 1].atoms
    ]


def _ends(numbers: Sequence[int], kept: int, style: Style) -> Sequence[int | range]:
    """The numbers to show; a range stands for those left out."""
    if style.full or len(numbers) <= 3 * kept:
        return numbers
    return [*numbers[:kept], range(numbers[kept - 1] + 1, numbers[-kept]), *numbers[-kept:]]


def _part_lines(
    writer: StepWriter, steps: Sequence[Step], numbers: range, shown: Sequence[int | range]
) -> Iterator[str]:
    """What a folded step changes is shown with the next step of its process."""
    carried: defaultdict[str, dict[str, str | None]] = defaultdict(dict)
    expected = numbers.start
    for number in shown:
        if isinstance(number, range):
            left_out = {n: v for k in number for n, v in steps[k].changes.items()}
            left_out = {n: v for each in carried.values() for n, v in each.items()} | left_out
            carried.clear()
            gap = replace(steps[number[-1]], changes=left_out)
            yield from writer.gap(len(number), steps[number[0] - 1], gap)
            expected = number.stop
            continue
        for folded in steps[expected:number]:
            carried[folded.actions[0].process] |= folded.changes
        step, expected = steps[number], number + 1
        if step.actions and (earlier := carried.pop(step.actions[0].process, None)):
            step = replace(step, changes={**earlier, **step.changes})
        yield from writer.lines(number, steps[number - 1] if number else None, step)


def _statement(action: Action) -> str:
    return printable(" ".join(action.text.split()))


class StepWriter:
    """Writes steps in columns that are wide enough for those `shown`, and numbers up to `last`."""

    def __init__(
        self,
        shown: Sequence[Step],
        atoms: Sequence[str],
        last: int,
        style: Style,
        *,
        failure: str = "",
    ) -> None:
        self._atoms = atoms
        self._style = style
        self._failure = failure
        self._number_width = len(str(last))
        self.margin = " " * (self._number_width + 2)
        # A result's lines are indented, and those of a trace once more.
        self.width = min(_PAGE_WIDTH, (style.width or 1000) - 4 - len(self.margin))
        actions = {action for step in shown for action in step.actions}
        self.by_action = bool(actions)
        files = {os.path.basename(action.file) for action in actions}
        columns = max((len(each.process + location(each)) for each in actions), default=0)
        self.file = files.pop() if len(files) == 1 and 2 * columns > self.width else ""
        """Named once for the whole run, where there is little room."""
        self._process_width = max((len(action.process) for action in actions), default=0)
        self._place_width = max((len(self._place(action)) for action in actions), default=0)
        self._inner = " " * (self._process_width + self._place_width + 4) if actions else ""
        texts = map(_statement, actions) if actions else (step.state for step in shown)
        widest = min(44, (self.width - len(self._inner)) * 3 // 5)
        self._text_width = max((len(text) for text in texts if len(text) <= widest), default=0)

    def lines(self, number: int, before: Step | None, step: Step) -> Iterator[str]:
        first, *rest = self._action_step(number, step) if self.by_action else self._state(step)
        rest += self._atom_changes(before, step) if self.by_action else ()
        yield f"{number:>{self._number_width}}  {first}".rstrip()
        yield from ((self.margin + line).rstrip() for line in rest)

    def gap(self, count: int, before: Step, after: Step) -> Iterator[str]:
        text = f"... {counted(count, 'step')} left out (--full-trace shows them)"
        lines = [self._style.paint("faint", text)]
        if self.by_action:
            lines += self._wrapped(self._changes(after.changes))
            lines += self._atom_changes(before, after)
        return (self.margin + line for line in lines)

    def _place(self, action: Action) -> str:
        return f":{action.line}" if self.file else location(action)

    def _state(self, step: Step) -> list[str]:
        """Its name, what is true in it, and the values that its name does not show."""
        true = step.labels or step.atoms
        labels = f"{{{self._listed(true)}}}" if true or self._atoms else ""
        unnamed = {n: v for n, v in step.changes.items() if f"{n}={v}" not in step.state}
        line = f"{printable(step.state):{self._text_width}}  {self._style.paint('change', labels)}"
        return [line, *self._wrapped(self._changes(unnamed))]

    def _action_step(self, number: int, step: Step) -> list[str]:
        changes = self._changes(step.changes)
        if not step.actions:
            title = "no process can move, so the state stays" if number else "initial state"
            return [self._style.paint("faint", title), *self._wrapped(changes)]
        lines = list(self._actions(step.actions))
        if len(lines[-1]) + 2 + len(changes) <= self.width and not step.actions[-1].output:
            return [*lines[:-1], f"{lines[-1]}  {self._style.paint('change', changes)}"]
        return [*lines, *self._wrapped(changes)]

    def _actions(self, actions: Sequence[Action]) -> Iterator[str]:
        style = self._style
        if not style.full:
            actions = [action for action in actions if not _is_bookkeeping(action)] or actions[-1:]
        for index in _ends(range(len(actions)), _KEPT_ACTIONS, style):
            if isinstance(index, int):
                yield from self._action(actions[index])
                continue
            yield self._inner + style.paint("faint", f"... {len(index):,} statements")
            for action in [actions[k] for k in index if self._has_failed(actions[k])][:1]:
                yield from self._action(action)

    def _has_failed(self, action: Action) -> bool:
        place = f"{action.file}:{action.line}:"
        return self._failure.startswith(place) and self._failure.endswith(action.text)

    def _action(self, action: Action) -> Iterator[str]:
        text = _statement(action)
        if len(text) > _PAGE_WIDTH and not self._style.full:
            text = text[: _PAGE_WIDTH - 3] + "..."
        columns = (
            f"{action.process:{self._process_width}}  {self._place(action):{self._place_width}}"
        )
        first, *rest = (self._split(text) if self._style.width else []) or [text]
        yield printable(f"{columns}  {first:{self._text_width}}")
        yield from (self._inner + line for line in rest)
        for line in action.output.splitlines():
            yield self._inner + self._style.paint("faint", f"prints: {line}")

    def _changes(self, changes: Mapping[str, str | None]) -> str:
        return self._listed([f"{name}={v}" for name, v in changes.items() if v is not None])

    def _listed(self, items: Sequence[str]) -> str:
        if len(items) > _KEPT_ITEMS and not self._style.full:
            items = [*items[:_KEPT_ITEMS], f"and {len(items) - _KEPT_ITEMS:,} more"]
        return ", ".join(items)

    def _split(self, text: str) -> list[str]:
        return wrap(text, max(self.width - len(self._inner), 20), break_on_hyphens=False)

    def _wrapped(self, text: str, role: str = "change") -> list[str]:
        return [self._inner + self._style.paint(role, x) for x in self._split(printable(text))]

    def _atom_changes(self, before: Step | None, step: Step) -> Iterator[str]:
        """The atoms that this step makes true or false; for the first step, all of them."""
        true = set(step.atoms)
        changed = true.symmetric_difference(before.atoms) if before else set(self._atoms)
        for name, chosen in (("true", changed & true), ("false", changed - true)):
            if chosen:
                atoms = self._listed([atom for atom in self._atoms if atom in chosen])
                yield from self._wrapped(f"{'now ' if before else ''}{name}: {atoms}", "warning")
