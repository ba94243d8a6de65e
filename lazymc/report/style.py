"""Colour, and the formatting of numbers and tables."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TextIO

from lazymc.outputs import printable

_CODES = {
    "holds": "1;32",
    "violated": "1;31",
    "unknown": "1;33",
    "warning": "33",
    "loop": "35",
    "change": "36",
    "faint": "2",
}


@dataclass(frozen=True)
class Style:
    """How much is shown, and whether in colour."""

    colour: bool = False
    stats: bool = False
    full: bool = False
    """Whether long traces and lists are shown whole."""

    def paint(self, role: str, text: str) -> str:
        """`text` made safe for a terminal, in the colour of its role."""
        text = printable(text)
        return f"\x1b[{_CODES[role]}m{text}\x1b[0m" if self.colour and text else text


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def wants_colour(stream: TextIO) -> bool:
    return is_terminal(stream) and not os.environ.get("NO_COLOR")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds:.3f} s" if seconds < 1 else f"{seconds:,.1f} s"


def memory(size: int) -> str:
    return f"{size / 2**30:.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "") -> list[str]:
    """Lines of aligned cells; `align` has a '<' or a '>' for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        indent
        + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, align, widths, strict=True)).rstrip()
        for row in cells
    ]
