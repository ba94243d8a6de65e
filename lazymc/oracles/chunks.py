"""The pieces that delta debugging tries to remove (Zeller and Hildebrandt, TSE 2002)."""

from collections.abc import Iterator


def chunks(count: int) -> Iterator[range]:
    """All of `range(count)`, then its halves, its quarters and so on, each size from the end."""
    size = count
    while size:
        for stop in range(count, 0, -size):
            yield range(max(0, stop - size), stop)
        size //= 2
