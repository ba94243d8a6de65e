"""A batch's results, one row for each property checked: as a table, JSON and JUnit XML."""

from __future__ import annotations

import os
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lazymc.batch.jobs import Job
from lazymc.batch.task import Outcome
from lazymc.options import SWITCHES
from lazymc.outputs import printable
from lazymc.report.json_format import dumps, read_result
from lazymc.report.style import Style, counted, duration, table
from lazymc.report.text import fairness_name, report_lines

Status = Literal["passed", "failed", "undecided", "error", "crashed"]
_ROLES = {"passed": "holds", "undecided": "unknown"}
_UNFINISHED = "the batch was stopped first"


@dataclass(frozen=True)
class Row:
    job: Job
    result: Mapping[str, Any]
    status: Status
    resumed: bool
    """Whether the result comes from the journal."""

    @property
    def macros(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.job.task.defines.items())

    @property
    def title(self) -> str:
        fair = self.job.task.options.get("fair")
        return str(self.result["property"]) + (f" ({fairness_name(fair)})" if fair else "")

    @property
    def remark(self) -> str:
        if self.status == "failed" and self.job.expect:
            return f"expected '{self.job.expect}'"
        return str(self.result.get("reason", ""))


def command(row: Row, folder: str) -> str:
    """The `lazymc check` that decides this row's property again. `folder` is that of the jobs."""
    task, kind, asked = row.job.task, row.result.get("kind"), str(row.result["property"])

    def path(name: str) -> str:
        joined = os.path.join(folder, name)
        return os.path.join(os.curdir, joined) if joined.startswith("-") else joined

    words = ["lazymc", "check", path(task.model)]
    if kind == "automaton":
        words += ["--automaton", path(asked)]
    else:
        words += ["--property", asked] if kind == "named" else [" " * asked.startswith("-") + asked]
    words += [word for name, value in task.defines.items() for word in ("-D", f"{name}={value}")]
    for name, value in task.options.items():
        if name in SWITCHES:
            words += [f"--no-{name}"] * (not value)
        elif name == "fair_steps":
            words += [f"--fair-step={step}={fair}" for step, fair in value.items()]
        elif value is not False:
            words.append(f"--{name.replace('_', '-')}" + f"={value}" * (value is not True))
    return shlex.join(words)


def failure_lines(rows: Sequence[Row], style: Style, folder: str) -> Iterator[str]:
    """For each check that failed, its result in full. A command is never broken into lines."""
    for row in rows:
        if row.status == "failed":
            yield printable(f"failed: {row.job.task.model} {row.macros}".rstrip())
            yield from report_lines([read_result(row.result)], style)
            yield printable(f"  to run it again: {command(row, folder)}")
            yield ""


def rows_of(job: Job, outcome: Outcome | None, resumed: bool) -> Iterator[Row]:
    """Without an expectation, a job passes if it holds."""
    if outcome is None or outcome.error:
        name, reason = job.task.asked or "(defaults)", outcome.error if outcome else _UNFINISHED
        result = {"property": name, "verdict": "unknown", "reason": reason}
        error: Status = "crashed" if outcome and outcome.internal else "error"
        yield Row(job, result, error if outcome and not outcome.undecided else "undecided", resumed)
        return
    verdicts = [result["verdict"] for result in outcome.results]
    # A model is `violated` as soon as one of its default properties is.
    met = job.expect == "violated" and "violated" in verdicts
    for result, verdict in zip(outcome.results, verdicts, strict=True):
        status: Status = "passed" if met or verdict == (job.expect or "holds") else "failed"
        yield Row(job, result, "undecided" if verdict == "unknown" else status, resumed)


def table_lines(rows: Sequence[Row], style: Style) -> Iterator[str]:
    cells = [("status", "model", "defines", "property", "verdict", "states", "time", "")]
    for row in rows:
        stats = row.result.get("stats")
        work = (f"{stats['product_states']:,}", duration(stats["seconds"])) if stats else ("", "")
        verdict = row.result["verdict"] if stats else ""
        remark = row.remark.partition("\n")[0]
        cells.append(
            (row.status, row.job.task.model, row.macros, row.title[:80], verdict, *work, remark)
        )
    heading, *lines = table(cells, "<<<<<>><")
    yield style.paint("faint", heading)
    for row, line in zip(rows, lines, strict=True):
        role = _ROLES.get(row.status, "violated")
        yield style.paint(role, row.status) + line.removeprefix(row.status)
    statuses = Counter(row.status for row in rows)
    counts = ", ".join(f"{statuses[s]:,} {s}" for s in get_args(Status) if statuses[s])
    resumed = sum(row.resumed for row in rows)
    note = f" ({resumed:,} from the journal)" if resumed else ""
    yield f"{counted(len(rows), 'check')}: {counts}{note}"


def as_json(rows: Sequence[Row]) -> str:
    results = [
        {
            "model": row.job.task.model,
            "defines": row.job.task.defines,
            "expect": row.job.expect,
            "status": row.status,
            "resumed": row.resumed,
            **row.result,
        }
        for row in rows
    ]
    return dumps({"passed": all(row.status == "passed" for row in rows), "results": results})


def as_junit(rows: Sequence[Row], name: str) -> str:
    """An undecided check is an error, never a skip: a build must not pass on it."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=printable(name), tests=str(len(rows)), skipped="0")
    seconds = [row.result.get("stats", {}).get("seconds", 0) for row in rows]
    for row, time in zip(rows, seconds, strict=True):
        case = SubElement(
            suite,
            "testcase",
            classname=printable(row.job.task.model),
            name=printable(row.title + (f" [{row.macros}]" if row.macros else "")),
            time=f"{time:.3f}",
        )
        if row.status != "passed":
            message = printable(row.remark.partition("\n")[0]) or "violated"
            tag = "failure" if row.status == "failed" else "error"
            detail = SubElement(case, tag, type=row.status, message=message)
            detail.text = "\n".join(report_lines([read_result(row.result)], Style()))
            if "kind" in row.result:
                again = printable(command(row, os.path.dirname(name)))
                detail.text += f"\n  to run it again: {again}"
    suite.set("failures", str(len(suite.findall("*/failure"))))
    suite.set("errors", str(len(suite.findall("*/error"))))
    suite.set("time", f"{sum(seconds):.3f}")
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
