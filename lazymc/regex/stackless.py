"""Recursion of any depth: a function yields its recursive calls, and is sent their results."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Call: TypeAlias = Generator[Any, Any, T]


def finish(call: Call[T]) -> T:
    calls: list[Call[Any]] = [call]
    result: Any = None
    while calls:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as stop:
            calls.pop()
            result = stop.value
    final: T = result
    return final
