"""A user's file passes strict mypy, and the type of its states reaches the trace."""

from pathlib import Path

import pytest

import lazymc

PROGRAM = """\
from collections.abc import Iterator
from typing import Any, NamedTuple, assert_type

import lazymc


class Point(NamedTuple):
    x: int


class Named:
    def initial(self) -> Point:
        return Point(0)

    def steps(self, point: Point) -> Iterator[tuple[str, Point]]:
        yield "Stay", point


class Plain:
    def initial(self) -> list[int]:
        return [0]

    def successors(self, n: int) -> list[int]:
        return [n]


def bare(result: lazymc.Result, model: object) -> lazymc.Counterexample | None:
    return result.counterexample or lazymc.check(model, "p").counterexample


result = lazymc.check(Named(), "G p", atoms={"p": lambda point: point.x > 0}, fair="weak")
assert result.counterexample
assert_type(result.counterexample.prefix[0].value, Point)
assert_type(lazymc.assert_holds(Plain(), "G p", atoms={"p": bool}), lazymc.Result[int])
assert_type(lazymc.check_all(Plain()), list[lazymc.Result[int]])
assert_type(lazymc.simulate(Named()).steps[0].value, Point)
assert_type(lazymc.check("model.pml", property="deadlock", defines={"N": 2}), lazymc.Result[Any])
assert lazymc.replay(Named(), result) and bare(result, Plain()) and lazymc.explore(Plain())
lazymc.check(Named(), "G p", atoms={"p": lambda point: point.y})  # type: ignore
"""


def test_a_users_file_passes_strict_mypy(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.setenv("MYPYPATH", str(Path(lazymc.__file__).parent.parent))
    monkeypatch.chdir(tmp_path)
    Path("user.py").write_text(PROGRAM)
    assert api.run(["--strict", "--follow-imports=silent", "user.py"])[0].startswith("Success")
