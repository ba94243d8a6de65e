"""What the formula parser needs to know about the names of a model."""

from __future__ import annotations


class Vocabulary:
    """The base class knows no model: it declares nothing and takes every atom."""

    expressions: bool = False
    """Whether an atom may be an expression, such as `a[i] + 1 > len(c)` or `P[0]@wait`."""
    verbatim: bool = False
    """Whether an expression is passed on as it was written, since its names may hold signs."""

    def declares(self, name: str) -> bool:
        """Whether `name` is the model's, and so is never split into operators."""
        return False

    def is_constant(self, name: str) -> bool:
        """Whether `name` has the same value in every state."""
        return False

    def is_macro(self, name: str) -> bool:
        return False

    def takes_arguments(self, name: str, *, spaced: bool) -> bool:
        """Whether `name(...)`, or if `spaced` then `name (...)`, is the call of a macro."""
        return self.is_macro(name)

    def is_process(self, name: str) -> bool:
        """Whether `name:x` is a variable of a process."""
        return False

    def expand(self, formula: str) -> str:
        """The formula with the model's macros expanded."""
        return formula

    def check_atom(self, atom: str) -> None:
        """Raises `InputError` for an atom that the model cannot evaluate. It expands no macro.

        The error's place, if it has one, has a column within `atom`; the parser moves it.
        """
