"""The data for the HTML report's scripts. A trace stores each statement and state once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lazymc.errors import InputError
from lazymc.inputs import read_text
from lazymc.records import plain
from lazymc.report.statistics import (
    comparison_lines,
    figures,
    guide_rows,
    reduction_lines,
    saving,
    side_search_lines,
)
from lazymc.report.steps import is_tabular, location
from lazymc.report.text import title
from lazymc.report.trace import ending, unrolled, wait_lines
from lazymc.results import Action, Counterexample, Result, Step

_MAX_SOURCE_BYTES = 2 << 20


@dataclass
class Exchange:
    """One message, from the step that sent it to the step that received it, if any did."""

    label: str
    sender: str
    sent: int
    receiver: str | None = None
    received: int | None = None


def page_data(results: Sequence[Result], model: str) -> dict[str, Any]:
    properties = [_property(result) for result in results]
    named = {a["file"] for p in properties if p["trace"] for a in p["trace"]["actions"]}
    return {"properties": properties, "sources": list(_sources(sorted(named), model))}


def exchanges(steps: Sequence[Step]) -> list[Exchange]:
    """Pairs sends with receives by running each channel's queue again."""
    sent = []
    queues: defaultdict[str, list[Exchange]] = defaultdict(list)
    for number, step in enumerate(steps):
        for action in step.actions:
            if (message := action.message) is None:
                continue
            queue = queues[message.channel]
            if message.kind == "send":
                label = f"{message.channel}!{','.join(message.values)}"
                sent.append(Exchange(label, action.process, number))
                queue.insert(message.position, sent[-1])
            elif message.position < len(queue):
                exchange = queue.pop(message.position)
                exchange.receiver, exchange.received = action.process, number
    return sent


def _property(result: Result) -> dict[str, Any]:
    stats = result.stats
    return {
        "title": title(result),
        "verdict": result.verdict,
        "reason": result.reason,
        "formula": result.formula,
        "warnings": [*result.advice, *result.warnings],
        "trace": result.counterexample
        and _trace(result.counterexample, result.quantifier == "some"),
        "unreached": [(a.process, location(a), a.text) for a in result.unreached],
        "figures": figures(stats),
        "reductions": [
            *reduction_lines(stats),
            *comparison_lines(result),
            *side_search_lines(stats),
        ],
        "guides": guide_rows(stats),
        "saving": saving(result),
        "stats": plain(stats),
        "unpruned": result.unpruned and result.unpruned.product_states,
        "graph": plain(result.graph),
    }


def _trace(trace: Counterexample, witness: bool) -> dict[str, Any]:
    steps, loop = unrolled(trace)
    actions: dict[Action, int] = {}
    states: dict[str, int] = {}
    atoms = {atom: index for index, atom in enumerate(trace.atoms)}
    tabular = is_tabular(steps)
    rows = [
        (
            states.setdefault(step.state, len(states)),
            [actions.setdefault(action, len(actions)) for action in step.actions],
            dict(step.changes),
            [atoms[atom] for atom in step.atoms],
            [step.summary or step.state] if tabular else step.labels or step.atoms,
        )
        for step in steps
    ]
    return {
        "steps": rows,
        "loop": loop,
        "tabular": tabular,
        "atoms": trace.atoms,
        "problem": "\n".join([trace.problem, *wait_lines(trace.blocked)]),
        "ending": ending(trace, witness=witness),
        "name": "Witness" if witness else "Counterexample",
        "shortest": trace.shortest,
        "states": list(states),
        "actions": [plain(action) | {"place": location(action)} for action in actions],
        "exchanges": plain(exchanges(steps)),
    }


def _sources(names: Iterable[str], model: str) -> Iterable[tuple[str, list[str]]]:
    """Reads only within the model's folder: `#line` can name any file, and reports get shared."""
    for name in names:
        with suppress(InputError, OSError, ValueError):
            path = Path(name).resolve()
            near = path.is_relative_to(Path(model).resolve().parent)
            if near and path.is_file() and path.stat().st_size <= _MAX_SOURCE_BYTES:
                yield name, read_text(path).rstrip().split("\n")
