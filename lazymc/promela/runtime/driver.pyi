from lazymc.promela.runtime.tables import StepTables

EXPAND: int
"""The address of `expand(plan.address, state, out, capacity, NULL)`."""

def successors(plan: StepTables, state: bytes) -> tuple[bytes, int]:
    """The records, and the reasons for which some of them are OUTGROWN."""

def entering(plan: StepTables, state: bytes) -> bytes:
    """The record of a step into `state`."""
