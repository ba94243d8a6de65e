"""The truth of a formula on one run. It validates every counterexample, so it shares no code with
rewriting, derivatives or the automaton."""
