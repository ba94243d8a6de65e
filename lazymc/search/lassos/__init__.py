"""Finds accepting cycles in a part of the product, and extracts counterexamples."""
