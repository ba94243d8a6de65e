from lazymc.promela.runtime.tables import StepTables

EXPAND: int
"""The address of `expand(tables.address, request)`."""

def successors(step_tables: StepTables, state: bytes) -> tuple[bytes, int]:
    """The records, and the reasons for which some of them are OUTGROWN."""

def initial_record(step_tables: StepTables, state: bytes) -> bytes:
    """A record of `state` itself, with its letter."""
