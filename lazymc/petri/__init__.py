"""Place/transition nets. docs/petri.md says what is read, and why the techniques are sound."""
