"""Models written in Python: any object with `initial()`, `successors(state)` and `labels(state)`.

`initial()` gives several states as a list, a set, a range or an iterator. Anything else, a tuple
or a frozenset too, is one state. `atoms` and `abstraction()` are optional; see docs/python.md.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from reprlib import Repr
from typing import Any, TypeVar

from lazymc.errors import InputError, Place
from lazymc.frontends.explicit import ExplicitSpace, Propositions, nearest
from lazymc.frontends.model import (
    DEADLOCK,
    STUTTER,
    Abstraction,
    Model,
    Move,
    Query,
    StateSpace,
    Successor,
)
from lazymc.ltl.vocabulary import Vocabulary

_T = TypeVar("_T")
_SAMPLE = 1000
"""How many states near the start are looked at, to try an abstraction or to learn labels."""
_MAX_UNKNOWN_ATOMS = 10
_CALL_WORK = 5
_SHORT = Repr()
_SHORT.maxstring = _SHORT.maxother = 80


class PythonModel(Model):
    """Wraps the user's object, and turns whatever goes wrong in it into an `InputError`."""

    finite = False

    def __init__(self, user: Any) -> None:
        self.user = user
        self.name = type(user).__name__
        _require(user, "a model", "initial", "successors", "labels")
        self._asked: dict[str, None] = {}
        self._seen: set[str] = set()
        self._last: tuple[Any, set[str]] | None = None
        atoms = getattr(user, "atoms", None)
        self._declared = atoms is not None
        if atoms is None:
            self.vocabulary = _Undeclared(self)
        else:
            names = _call(user, "atoms", _true_names) if callable(atoms) else _listed(atoms)
            self.vocabulary = Propositions(names, "add others to the model's `atoms`")

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        return [
            f"'{atom}' was true in no state that the search met; "
            + (nearest(atom, self._seen) or "list it in the model's `atoms` if that is intended")
            for atom in self._asked
            if atom not in self._seen and not self._declared
        ]

    def initial(self) -> Sequence[Move]:
        return self._starts

    @cached_property
    def _starts(self) -> Sequence[Move]:
        states = _call(self.user, "initial", _initial_states)
        if not states:
            raise InputError(f"{self.name}.initial() gave no state", remedy="give at least one")
        return [Move(state) for state in states]

    def moves(self, state: Any) -> Sequence[Move]:
        targets = _call(self.user, "successors", _states, state)
        return [Move(target) for target in targets] or [Move(state, STUTTER | DEADLOCK)]

    def labels(self, state: Any) -> set[str]:
        labels = _call(self.user, "labels", _true_names, state)
        self._seen |= labels
        return labels

    def holds(self, atom: str, state: Any) -> bool:
        # All the atoms of one state are asked for in a row.
        last = self._last
        if last is None or last[0] is not state:
            last = self._last = state, self.labels(state)
        return atom in last[1]

    def describe(self, state: Any) -> str:
        return state if isinstance(state, str) else repr(state)

    def propositions(self, state: Any) -> Iterable[str]:
        return self.labels(state)

    def variables(self, state: Any) -> Mapping[str, str]:
        if dataclasses.is_dataclass(state):
            names = [field.name for field in dataclasses.fields(state)]
        else:
            names = getattr(state, "_fields", [])
        return {name: repr(getattr(state, name)) for name in names}

    def space(self, query: Query) -> StateSpace:
        self._asked.update(dict.fromkeys(query.atoms))
        return _PythonSpace(self, query)

    def sample(self) -> Iterator[tuple[Any, list[Any]]]:
        """The states nearest the start, each with its successors."""
        queue = [move.target for move in self.initial()]
        met = set(queue)
        for count, state in enumerate(queue):
            if count == _SAMPLE:
                return
            targets = [move.target for move in self.moves(state)]
            yield state, targets
            queue += [target for target in targets if target not in met]
            met.update(targets)


