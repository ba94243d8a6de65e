"""Automata over infinite words, built only as far as they are asked for."""
