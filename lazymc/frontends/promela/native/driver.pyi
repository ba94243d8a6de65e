from lazymc.frontends.promela.native.plan import Plan

EXPAND: int
"""The address of `expand(plan.address, state, out, capacity, NULL)`."""

def successors(plan: Plan, state: bytes) -> tuple[bytes, int]:
    """The records, and the reasons for which some of them are OUTGROWN."""

def entering(plan: Plan, state: bytes) -> bytes:
    """The record of a step into `state`."""