class _Undeclared(Vocabulary):
    """Takes every atom. A name like `Full` is looked for near the start before it is split."""

    def __init__(self, model: PythonModel) -> None:
        self._model = model

    def declares(self, name: str) -> bool:
        return len(name) > 1 and name[0] in "FGX" and name in self._labels

    @cached_property
    def _labels(self) -> set[str]:
        labels: set[str] = set()
        # A fault matters only if the search meets it, and then the search reports it.
        with suppress(InputError):
            for state, _ in self._model.sample():
                labels |= self._model.labels(state)
        return labels


class _PythonSpace(ExplicitSpace):
    model: PythonModel

    def __init__(self, model: PythonModel, query: Query) -> None:
        super().__init__(model, query)
        self._guide: _UserAbstraction | None = None
        self._answers: dict[int, int] = {}

    def letter(self, state: Any) -> int:
        return _letter(self.atoms, self.model.labels(state)) if self.atoms else 0

    def successors(self, state: int) -> Sequence[Successor]:
        steps = super().successors(state)
        answer = hash(tuple(steps))
        if self._answers.setdefault(state, answer) != answer:
            call = f"{self.model.name}.successors({_SHORT.repr(self.states[state])})"
            remedy = "make it depend on the state alone, and give states __eq__ and __hash__"
            raise InputError(f"{call} gave two different answers", remedy=remedy)
        if self._guide:
            self._guide.check(self.states[state], [self.states[step.state] for step in steps])
        return steps

    def abstractions(self, *, optimistic: bool = False) -> Iterator[Abstraction]:
        if getattr(self.model.user, "abstraction", None) is None:
            return
        guide = _UserAbstraction(self, _call(self.model.user, "abstraction", lambda user: user))
        # A guide may settle the property before the search takes a step, so it is tried first.
        for state, targets in self.model.sample():
            guide.check(state, targets)
        self._guide = guide
        yield guide


class _UserAbstraction(Abstraction):
    name = "the model's abstraction"

    def __init__(self, space: _PythonSpace, user: Any) -> None:
        _require(user, "an abstraction", "project", "successors", "labels")
        self._space = space
        self._user = user
        self._steps: dict[Hashable, dict[Hashable, None]] = {}
        self._truths: dict[Hashable, tuple[int, int]] = {}

    def project(self, state: int) -> Hashable:
        self.work += _CALL_WORK
        return self._project(self._space.states[state])

    def successors(self, abstract: Any) -> Iterable[Hashable]:
        targets = self._targets(abstract)
        self.work += _CALL_WORK + len(targets)
        return list(targets)

    def letters(self, abstract: Any) -> Iterable[int] | None:
        true, unknown = self._truth(abstract)
        if unknown.bit_count() > _MAX_UNKNOWN_ATOMS:
            return None
        letters = [true]
        for bit in range(unknown.bit_length()):
            if unknown >> bit & 1:
                letters += [letter | 1 << bit for letter in letters]
        self.work += _CALL_WORK + len(letters)
        return letters

    def check(self, state: Any, targets: Iterable[Any]) -> None:
        """Raises `InputError` unless the abstraction covers this state and these steps."""
        show = _SHORT.repr
        abstract = self._project(state)
        true, unknown = self._truth(abstract)
        if wrong := (self._space.letter(state) ^ true) & ~unknown:
            atom = self._space.atoms[wrong.bit_length() - 1]
            raise InputError(
                f"the abstraction is wrong: {show(state)} projects to {show(abstract)}, "
                f"but they differ on '{atom}'",
                remedy="where an atom may be either, let labels() map it to None",
            )
        for target in targets:
            if (image := self._project(target)) not in self._targets(abstract):
                raise InputError(
                    f"the abstraction is wrong: the model steps from {show(state)} to "
                    f"{show(target)}, but it has no step from {show(abstract)} to {show(image)}",
                    remedy="add that step; a state with no successor steps to itself",
                )

    def _project(self, state: Any) -> Hashable:
        return _call(self._user, "project", _state, state)

    def _targets(self, abstract: Hashable) -> dict[Hashable, None]:
        if abstract not in self._steps:
            targets = _call(self._user, "successors", _states, abstract)
            self._steps[abstract] = targets or {abstract: None}
        return self._steps[abstract]

    def _truth(self, abstract: Hashable) -> tuple[int, int]:
        """The atoms that are surely true, and those that may be either."""
        if abstract not in self._truths:
            true, unknown = _call(self._user, "labels", _three_valued, abstract)
            atoms = self._space.atoms
            self._truths[abstract] = _letter(atoms, true), _letter(atoms, unknown)
        return self._truths[abstract]


