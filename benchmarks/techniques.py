"""The product states that each technique needs alone, and that all need together.

Dead variables are cleared wherever any reduction is on, so they have a column of their own.
"""

from pathlib import Path

from common import corpus, print_table

from lazymc.checker.attempt import Attempt
from lazymc.checker.properties import Named, resolve
from lazymc.errors import LimitReached
from lazymc.load import load
from lazymc.options import Options

MODELS = Path(__file__).parent.parent / "models"
MOST_STATES = 20_000_000
ALONE = {
    "none": set(),
    "dead variables": {"reduce"},
    "and ample sets": {"reduce", "ample"},
    "and slicing": {"reduce", "slice"},
    "and symmetry": {"reduce", "symmetry"},
    "pruning": {"prune"},
    "all": {"reduce", "ample", "slice", "symmetry", "prune"},
}


class WithoutAmpleSets(Attempt):
    def _why_unreduced(self) -> str:
        return "not wanted"


def states(path: Path, name: str, defines: dict[str, str], techniques: set[str]) -> str:
    prop = resolve(Named(name), load(path, defines))
    switches = {each: each in techniques for each in ("prune", "reduce", "slice", "symmetry")}
    kind = Attempt if "ample" in techniques else WithoutAmpleSets
    options = Options(max_states=MOST_STATES, **switches)
    attempt = kind(prop.model, prop.task(None), options, prop.formula)
    try:
        assert not attempt.run(name).violated
    except LimitReached:
        return f"over {MOST_STATES:,}"
    return f"{attempt.stats().product_states:,}"


def main() -> None:
    examples = corpus() / "promela" / "spin"
    cases = [
        (MODELS / "queue_lock.pml", "exclusion", {"N": "5"}),
        (MODELS / "coherence.pml", "answered", {"N": "6"}),
        (MODELS / "barrier.pml", "goes_on", {"N": "4"}),
        (MODELS / "alternating_bit.pml", "deadlock", {}),
        (MODELS / "lift.pml", "door_shut_while_moving", {"FLOORS": "4"}),
        (examples / "LTL" / "train.pml", "deadlock", {}),
        (examples / "sort.pml", "deadlock", {}),
    ]
    rows = [
        [path.stem, name, *(states(path, name, defines, each) for each in ALONE.values())]
        for path, name, defines in cases
    ]
    print_table(["model", "property", *ALONE], rows)


if __name__ == "__main__":
    main()
