"""Infers which processes are interchangeable, and proves it from the program.

`inference` gives each value a type, `groups` finds the permutations that the types allow, and
`detection` is the entry point. docs/symmetry.md gives the argument.
"""