def _letter(atoms: Sequence[str], true: set[str]) -> int:
    return sum(1 << bit for bit, atom in enumerate(atoms) if atom in true)


def _require(user: Any, role: str, *methods: str) -> None:
    if isinstance(user, type):
        raise InputError(f"{user.__name__} is a class", remedy=f"pass {user.__name__}()")
    for method in methods:
        if not callable(getattr(user, method, None)):
            raise InputError(
                f"{type(user).__name__} is not {role}: it has no method {method}()",
                remedy=f"{role} has " + ", ".join(f"{name}()" for name in methods),
            )


def _call(user: Any, method: str, read: Callable[[Any], _T], *arguments: Any) -> _T:
    """Calls the user's method and reads its answer, which as a generator may fail only then."""
    try:
        return read(getattr(user, method)(*arguments))
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        call = f"{type(user).__name__}.{method}({', '.join(map(_SHORT.repr, arguments))})"
        if isinstance(error, _WrongAnswer):
            raise InputError(f"{call} gave {error.args[0]}", remedy=error.args[1]) from None
        raise InputError(
            f"{call} raised {type(error).__name__}: {error}", _origin(error)
        ) from error


def _origin(error: BaseException) -> Place | None:
    from traceback import extract_tb

    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename != __file__]
    if not frames:
        return None
    return Place(frames[-1].filename, frames[-1].lineno or 0, text=frames[-1].line or "")


class _WrongAnswer(Exception):
    """What a method gave, and what it should give."""


def _state(answer: Hashable) -> Hashable:
    try:
        hash(answer)
    except TypeError:
        remedy = "build states from tuples, frozensets or frozen dataclasses"
        raise _WrongAnswer(f"{_SHORT.repr(answer)}, which is not hashable", remedy) from None
    return answer


def _states(answer: Any) -> dict[Hashable, None]:
    if isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        raise _WrongAnswer(_SHORT.repr(answer), "return a list of states, or yield them")
    return {_state(state): None for state in answer}


def _initial_states(answer: Any) -> dict[Hashable, None]:
    several = isinstance(answer, Iterator | range) or not isinstance(answer, Hashable)
    if answer is None or (several and isinstance(answer, Iterable) and type(answer) is not dict):
        return _states(answer)
    return _states([answer])


def _true_names(answer: Any) -> set[str]:
    remedy = "give the names of the true atoms, as a set of strings"
    if isinstance(answer, str):
        return set(answer.split())
    if not isinstance(answer, Iterable):
        raise _WrongAnswer(_SHORT.repr(answer), remedy)
    names = [n for n in answer if answer[n]] if isinstance(answer, Mapping) else list(answer)
    for name in names:
        if not isinstance(name, str):
            raise _WrongAnswer(f"the label {_SHORT.repr(name)}", remedy)
    return set(names)


def _three_valued(answer: Any) -> tuple[set[str], set[str]]:
    unknown = {n for n in answer if answer[n] is None} if isinstance(answer, Mapping) else set()
    return _true_names(answer), unknown


def _listed(atoms: Any) -> set[str]:
    try:
        return _true_names(atoms)
    except _WrongAnswer:
        raise InputError("the model's `atoms` must be a collection of strings") from None
