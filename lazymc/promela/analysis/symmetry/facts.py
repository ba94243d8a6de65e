"""What the analysis of symmetry finds out, for the code generator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from math import factorial, prod

from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Holder

Group = tuple[Instance, ...]
Identities = Mapping[Instance, int]
"""For each process of one group, the value that stands for it. No two have the same."""
Conditions = Mapping[str, ir.Expr]
"""By the names under which they are shown."""


@immutable
class Symmetry:
    groups: Sequence[Group] = ()
    obstacle: str = ""
    """What keeps some processes of one proctype apart, with its line."""
    nodes: Sequence[set[int]] = ()
    """For each proctype, the nodes after the start-up."""
    values: Mapping[Holder, Sequence[Identities]] = field(default_factory=dict)
    indices: Mapping[tuple[ir.Variable, int], Sequence[Identities]] = field(default_factory=dict)
    channels: Sequence[Identities] = ()
    first_postponed: int = ir.MAX_PROCESSES
    """After the start-up, processes from this pid on exit only once all of them have ended."""
    exchanges_atoms: bool = False
    """Whether a permutation keeps only the propositions, and not each atom in them."""
    exchanged: frozenset[ir.Source] = frozenset()
    """The statements that a permutation may turn into one another."""
    waits_for: str = ""
    """A statement of the start-up that waits for other processes. Nothing is permuted before it."""
    in_rounds: bool = False
    """Whether states say which members have had their turn in this round of weak fairness."""

    @property
    def order(self) -> int:
        return prod(factorial(len(group)) for group in self.groups)


def placed(source: ir.Source, cause: str) -> str:
    where = f"{source.file}:{source.line}: " if source.line else ""
    return f"{where}{cause}, in: {source.text}" if source.text else cause
