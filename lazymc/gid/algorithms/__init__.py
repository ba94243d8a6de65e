"""The algorithms that maintain live and dead states, and the data structures under them."""
