"""Sets of positions in a lasso, as ints, and the temporal operators on them.

The first step is the highest bit. A carry then runs backwards in time, and one addition computes
an until along the whole run.
"""

from __future__ import annotations


class Positions:
    def __init__(self, size: int, cycle: int) -> None:
        """Of `size` steps, the last `cycle` repeat for ever."""
        self.size = size
        self.cycle = cycle
        self.full = (1 << size) - 1

    def until(self, left: int, right: int) -> int:
        # If the cycle's first step reaches the goal at all, it does so within one lap.
        return _carried(left, right, _carried(left, right) >> self.cycle - 1 & 1)

    def weak_until(self, left: int, right: int) -> int:
        return self.full ^ self.until(self.full ^ right, self.full ^ (left | right))

    def before(self, positions: int, steps: int = 1) -> int:
        """Those from which this many steps lead to one of `positions`."""
        laps, length = positions & (1 << self.cycle) - 1, self.cycle
        while length < steps:
            laps, length = laps << length | laps, 2 * length
        return (positions << steps | laps >> length - steps) & self.full

    def within(self, positions: int, steps: int) -> int:
        """Those from which at most this many steps lead to one of `positions`."""
        covered = 0
        while covered < steps:
            more = min(covered + 1, steps - covered)
            positions, covered = positions | self.before(positions, more), covered + more
        return positions

    def after(self, positions: int) -> int:
        """Those that follow one of `positions`, in some lap."""
        return positions >> 1 | (positions & 1) << self.cycle - 1

    def since(self, left: int, right: int) -> int:
        """In the first lap."""
        return self._mirrored(_carried(self._mirrored(left), self._mirrored(right)))

    def _mirrored(self, positions: int) -> int:
        return int(f"{positions:0{self.size}b}"[::-1], 2)


def _carried(left: int, right: int, after: int = 0) -> int:
    """`right` makes a carry, `left` passes it on, and `after` is the value past the last step."""
    either = left | right
    return (either + right + after ^ either ^ right) >> 1
