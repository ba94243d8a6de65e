"""A lazy LTL model checker."""
