"""From a model and its properties to results: the public functions, and what they check."""
