"""Times, counts and sizes as people write them: `2h`, `1e6`, `500M`."""

from __future__ import annotations

import math

from lazymc.errors import InputError


def seconds(text: str) -> float:
    return _quantity(text, {"": 1, "s": 1, "m": 60, "h": 3600}, "a time, such as 30, 0.5 or 2h")


def count(text: str) -> int:
    value = _quantity(text, {"": 1, "k": 10**3, "m": 10**6}, "a count, such as 8, 1e6 or 20M")
    if abs(value - round(value)) > value * 1e-12:
        raise InputError(f"'{text}' is not a whole number")
    return round(value)


def size(text: str, least: int = 1 << 20) -> int:
    units = {"": 1, "b": 1} | {
        prefix + suffix: 1024**power
        for power, prefix in enumerate("kmgt", 1)
        for suffix in ("", "b", "ib")
    }
    value = int(_quantity(text, units, "a size, such as 500M or 4G"))
    if value < least:
        raise InputError(f"'{text}' is too small; give a unit, as in 500M or 4G")
    return value


def _quantity(text: str, units: dict[str, int], expected: str) -> float:
    number = text.lower().rstrip("bghikmst")
    try:
        value = float(number) * units[text.lower()[len(number) :]]
    except (ValueError, KeyError):
        value = math.nan
    if not 0 < value < 2**62:
        raise InputError(f"'{text}' is not {expected}")
    return value
