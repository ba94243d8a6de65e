"""Recursion of any depth: a generator yields its recursive calls, and is sent their results."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Call: TypeAlias = Generator[Any, Any, T]


def trampoline(call: Call[T]) -> T:
    calls: list[Call[Any]] = [call]
    result: Any = None
    while True:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as stop:
            calls.pop()
            if not calls:
                return stop.value  # type: ignore[no-any-return]
            result = stop.value
