"""What a user's object offers: its steps, with or without names, and its atoms."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from inspect import signature
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from lazymc.errors import InputError
from lazymc.frontends.python import calls
from lazymc.frontends.python.values import name_text

_MOST_NAMES_A_TARGET = 5000
"""A method called `steps` beside `successors` may be something else, and endless."""


class NamedStep(NamedTuple):
    name: Hashable
    target: Hashable
    line: int
    """Of its `yield`, or else of the method."""


class Methods:
    """A model with both `successors` and `steps` is defined by the first. The second only names
    its steps, in the states where the two agree."""

    def __init__(self, user: Any, atoms: Mapping[str, Callable[[Any], object]] | None) -> None:
        self.user = user
        self.has_steps = _takes_a_state(getattr(user, "steps", None))
        self.has_representative = _takes_a_state(getattr(user, "representative", None))
        by_steps = self.has_steps and not callable(getattr(user, "successors", None))
        self.method = "steps" if by_steps else "successors"
        """The one that defines the model."""
        calls.require(user, "a model", "initial")
        if not callable(getattr(user, self.method, None)):
            cause = f"{type(user).__name__} is not a model: it has no method steps(state)"
            raise InputError(cause, remedy="add that, or successors(state) for steps without names")
        self.labels: Callable[[Any], Any] | None = getattr(user, "labels", None)
        if not callable(self.labels):
            self.labels = None
        self.functions = _functions(atoms)
        """The atoms that are given as functions of the state."""
        own = getattr(user, "atoms", None)
        self.given = set(self.functions) if self.labels else set()
        """Those that may hide a label, whose meaning an abstraction would still have."""
        if isinstance(own, Mapping):
            own = {name: f for name, f in own.items() if not self.labels or _takes_a_state(f)}
            self.functions = _functions(own) | self.functions
        self.names: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        """Of the steps that were met, by name."""
        self.seen: set[str] = set()
        """The labels that were true in some state."""

    def number(self, name: Hashable) -> int:
        if name not in self.numbers:
            self.names.append(name)
            self.numbers[name] = len(self.names) - 1
        return self.numbers[name]

    def name(self, number: int) -> str:
        return name_text(self.names[number])

    def declared_atoms(self) -> set[str] | None:
        """None if `labels` may give any name."""
        own = getattr(self.user, "atoms", None)
        if not self.labels:
            return set(self.functions)
        if callable(own):
            return calls.call(self.user, "atoms", calls.true_names).union(self.functions)
        if isinstance(own, Mapping):
            own = {name: True if callable(each) else each for name, each in own.items()}
        try:
            return None if own is None else calls.true_names(own).union(self.functions)
        except calls.WrongAnswer:
            raise InputError("the model's `atoms` must be a collection of strings") from None

    def true_labels(self, state: Any) -> set[str]:
        labels = calls.call(self.user, "labels", calls.true_names, state) if self.labels else set()
        self.seen |= labels
        return labels.difference(self.functions)

    def evaluate(self, atom: str, state: Any) -> bool:
        """One of `functions`."""
        try:
            return calls.truth(self.functions[atom](state))
        except calls.FAILURES as error:
            raise calls.explained(self.atom_call(atom, state), error)  # noqa: B904

    def atom_call(self, atom: str, state: Any) -> str:
        if atom in self.functions:
            return f"the atom {atom}({calls.short(state)})"
        return calls.call_text(self.user, "labels", state)

    def steps(self, state: Any) -> tuple[list[Hashable], list[NamedStep]]:
        """The successors; and the named steps, if there are any that lead to just those."""
        if self.method == "steps":
            named = calls.call(self.user, "steps", self._named, state)
            return list(dict.fromkeys(step.target for step in named)), named
        targets = calls.call(self.user, "successors", calls.states, state)
        with suppress(InputError):
            read = partial(self._named, most=_MOST_NAMES_A_TARGET * (1 + len(targets)))
            named = calls.call(self.user, "steps", read, state) if self.has_steps else []
            if targets.keys() == {step.target for step in named}:
                return list(targets), named
        return list(targets), []

    def agreeing_steps(self, state: Any) -> list[Any]:
        """`steps`, for a search that needs the names of a model that `successors` defines."""
        pairs = list(calls.several(self.user.steps(state)))
        targets = calls.several(self.user.successors(state))
        with suppress(TypeError, LookupError):
            if set(targets) == set(map(itemgetter(1), pairs)):
                return pairs
        for pair in pairs:
            calls.step(pair)
        remedy = "fairness needs a name for every step; make the two agree, or remove successors()"
        raise calls.WrongAnswer("other states than successors() does", remedy)

    def _named(self, answer: Iterable[Any], most: int | None = None) -> list[NamedStep]:
        found: dict[tuple[Hashable, Hashable], int] = {}
        first = getattr(getattr(self.user.steps, "__code__", None), "co_firstlineno", 0)
        for pair in islice(calls.several(answer), most):
            frame = getattr(answer, "gi_frame", None)
            here = frame and frame.f_code.co_filename == self.file
            found.setdefault(calls.step(pair), frame.f_lineno if frame and here else first)
        return [NamedStep(*pair, line) for pair, line in found.items()]

    @property
    def file(self) -> str:
        """That of `steps`, if it is known."""
        return getattr(getattr(self.user.steps, "__code__", None), "co_filename", "")


def _takes_a_state(function: Any) -> bool:
    try:
        signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        pass
    return True


def _functions(atoms: Any) -> dict[str, Callable[[Any], object]]:
    remedy = "write atoms={'safe': lambda state: ...}"
    if not isinstance(atoms, Mapping | None):
        raise InputError("atoms must map names to functions", remedy=remedy)
    for name, function in (atoms or {}).items():
        if not (isinstance(name, str) and callable(function)):
            raise InputError(f"the atom {calls.short(name)} needs a function", remedy=remedy)
    return dict(atoms or {})
