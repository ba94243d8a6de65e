from typing import Final

class Filter:
    omitted: Final[float]
