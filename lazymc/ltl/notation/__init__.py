"""How formulas are written: from text to the operators and operands that `parser` joins."""
