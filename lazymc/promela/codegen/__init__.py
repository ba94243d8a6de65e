"""IR and facts in, machine code out: the layout of a packed state, and LLVM."""
