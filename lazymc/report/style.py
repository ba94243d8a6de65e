"""Colour, and the formatting of numbers and tables."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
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

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LEAST_WIDTH = 40


@dataclass(frozen=True)
class Style:
    """How much is shown, and whether in colour."""

    colour: bool = False
    stats: bool = False
    full: bool = False
    """Whether long traces and lists are shown whole."""
    width: int | None = None
    """Of the terminal, to which a trace's columns are fitted."""
    breaks_lines: bool = False
    """Only on a terminal, so that a program that reads a pipe finds each message whole."""

    def fitted(self, lines: Iterable[str]) -> Iterator[str]:
        """Breaks each line that is too wide, between words where it can."""
        for line in lines:
            if not (self.breaks_lines and self.width) or len(_COLOUR.sub("", line)) <= self.width:
                yield line
                continue
            indent = " " * min(len(line) - len(line.lstrip()) + 2, self.width // 2)
            done, used = "", 0
            for piece in re.findall(rf"{_COLOUR.pattern}| |[^ \x1b]{{1,{self.width // 2}}}", line):
                size = 0 if piece[0] == "\x1b" else len(piece)
                if used + size > self.width:
                    if piece == " ":
                        continue
                    yield done.rstrip()
                    done, used = indent, len(indent)
                done, used = done + piece, used + size
            yield done

    def paint(self, role: str, text: str) -> str:
        """`text` made safe for a terminal, in the colour of its role."""
        text = printable(text)
        return f"\x1b[{_CODES[role]}m{text}\x1b[0m" if self.colour and text else text


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def terminal_style(stream: TextIO, *, stats: bool = False, full: bool = False) -> Style:
    """The width is that in COLUMNS, or else the terminal's."""
    columns = os.environ.get("COLUMNS", "")
    width = int(columns) if columns.isdecimal() and len(columns) < 6 else 0
    with suppress(OSError, ValueError):
        width = width or os.get_terminal_size(stream.fileno()).columns
    colour = is_terminal(stream) and not os.environ.get("NO_COLOR")
    return Style(
        colour, stats, full, max(width, _LEAST_WIDTH) if width else None, is_terminal(stream)
    )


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
