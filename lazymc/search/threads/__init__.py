"""Expanding states before the loop asks for them: the thread pool and its expansion cache."""
