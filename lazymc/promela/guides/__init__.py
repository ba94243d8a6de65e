"""Guides for Promela: the program with only some of its processes and variables tracked."""
