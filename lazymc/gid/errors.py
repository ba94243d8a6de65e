"""Updates that a guided incremental digraph refuses."""


class InvalidUpdate(ValueError):
    """An update that the graph cannot take. The graph is as it was before that update."""


class NotGuided(InvalidUpdate):
    """A valid update out of the guided order, which the algorithm `path` depends on."""
