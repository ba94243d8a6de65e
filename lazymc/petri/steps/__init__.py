"""The Cython that fires transitions on packed markings."""
