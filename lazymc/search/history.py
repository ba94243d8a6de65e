"""The samples of a search's counts, from which its progress is drawn."""

from __future__ import annotations

from lazymc.results import Sample

_MOST_SAMPLES = 128


class History:
    def __init__(self) -> None:
        self.samples: list[Sample] = []

    def add(self, sample: Sample) -> None:
        self.samples.append(sample)
        if len(self.samples) > _MOST_SAMPLES:
            # The sample whose neighbours are closest goes, which keeps the rest evenly spread.
            closed = [each.expanded + each.pruned for each in self.samples]
            gaps = [after - before for before, after in zip(closed, closed[2:], strict=False)]
            del self.samples[1 + gaps.index(min(gaps))]
