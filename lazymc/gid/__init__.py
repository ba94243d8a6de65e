"""Guided incremental digraphs."""
