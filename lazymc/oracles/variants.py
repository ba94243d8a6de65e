"""Other ways to ask lazymc the same question. None of them may change the verdict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from lazymc.load import language_of
from lazymc.options import CycleTest, Order
from lazymc.oracles.answers import Question


class Variant(NamedTuple):
    difference: str
    """What was changed, such as `the order`."""
    value: str
    question: Question


def variants(question: Question) -> Iterator[Variant]:
    """`question` itself is asked alone, so only one of these has the properties beside it."""
    if question.beside:
        yield Variant("the other properties", "beside them", question)
    if not question.vary:
        return
    alone, options = replace(question, beside=()), question.options

    def under(difference: str, flag: str, **changes: Any) -> Variant:
        changed = replace(alone, options=replace(options, **changes))
        return Variant(difference, f"with {flag}", changed)

    yield under("pruning", f"prune={not options.prune}", prune=not options.prune)
    yield under("reduction", f"reduce={not options.reduce}", reduce=not options.reduce)
    if options.reduce and language_of(question.text) == "promela":
        yield under("slicing", f"slice={not options.slice}", slice=not options.slice)
        yield under("symmetry", f"symmetry={not options.symmetry}", symmetry=not options.symmetry)
    for order in get_args(Order):
        if order != options.order:
            yield under("the order", f"order={order}", order=order, gid=None)
    for test in get_args(CycleTest):
        if test != options.cycle_test and (test != "path" or options.order == "guided"):
            yield under("the cycle test", f"gid={test}", gid=test)
    seed, threads = (options.seed or 0) + 1, 2 if options.threads == 1 else 1
    yield under("the seed", f"seed={seed}", seed=seed)
    yield under("the threads", f"threads={threads}", threads=threads)
    pruning = replace(alone, options=replace(options, prune=True))
    eager = not question.eager
    yield Variant("when guides start", f"with {eager=}", replace(pruning, eager=eager))
    for states in (1, 8):
        short = replace(pruning, optimistic_states=states)
        yield Variant("the optimistic search", f"with a budget of {states}", short)
