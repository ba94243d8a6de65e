"""Sequences of updates: packed, recorded, and classified offline."""
