"""A search as bytes, and back."""
