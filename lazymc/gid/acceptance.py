"""When the marks on the edges of a cycle make it accepting."""

from __future__ import annotations

from typing import NamedTuple


class Acceptance(NamedTuple):
    """A generalised Büchi condition together with Streett pairs, over sets of marks as ints."""

    inf: int = 0
    """A cycle must show every one of these marks."""
    pairs: tuple[tuple[int, int], ...] = ()
    """For each (request, response): a cycle with any mark of request must show one of response."""

    @property
    def width(self) -> int:
        """The number of bits that its marks span."""
        return max([self.inf, *(a | b for a, b in self.pairs)]).bit_length()

    def accepts(self, marks: int) -> bool:
        return marks & self.inf == self.inf and not self.unanswered(marks)

    def unanswered(self, marks: int) -> int:
        """The requests that no accepting cycle can show if it has only some of `marks`."""
        requests = 0
        for request, response in self.pairs:
            if not marks & response:
                requests |= marks & request
        return requests
