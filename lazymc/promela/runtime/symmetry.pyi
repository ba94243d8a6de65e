from lazymc.promela.runtime.tables import StepTables

def representative(owner: StepTables, state: bytes, permutation: bytes) -> tuple[bytes, bytes]:
    """The representative of the permuted state, and the permutation from `state` to it."""
