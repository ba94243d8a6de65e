"""The shapes of a Python model, from which a type checker infers the type of its states."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Protocol, TypeAlias, TypeVar

S = TypeVar("S")


class WithSuccessors(Protocol[S]):
    def initial(self) -> object: ...

    def successors(self, state: S, /) -> Iterable[S]: ...


class WithSteps(Protocol[S]):
    def initial(self) -> object: ...

    def steps(self, state: S, /) -> Iterable[tuple[Hashable, S]]: ...


Specification: TypeAlias = WithSuccessors[S] | WithSteps[S]
Atoms: TypeAlias = Mapping[str, Callable[[S], object]]
