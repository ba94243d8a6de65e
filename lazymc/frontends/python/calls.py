"""Calls the user's methods, reads their answers, and turns what goes wrong into an `InputError`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from reprlib import Repr
from traceback import extract_tb
from types import FunctionType, GeneratorType, MethodType
from typing import Any, TypeVar

from lazymc.errors import InputError, Place
from lazymc.frontends.python.mistakes import unhashable

_T = TypeVar("_T")
_SHORT = Repr()
_SHORT.maxstring = _SHORT.maxother = 80
short = _SHORT.repr
FAILURES = Exception, SystemExit
"""What a user's code may raise. A limit and Ctrl-C are neither."""


class WrongAnswer(Exception):
    """What a method gave, and what it should give."""


def require(user: Any, role: str, *methods: str) -> None:
    if isinstance(user, type):
        raise InputError(f"{user.__name__} is a class", remedy=f"pass {user.__name__}()")
    for method in methods:
        if not callable(getattr(user, method, None)):
            raise InputError(
                f"{type(user).__name__} is not {role}: it has no method {method}()",
                remedy=f"{role} has " + ", ".join(f"{name}()" for name in methods),
            )


def call(user: Any, method: str, read: Callable[[Any], _T], *arguments: Any) -> _T:
    """Calls the user's method and reads its answer, which as a generator may fail only then."""
    try:
        return read(getattr(user, method)(*arguments))
    except FAILURES as error:
        raise explained(call_text(user, method, *arguments), error)  # noqa: B904


def call_text(user: Any, method: str, *arguments: Any) -> str:
    return f"{type(user).__name__}.{method}({', '.join(map(short, arguments))})"


def explained(what: str, error: BaseException) -> BaseException:
    """What to raise for an exception in the call `what`. Its cause is set already."""
    if isinstance(error, MemoryError | InputError):
        return error
    if isinstance(error, WrongAnswer):
        found = InputError(f"{what} gave {error.args[0]}", remedy=error.args[1])
        found.__suppress_context__ = True
        return found
    cause = f"{what} raised {type(error).__name__}: {error}".removesuffix(": ")
    found = InputError(cause, origin(error))
    found.__cause__ = error
    return found


def origin(error: BaseException) -> Place | None:
    """The innermost line that is not lazymc's own, or Python's if the user's has none."""
    from sysconfig import get_path

    frames = [f for f in extract_tb(error.__traceback__) if "lazymc/frontends/" not in f.filename]
    own = [f for f in frames if not f.filename.startswith((get_path("stdlib"), "<"))]
    if not frames:
        return None
    last = (own or frames)[-1]
    return Place(last.filename, last.lineno or 0, text=last.line or "")


def state(answer: Hashable) -> Hashable:
    try:
        hash(answer)
    except TypeError:
        part, remedy = unhashable(answer)
        raise WrongAnswer(f"{short(answer)}, which is not hashable: {part}", remedy) from None
    return answer


def several(answer: Any) -> Iterable[Any]:
    if isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        raise WrongAnswer(short(answer), "return a list of them, or yield them")
    return answer


def states(answer: Any) -> dict[Hashable, None]:
    return {state(each): None for each in several(answer)}


def initial_states(answer: Any) -> dict[Hashable, None]:
    many = isinstance(answer, Iterator | range) or not isinstance(answer, Hashable)
    if answer is None or (many and isinstance(answer, Iterable) and type(answer) is not dict):
        return states(answer)
    return states([answer])


def step(answer: Any) -> tuple[Hashable, Hashable]:
    """A name and a state."""
    if type(answer) not in (tuple, list) or len(answer) != 2:
        raise WrongAnswer(short(answer), "give each step as a pair: yield name, state")
    try:
        hash(answer[0])
    except TypeError:
        raise WrongAnswer(f"the name {short(answer[0])}", "name a step by a string") from None
    return answer[0], state(answer[1])


def truth(answer: Any) -> bool:
    if isinstance(answer, GeneratorType | FunctionType | MethodType):
        remedy = "give a truth value: call the function, or put the generator in any() or all()"
        raise WrongAnswer(f"a {type(answer).__name__}, which is always true", remedy)
    return bool(answer)


def true_names(answer: Any) -> set[str]:
    remedy = "give the names of the true atoms, as a set of strings"
    if isinstance(answer, str):
        return set(answer.split())
    if not isinstance(answer, Iterable):
        raise WrongAnswer(short(answer), remedy)
    names = [n for n in answer if truth(answer[n])] if isinstance(answer, Mapping) else list(answer)
    for name in names:
        if not isinstance(name, str):
            raise WrongAnswer(f"the label {short(name)}", remedy)
    return set(names)
