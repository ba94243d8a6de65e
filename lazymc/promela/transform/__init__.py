"""IR in, IR out: passes that make a program's state space smaller."""
