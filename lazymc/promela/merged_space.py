"""The state space of a program whose copied proctypes were merged to make them symmetric."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from lazymc.frontends.model import Model, PossibleFaults, Query
from lazymc.promela import ir
from lazymc.promela.compiler import Compiler
from lazymc.promela.space import CompiledSpace, symmetry_for
from lazymc.promela.transform.copies import Copies
from lazymc.results import Action


def compile_space(
    model: Model, query: Query, atoms: Sequence[ir.Expr], compiler: Compiler
) -> CompiledSpace:
    """Copied proctypes are merged only if that makes some of them symmetric."""

    def as_written() -> CompiledSpace:
        return CompiledSpace(model, query, atoms, compiler, compiler.guessed_table)

    if not (query.reduce and query.symmetry and compiler.merged):
        return as_written()
    copies, merged = compiler.merged
    obstacle = "the property asks more of a copied proctype than the label of its one process"
    if (renamed := copies.atoms(atoms, merged.guessed_table)) is not None:
        found = symmetry_for(query, renamed, merged, merged.guessed_table)
        if any(group[0].proctype in copies.merged for group in found.groups):
            return _MergedSpace(model, query, renamed, merged, copies, as_written)
        obstacle = found.obstacle
    space = as_written()
    if not space.reductions.symmetry.groups:
        space.symmetry = f"off: {obstacle}"
    return space


class _MergedSpace(CompiledSpace):
    def __init__(
        self,
        model: Model,
        query: Query,
        atoms: Sequence[ir.Expr],
        compiler: Compiler,
        copies: Copies,
        as_written: Callable[[], CompiledSpace],
    ) -> None:
        super().__init__(model, query, atoms, compiler, compiler.guessed_table)
        self._copies = copies
        self._as_written = as_written

    def grown(self, state: int) -> CompiledSpace:
        # The atoms name the copies by the pids of a table that has turned out to be wrong.
        return self._as_written()

    def possible_faults(self) -> PossibleFaults:
        found = super().possible_faults()
        return found._replace(statements=tuple(self._copies.as_written(found.statements)))

    def unreached(self) -> Sequence[Action]:
        return self._copies.as_written(super().unreached())
