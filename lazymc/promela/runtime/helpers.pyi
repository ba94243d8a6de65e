HELPERS: dict[str, tuple[str, int]]
"""The LLVM type that each returns, and its address."""
