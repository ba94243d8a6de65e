"""The Promela compiler. Each stage imports only those before it:

syntax → ir → semantics → analysis → transform → codegen → runtime → guides

`model` runs the stages and is what the checker sees. docs/architecture.md lists every file.
"""
