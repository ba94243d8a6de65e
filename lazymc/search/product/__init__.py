"""The product of a state space and an automaton, whose edges are computed on demand."""
