"""Results as one offline HTML file.

Text from a model reaches the page escaped here, or as JSON that the scripts only ever set as
`textContent`. The page's content security policy allows no other script, and no request.
"""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from lazymc.report.page_data import page_data
from lazymc.report.style import duration
from lazymc.report.text import tally, title
from lazymc.results import Result, overall
from lazymc.version import VERSION

_SCRIPTS = ("elements.js", "sequence.js", "trace.js", "charts.js", "page.js")


def report_page(results: Sequence[Result], model: str, defines: Mapping[str, str]) -> str:
    script = "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(page_data(results, model), separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        model=escape(model),
        defines=escape(" ".join(f"-D{name}={value}" for name, value in defines.items())),
        verdict=overall([result.verdict for result in results]),
        tally=tally(results),
        version=VERSION,
        rows="\n".join(_verdict_row(number, result) for number, result in enumerate(results)),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _verdict_row(number: int, result: Result) -> str:
    stats = result.stats
    reason = f'<div class="faint">{escape(result.reason)}</div>' if result.reason else ""
    counts = (
        f"{count:,}" for count in (stats.product_states, stats.dead_states, stats.pruned_states)
    )
    return (
        f'<tr><td><span class="badge {result.verdict}">{result.verdict}</span></td>'
        f'<td><a href="#property-{number}">{escape(title(result))}</a>{reason}</td>'
        + "".join(f'<td class="number">{cell}</td>' for cell in (*counts, duration(stats.seconds)))
        + "</tr>"
    )


def _asset(name: str) -> str:
    return (files("lazymc.report") / "assets" / name).read_text(encoding="utf-8")
