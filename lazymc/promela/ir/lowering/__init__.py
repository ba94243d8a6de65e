"""Syntax tree in, `ir.Program` out; `lower` is the entry point."""
