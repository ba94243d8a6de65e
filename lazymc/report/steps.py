"""The steps of a run, as lines in columns.

A step of a model with processes lists its statements. One with a name or a summary is a row of a
table. Any other is shown by its state.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap

from lazymc.outputs import printable
from lazymc.report.style import Style, counted
from lazymc.results import Action, Step, Wait

_KEPT_ACTIONS = 4
"""The statements shown at each end of a long atomic step."""
_KEPT_ITEMS = 24
_KEPT_CHARACTERS = 1000
_PAGE_WIDTH = 110
_BOOKKEEPING = re.compile(r"od|for\b.* /\* (start|go on|next|stop) \*/", re.DOTALL)


def location(place: Action | Wait) -> str:
    return f"{os.path.basename(place.file)}:{place.line}"


def is_tabular(steps: Sequence[Step]) -> bool:
    return any(step.name or step.summary for step in steps)


def is_bookkeeping(action: Action) -> bool:
    return _BOOKKEEPING.fullmatch(action.text) is not None


def ends(numbers: Sequence[int], kept: int, style: Style) -> Sequence[int | range]:
    """The numbers to show; a range stands for those left out."""
    if style.full or len(numbers) <= 3 * kept:
        return numbers
    return [*numbers[:kept], range(numbers[kept - 1] + 1, numbers[-kept]), *numbers[-kept:]]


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
        actions = {action for step in shown for action in step.actions if action.process}
        self.by_action, self.tabular = bool(actions), is_tabular(shown)
        files = {os.path.basename(action.file) for action in actions}
        columns = max((len(each.process + location(each)) for each in actions), default=0)
        self.file = files.pop() if len(files) == 1 and 2 * columns > self.width else ""
        """Named once for the whole run, where there is little room."""
        self._process_width = max((len(action.process) for action in actions), default=0)
        self._place_width = max((len(self._place(action)) for action in actions), default=0)
        self._inner = " " * (self._process_width + self._place_width + 4) if actions else ""
        texts = map(_statement, actions) if actions else (step.state for step in shown)
        if self.tabular:
            texts = (printable(step.name) for step in shown)
        widest = min(44, (self.width - len(self._inner)) * 3 // 5)
        self._text_width = max((len(text) for text in texts if len(text) <= widest), default=0)
        if self.tabular and self._text_width:
            self._inner = " " * (self._text_width + 2)

    def lines(self, number: int, before: Step | None, step: Step) -> Iterator[str]:
        if self.by_action or self.tabular:
            first, *rest = self._row(step) if self.tabular else self._action_step(number, step)
            rest += self._atom_changes(before, step)
        else:
            first, *rest = self._state(step)
        yield f"{number:>{self._number_width}}  {first}".rstrip()
        yield from ((self.margin + line).rstrip() for line in rest)

    def gap(self, count: int, before: Step, after: Step) -> Iterator[str]:
        text = f"... {counted(count, 'step')} left out (--full-trace shows them)"
        lines = [self._style.paint("faint", text)]
        if self.by_action or self.tabular:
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

    def _row(self, step: Step) -> list[str]:
        text, name = step.summary or step.state, printable(step.name)
        if len(text) > _KEPT_CHARACTERS and not self._style.full:
            text = text[:_KEPT_CHARACTERS] + " ..."
        first, *rest = self._wrapped(text) or [self._inner]
        if len(name) > self._text_width:
            return [name, first, *rest]
        return [name + first[len(name) :], *rest]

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
            actions = [action for action in actions if not is_bookkeeping(action)] or actions[-1:]
        for index in ends(range(len(actions)), _KEPT_ACTIONS, style):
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
