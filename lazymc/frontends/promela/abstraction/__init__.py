"""Guides for Promela: the program with only some processes and variables followed."""
