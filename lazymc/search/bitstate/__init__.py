"""A search in fixed memory, which may miss states."""
