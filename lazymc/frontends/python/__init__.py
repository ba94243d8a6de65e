"""Models written in Python. docs/python.md says what one must have."""
