HELPERS: dict[str, tuple[str, int]]
"""For each helper, the LLVM type that it returns, and its address."""
