"""HiGHS computes in floating point, so what it finds is only a hint: a vector of multipliers. That
is rounded to whole numbers here, and its user checks it exactly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from math import isfinite, lcm
from typing import Any

from lazymc.petri.net import Arcs

INFINITY = float("inf")
_NOISE = 1e-9
_LARGEST_DENOMINATOR = 100_000
_MOST_ITERATIONS = 20_000


def new_program() -> Any:
    from highspy import Highs

    program = Highs()  # type: ignore[no-untyped-call]
    program.setOptionValue("output_flag", False)
    program.setOptionValue("presolve", "off")
    program.setOptionValue("threads", 1)
    program.setOptionValue("simplex_iteration_limit", _MOST_ITERATIONS)
    return program


def sparse(rows: Sequence[Arcs]) -> tuple[int, list[int], list[int], list[float]]:
    """The last four arguments of `addRows` and `addCols`."""
    starts = [0, *accumulate(map(len, rows))]
    pairs = [pair for row in rows for pair in row]
    return starts.pop(), starts, [index for index, _ in pairs], [float(c) for _, c in pairs]


def whole_numbers(values: Iterable[tuple[int, float]]) -> dict[int, int]:
    """In about the same proportions, without the zeros."""
    found = {index: value for index, value in values if isfinite(value)}
    largest = max(map(abs, found.values()), default=0)
    found = {index: value for index, value in found.items() if abs(value) > _NOISE * largest}
    least = min(map(abs, found.values()), default=1)
    fractions = {
        value: Fraction(value / least).limit_denominator(_LARGEST_DENOMINATOR)
        for value in set(found.values())
    }
    scale = lcm(*(each.denominator for each in fractions.values()))
    whole = {value: int(each * scale) for value, each in fractions.items()}
    return {index: whole[value] for index, value in found.items()}


def weighted(weights: Mapping[int, int], arcs: Arcs) -> int:
    return sum(weights[place] * number for place, number in arcs if place in weights)
