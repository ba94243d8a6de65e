"""Linear temporal logic: terms, their parser, rewriting, and their meaning on a lasso."""
