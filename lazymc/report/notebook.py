"""A result as a cell of a notebook. It is static, since notebooks drop untrusted scripts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from html import escape

from lazymc.report.steps import is_tabular
from lazymc.report.style import Style, counted
from lazymc.report.text import evidence_lines, title, trace_text
from lazymc.report.trace import ending, shown_numbers, unrolled
from lazymc.results import Counterexample, Result, Step

_COLOURS = {"holds": "#15803d", "violated": "#c2261d", "unknown": "#a16207"}
_CELL = "text-align:left;vertical-align:top;padding:2px 10px"
_TABLE = "margin:8px 0;border-collapse:collapse"
_LOOP = "border-left:3px solid #9333ea"


def result_cell(result: Result) -> str:
    badge = (
        f"background:{_COLOURS[result.verdict]};color:#fff;font-weight:600;"
        "padding:2px 9px;border-radius:10px"
    )
    head = f'<span style="{badge}">{result.verdict}</span> <code>{escape(title(result))}</code>'
    trace = result.counterexample
    if trace and is_tabular(unrolled(trace)[0]):
        head += _table(trace, witness=result.quantifier == "some")
        result = replace(result, counterexample=None)
    return _cell(head + _text("\n".join(evidence_lines(result, Style()))))


def trace_cell(trace: Counterexample) -> str:
    tabular = is_tabular(unrolled(trace)[0])
    return _cell(_table(trace, witness=False) if tabular else _text(trace_text(trace)))


def _cell(content: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def _text(text: str) -> str:
    return f'<pre style="max-height:30em;overflow:auto;white-space:pre-wrap">{escape(text)}</pre>'


def _table(trace: Counterexample, *, witness: bool) -> str:
    heads = "".join(f'<th style="{_CELL}">{x}</th>' for x in ("", "step", "changes", "true atoms"))
    notes = filter(None, [ending(trace, witness=witness), trace.problem])
    rows = [*_rows(trace), *(_note(note, f"color:{_COLOURS['violated']}") for note in notes)]
    return f'<table style="{_TABLE}"><tr>{heads}</tr>{"".join(rows)}</table>'


def _rows(trace: Counterexample) -> Iterator[str]:
    steps, loop = unrolled(trace)
    for part, style in ((range(loop), ""), (range(loop, len(steps)), _LOOP)):
        if part and style:
            yield _note(f"loop of {counted(len(part), 'step')}, repeated for ever", style)
        for number in shown_numbers(part, Style()):
            if isinstance(number, range):
                yield _note(f"{counted(len(number), 'step')} left out", style)
            else:
                yield _row(number, steps[number], style)


def _row(number: int, step: Step, style: str) -> str:
    cells = str(number), step.name, step.summary or step.state, ", ".join(step.atoms)
    inner = "".join(f'<td style="{_CELL};font-family:monospace">{escape(x)}</td>' for x in cells)
    return f'<tr style="{style}">{inner}</tr>'


def _note(text: str, style: str) -> str:
    return f'<tr style="{style}"><td colspan="4" style="{_CELL}"><i>{escape(text)}</i></td></tr>'
