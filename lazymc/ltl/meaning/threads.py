"""Matches a SERE one step at a time, with nothing simplified.

A *thread* is one way in which a match can go on: the items that are still to be matched, in order.
An operator that needs all the ways of an operand at once, such as `&&`, holds a set of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from lazymc.ltl.terms import REPETITIONS, Op, Term


class Item(NamedTuple):
    op: Op
    """ATOM stands for any condition on one step."""
    may_end: bool
    parts: tuple[Threads, ...] = ()
    low: int = 0
    high: int | None = None
    condition: Term | None = None
    done: tuple[bool, ...] = ()
    """Under BOTH: which operands have had a match."""


Thread = tuple[Item, ...]
Threads = frozenset[Thread]
Estimate = Literal["exact", "too few", "too many"]


class Step(NamedTuple):
    holds: Callable[[Term], bool]
    estimate: Estimate = "exact"
    """Where the step is not known: whether too few conditions hold, or too many."""


def start_of(sere: Term) -> Thread:
    op, (low, high) = sere.op, sere.bounds
    if not sere.temporal:
        return (Item(Op.ATOM, False, condition=sere),)
    threads = [start_of(arg) for arg in sere.args]
    parts = [frozenset([thread]) for thread in threads]
    if op is Op.CONCATENATION:
        return tuple(item for thread in threads for item in thread)
    if op is Op.FUSION:
        while len(parts) > 2:
            parts[-2:] = [frozenset([_fusion(*parts[-2:])])]
        return _fusion(*parts)
    if op in REPETITIONS:
        return _repetition(op, parts[0], low, high)
    if op is Op.UNION:
        return _item(op, [frozenset(threads)])
    return _item(op, parts, (False,) * len(parts) * (op is Op.BOTH))


def may_end(threads: Iterable[Thread]) -> bool:
    return any(all(item.may_end for item in thread) for thread in threads)


def successors(threads: Iterable[Thread], step: Step) -> Threads:
    found = set()
    for thread in threads:
        for index, item in enumerate(thread):
            found |= {own + thread[index + 1 :] for own in _consumed(item, step)}
            if not item.may_end:
                break
    return frozenset(found)


def _consumed(item: Item, step: Step) -> Iterator[Thread]:
    op, _, parts, low, high, condition, done = item
    if condition:
        yield from [()] * step.holds(condition)
    elif op in REPETITIONS:
        yield from _repeated(op, parts[0], low, high, step)
    elif op is Op.UNION:
        yield from successors(parts[0], step)
    elif op is Op.FUSION:
        left = successors(parts[0], step)
        yield from (_fusion(frozenset([thread]), parts[1]) for thread in left if thread)
        yield from successors(parts[1], step) if may_end(left) else ()
    elif op is Op.FIRST_MATCH:
        if not item.may_end and step.estimate != "too few" and (left := successors(parts[0], step)):
            ends = [()] if may_end(left) else [_item(op, [left])]
            yield from left if step.estimate == "too many" else ends
    else:
        done = tuple(was or may_end(part) for was, part in zip(done, parts, strict=False))
        after = [successors(part, step) for part in parts]
        if any(after) and all(part or done[k : k + 1] == (True,) for k, part in enumerate(after)):
            yield _item(op, after, done)


def _repeated(op: Op, body: Threads, low: int, high: int | None, step: Step) -> Iterator[Thread]:
    left = frozenset[Thread]() if high == 0 else successors(body, step)
    fewer = high and high - 1
    if op is Op.REPETITION:
        yield from (thread + _repetition(op, body, max(0, low - 1), fewer) for thread in left)
        return
    # One step that matches the body is a fusion of any number of copies.
    low = 0 if may_end(left) else low
    again = frozenset([_repetition(op, body, max(0, low - 1), fewer)])
    yield from [()] * (not low)
    yield from (_fusion(frozenset([thread]), again) for thread in left if thread)


def _fusion(left: Threads, right: Threads) -> Thread:
    return (Item(Op.FUSION, False, (left, right)),)


def _repetition(op: Op, body: Threads, low: int, high: int | None) -> Thread:
    return (Item(op, op is Op.REPETITION and (not low or may_end(body)), (body,), low, high),)


def _item(op: Op, parts: list[Threads], done: tuple[bool, ...] = ()) -> Thread:
    ends = [may_end([*part]) for part in parts]
    can_end = any(ends) and all(map(max, ends, done)) if op is Op.BOTH else all(ends)
    return (Item(op, can_end, tuple(parts), done=done),)
