"""The intermediate representation (IR) of a program, and the lowering to it."""

from lazymc.promela.ir.program import *  # noqa: F403
