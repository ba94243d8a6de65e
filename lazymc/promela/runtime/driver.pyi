from lazymc.promela.runtime.tables import StepTables

EXPAND: int
"""The address of `expand(tables.address, state, out, capacity, NULL)`."""

def successors(step_tables: StepTables, state: bytes) -> tuple[bytes, int]:
    """The records, and the reasons for which some of them are OUTGROWN."""

def arrival(step_tables: StepTables, pid: int, code: int) -> tuple[int, int] | None:
    """A state in which the process gets this code is finished as `state & keep | bits`, symmetry
    aside. Gives those two, or None if the step may be merged with the next."""

def initial_record(step_tables: StepTables, state: bytes) -> bytes:
    """A record of `state` itself, with its letter."""
