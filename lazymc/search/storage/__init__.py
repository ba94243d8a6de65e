"""The state store: an exact hash set that numbers product states."""
