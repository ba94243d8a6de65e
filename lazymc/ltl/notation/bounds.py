"""Reads the bounds in `F[1:3]`, `a[*2..]` and `##[0:4]`, in each of Spot's spellings."""

from __future__ import annotations

from lazymc.ltl.notation.constants import value_of
from lazymc.ltl.notation.words import Words
from lazymc.ltl.terms import Bounds

MAX_BOUND = 10_000


def step_bounds(words: Words, bracket: int, *, is_next: bool) -> Bounds | None:
    """Those of `X`, `F` or `G`; None for `X[!]`. On an infinite run, a `!` changes nothing."""
    first, closer = bracket + 1, words.closers[bracket]
    stop = closer - (words.signs[closer - 1] == "!")
    if is_next and first == stop:
        return None
    separator = _separator(words, first, stop)
    if is_next and separator:
        remedy = "write F[m:n] for some step from m to n, or G[m:n] for every one"
        raise words.error(bracket, closer + 1, "X takes one number of steps", remedy)
    if not (is_next or separator):
        remedy = "write [0:n] for the next n steps, or X[n] for exactly n steps from now"
        raise words.error(bracket, closer + 1, "F and G take a first and a last step", remedy)
    return bounds_between(words, first, stop, (0, None))


def bounds_between(words: Words, first: int, stop: int, default: Bounds) -> Bounds:
    """`default` supplies both bounds if none is written, or else a missing lower one."""
    if first == stop:
        return default
    if not (separator := _separator(words, first, stop)):
        return (only := bound(words, first, stop)), only
    low = bound(words, first, separator.start) if first < separator.start else default[0]
    if [each.text for each in words.lexemes[separator.stop : stop]] in ([], ["$"], ["inf"]):
        return low, None
    if (high := bound(words, separator.stop, stop)) < low:
        cause = f"the range from {low} to {high} is empty"
        raise words.error(first, stop, cause, "put the smaller bound first")
    return low, high


def bound(words: Words, first: int, stop: int) -> int:
    value = value_of(words.lexemes[first:stop], words)
    if value < 0:
        raise words.error(first, stop, "this bound is negative", "it must be 0 or more")
    if value > MAX_BOUND:
        remedy = "use a smaller one, leave the bound out, or count in a variable of the model"
        raise words.error(first, stop, f"this bound is above the limit of {MAX_BOUND:,}", remedy)
    return value


def _separator(words: Words, first: int, stop: int) -> range | None:
    for index in words.outermost(first, stop):
        if words.signs[index : index + 2] == [".", "."]:
            return range(index, index + 2)
        if words.signs[index] in (":", ",") or words.lexemes[index][:2] == ("word", "to"):
            return range(index, index + 1)
    return None
