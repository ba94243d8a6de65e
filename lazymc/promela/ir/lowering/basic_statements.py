"""Lowers an assignment, guard, send or other basic statement to an `ir.Statement` and its
*effects*: the assignments or assertions that follow it in the same step.

`p = run P()` becomes a `Run`, with the effect `p = _nr_pr - 1`.
"""

from __future__ import annotations

from dataclasses import field

from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.ir.lowering.resolver import Resolver, embedded_c
from lazymc.promela.ir.queries import may_fault
from lazymc.promela.syntax import tree as syntax

SKIP = ir.Guard(ir.Const(1))
Lowered = tuple[ir.Statement, tuple[ir.Assign | ir.Assert, ...]]
"""A statement and its effects, as in `ir.Transition`."""


@immutable
class _RunHoister(Resolver):
    """Hoists the `run` out of an expression, so that it can be executed first."""

    runs: list[syntax.Run] = field(default_factory=list)

    def run_value(self, tree: syntax.Run) -> ir.Expr:
        if self.runs:
            raise tree.token.error("a statement can have only one 'run'")
        self.runs.append(tree)
        return ir.Binary("-", ir.Builtin("_nr_pr"), ir.Const(1))


def lower_basic(tree: syntax.Basic, names: Resolver) -> Lowered:
    operator, operands = tree.operator, tree.operands
    if operator in ("", "=", "assert", "printf") and any(map(_has_run, operands)):
        return _with_run(tree, names)
    statement = _statement(tree, names)
    if isinstance(statement, ir.Print):
        return statement, tuple(ir.Assign(None, a) for a in statement.arguments if may_fault(a))
    return statement, ()


def _has_run(tree: syntax.Expression) -> bool:
    """Whether the expression has a `run` outside `&&`, `||` and `->`, so that it always runs."""
    pending = [tree]
    while pending:
        tree = pending.pop()
        if isinstance(tree, syntax.Run):
            return True
        if isinstance(tree, syntax.Operation) and tree.operator not in ("&&", "||", "->"):
            pending += tree.operands
    return False


def _with_run(tree: syntax.Basic, names: Resolver) -> Lowered:
    last = tree.operands[-1]
    if not tree.operator and isinstance(last, syntax.Run):
        return _run(last, names), ()
    hoister = _RunHoister(**vars(names))
    effect = _statement(tree, hoister)
    if isinstance(effect, ir.Print):
        return _run(hoister.runs[0], names), ()
    if not isinstance(effect, ir.Assign | ir.Assert):
        raise tree.token.error("'run' cannot be part of a condition", "write: variable = run ...")
    return _run(hoister.runs[0], names), (effect,)


def _run(tree: syntax.Run, names: Resolver) -> ir.Run:
    proctype = names.proctype(tree.token)
    arguments = names.values(tree.arguments)
    if len(arguments) != len(proctype.parameters):
        wanted = len(proctype.parameters)
        raise tree.token.error(f"{tree.token} takes {wanted} values, but is given {len(arguments)}")
    return ir.Run(proctype.number, arguments, priority(tree.priority, names))


def priority(tree: syntax.Expression | None, names: Resolver) -> int:
    return 1 if tree is None else names.constant(tree, "a priority", 1, 255)


def _statement(tree: syntax.Basic, names: Resolver) -> ir.Statement:
    operator, operands = tree.operator, tree.operands
    match operator:
        case "":
            return ir.Guard(names.value(operands[0]))
        case "=":
            return _assignment(operands[0], names.value(operands[1]), names)
        case "else":
            return ir.Else()
        case "assert":
            return ir.Assert(names.value(operands[0]))
        case "printf":
            return ir.Print(tree.format, names.values(operands))
        case "printm":
            return ir.Print("%e", names.values(operands))
        case "set_priority":
            return ir.SetPriority(names.value(operands[0]), names.value(operands[1]))
        case "!" | "!!":
            return ir.Send(names.channel(operands[0]), names.values(operands[1:]), operator == "!!")
        case "?" | "??" | "?<" | "??<":
            channel = names.channel(operands[0])
            pattern, targets = names.pattern(operands[1:])
            return ir.Receive(channel, pattern, targets, "??" in operator, "<" in operator)
        case "c_code":
            raise embedded_c(tree.token)
    return SKIP


def _assignment(target: syntax.Expression, value: ir.Expr, names: Resolver) -> ir.Statement:
    assert isinstance(target, syntax.Name)
    if target.token.text == "_":
        return ir.Assign(None, value)
    if target.token.text == "_priority":
        return ir.SetPriority(ir.Builtin("_pid"), value)
    cell = names.cell(target)
    names.check_fits(target.token, value, cell.variable)
    return ir.Assign(cell, value)
