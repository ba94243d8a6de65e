"""The search of a large product: many states at a time, on one thread or several."""
