"""Automata over infinite words, built on the fly."""
