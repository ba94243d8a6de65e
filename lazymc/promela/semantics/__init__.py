"""The interpreter: the one definition of a step, on which counterexamples are replayed."""
