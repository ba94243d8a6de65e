"""A run as lines of text.

A run with statements, names or summaries lists its steps, and its loop starts after the step that
enters it. Any other run lists its states.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from textwrap import wrap

from lazymc.outputs import printable
from lazymc.report.steps import StepWriter, ends, is_bookkeeping, location
from lazymc.report.style import Style, counted
from lazymc.results import Counterexample, Step, Wait

_KEPT_STEPS = 20
"""The steps shown at each end of a long prefix or loop."""


def unrolled(trace: Counterexample) -> tuple[list[Step], int]:
    """The steps to show, and the number of the first that repeats (their count, if none does)."""
    steps = [*trace.prefix, *trace.cycle]
    if (
        trace.closing
        and trace.cycle
        and any(s.actions or s.summary for s in [*steps, trace.closing])
    ):
        return [*steps, trace.closing], len(trace.prefix) + 1
    return steps, len(trace.prefix)


def shown_numbers(numbers: Sequence[int], style: Style) -> Sequence[int | range]:
    """Those at each end of a prefix or a loop; a range stands for the rest."""
    return ends(numbers, _KEPT_STEPS, style)


def ending(trace: Counterexample, *, witness: bool) -> str:
    """What the last step does, if the trace has no loop, is no deadlock, and is of a property."""
    if trace.cycle or trace.problem.startswith("deadlock") or not (trace.atoms or trace.problem):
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
    parts = [shown_numbers(numbers, style) for numbers in unfolded]
    shown = [steps[number] for part in parts for number in part if isinstance(number, int)]
    writer = StepWriter(shown, trace.atoms, len(steps) - 1, style, failure=trace.problem)
    name = "witness" if witness else "counterexample"
    yield printable(f"{name}, by lines of {writer.file}:" if writer.file else f"{name}:")
    yield from ("  " + line for line in _part_lines(writer, steps, ranges[0], parts[0]))
    if mark := ending(trace, witness=witness):
        yield f"  {writer.margin}{style.paint('holds' if witness else 'violated', f'^^^ {mark}')}"
    if trace.cycle:
        bar = style.paint("loop", "|")
        length = counted(
            len(steps) - loop, "step" if writer.by_action or writer.tabular else "state"
        )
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


def _unfolded(steps: Sequence[Step], numbers: range) -> list[int]:
    """All but those that only start, test or advance a `for` loop, and change no atom."""
    return [
        number
        for number in numbers
        if number in (numbers.start, numbers.stop - 1)
        or not (steps[number].actions and all(map(is_bookkeeping, steps[number].actions)))
        or steps[number].atoms != steps[number - 1].atoms
    ]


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
