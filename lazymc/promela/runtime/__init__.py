"""The Cython that runs the compiled code, and the helpers that compiled code calls."""
