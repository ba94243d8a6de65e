"""What an attempt has learnt from its earlier searches. With it, a resumed one can skip them."""

from __future__ import annotations

from lazymc.frontends.model import StateSpace
from lazymc.immutable import immutable

Letters = tuple[tuple[str, ...], ...]
"""For each step, the atoms that are true."""


@immutable
class Stage:
    """No verdict rests on a stage: the attempt is sound whichever one it starts from."""

    fairness: str | None = None
    """The searches with less fairness have found violations."""
    spurious: tuple[tuple[Letters, Letters], ...] = ()
    """The prefix and the cycle of each run that has refined the relaxation."""
    narrowest: str = ""
    """The fingerprint of the state space before it was widened, if it was."""
    outgrown: tuple[str, ...] = ()
    """The states that it was widened for, in hexadecimal."""

    def widenings(self, space: StateSpace) -> list[int]:
        """No state is given for a space that packs its states in another way."""
        fits = self.outgrown and self.narrowest == fingerprint_of(space)
        return [int(state, 16) for state in self.outgrown if fits]


def fingerprint_of(space: StateSpace) -> str:
    from lazymc.search.snapshots.snapshot import space_fingerprint

    return space_fingerprint(space)
