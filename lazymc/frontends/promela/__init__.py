"""Promela, as SPIN 6.5 defines it: parsed, lowered to a small IR, interpreted and compiled."""
