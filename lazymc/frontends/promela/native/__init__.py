"""Promela at native speed: the packed layout, the compiled step and the reductions."""
