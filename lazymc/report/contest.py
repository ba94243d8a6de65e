"""A result as the Model Checking Contest wants it."""

from __future__ import annotations

from lazymc.outputs import printable
from lazymc.results import Result


def contest_line(result: Result) -> str:
    name, stats = printable("_".join(result.property.split())), result.stats
    if result.verdict == "unknown":
        return f"FORMULA {name} CANNOT_COMPUTE"
    techniques = {
        "EXPLICIT": True,
        "SEQUENTIAL_PROCESSING": True,
        "STATE_EQUATIONS": result and any(guide.pruned_states for guide in stats.guides[1:]),
        "STUBBORN_SETS": stats.reduction.startswith("on"),
        "SLICING": stats.slicing.startswith("on"),
        "RANDOM_WALK": stats.found_by.endswith("walks"),
    }
    used = " ".join(technique for technique, on in techniques.items() if on)
    return f"FORMULA {name} {'TRUE' if result else 'FALSE'} TECHNIQUES {used}"
