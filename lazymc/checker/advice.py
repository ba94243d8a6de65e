"""What to tell a user whose search was stopped: how far it got, why it is large, what to try."""

from __future__ import annotations

from collections.abc import Iterator

from lazymc.results import Result
from lazymc.search.run import Search

_SAMPLE = 1000
_MOST_NAMED = 5
_LEAST_STATES = 100
_MANY_AUTOMATON_STATES = 100


def advice(result: Result, search: Search) -> Iterator[str]:
    stats, space = result.stats, search.product.space
    last = stats.history[-1]
    dead = f"{last.dead:,} are known to lead to none, and " * (stats.parallel is None)
    yield (
        f"the search expanded {stats.product_states:,} states and found no violation; "
        f"{dead}{last.open:,} more were waiting"
    )
    sample = []
    if last.expanded >= _LEAST_STATES:
        sample = search.loop.sample(_SAMPLE * (1 + last.open // last.expanded))
    counts = sorted(space.variety(sample).items(), key=lambda item: -item[1])[:_MOST_NAMED]
    if counts := [(name, count) for name, count in counts if count > 1]:
        listed = ", ".join(f"{name} ({count:,})" for name, count in counts)
        yield f"most different values, in a sample of {len(sample):,} states: {listed}"
        name, count = counts[0]
        if count > 0.9 * len(sample):
            yield f"try: bound {name}, which has a new value in nearly every state"
        else:
            what = "fewer processes, shorter channels or " * bool(space.native)
            yield f"try: {what}fewer values, starting with those"
    for name in space.hindered:
        yield f"try: remove what limits {name}, which is {getattr(stats, name)}"
    if stats.automaton_states >= _MANY_AUTOMATON_STATES:
        yield f"try: split the formula, whose automaton has {stats.automaton_states:,} states"
    if not search.task.finite:
        yield "try: an abstraction(), if the model has infinitely many states"
    yield "try: a higher limit; or, if you expect a violation, --order bfs or another --seed"
