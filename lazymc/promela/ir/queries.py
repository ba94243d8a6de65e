"""Questions about the IR's expressions and statements: their parts, and if they block or fault."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from lazymc.promela import ir

_OPPOSITES = {("<", ">="), (">", "<="), ("==", "!="), (">=", "<"), ("<=", ">"), ("!=", "==")}
_INTROSPECTION = (ir.FirstPid, ir.At, ir.Remote, ir.ProcessQuery, ir.Enabled)


def operands(expr: ir.Expr) -> tuple[ir.Expr, ...]:
    match expr:
        case ir.Ref():
            return expr.indices
        case ir.Binary():
            return expr.left, expr.right
        case ir.Conditional():
            return expr.condition, expr.then, expr.otherwise
        case ir.ChannelQuery():
            return (expr.channel,)
        case ir.Poll():
            return (expr.channel, *filter(None, expr.pattern))
        case ir.At() | ir.ProcessQuery() | ir.Enabled():
            return (expr.pid,)
        case ir.Remote():
            return (expr.pid, *expr.ref.indices)
    return ()


def subexpressions(exprs: Iterable[ir.Expr]) -> list[ir.Expr]:
    """`exprs` and everything in them. The `ref` of a `Remote` is not an expression of its own."""
    found = list(exprs)
    for expr in found:
        if type(expr) is not ir.Const:
            found += operands(expr)
    return found


def targets(statement: ir.Statement) -> tuple[ir.Ref, ...]:
    """The cells of its own process, or global, that a statement other than a `DStep` stores to."""
    if isinstance(statement, ir.Assign) and statement.target:
        return (statement.target,)
    if isinstance(statement, ir.Receive):
        return tuple(filter(None, statement.targets))
    return ()


def evaluated(statement: ir.Statement) -> tuple[ir.Expr, ...]:
    """The expressions that a statement other than a `DStep` evaluates."""
    indices = [index for target in targets(statement) for index in target.indices]
    match statement:
        case ir.Guard() | ir.Assert():
            return (statement.condition,)
        case ir.Assign():
            return (statement.value, *indices)
        case ir.Send():
            return (statement.channel, *statement.values)
        case ir.Receive():
            return (statement.channel, *filter(None, statement.pattern), *indices)
        case ir.Run():
            return statement.arguments
        case ir.SetPriority():
            return statement.pid, statement.value
    return ()


def statements(transition: ir.Transition) -> Iterator[ir.Statement]:
    """All that a transition may run, with a `DStep` opened up."""
    if isinstance(transition.statement, ir.DStep):
        for location in transition.statement.body:
            for inner in location.transitions:
                yield inner.statement
                yield from inner.effects
    else:
        yield transition.statement
    yield from transition.effects


def openers(transition: ir.Transition) -> tuple[ir.Transition, ...]:
    """The transitions whose statements decide whether this one is executable."""
    statement = transition.statement
    return statement.body[0].transitions if isinstance(statement, ir.DStep) else (transition,)


def introspects(expr: ir.Expr) -> bool:
    """Whether `expr` itself looks at more than variables, channels and the running pid."""
    return isinstance(expr, _INTROSPECTION) or (
        isinstance(expr, ir.Builtin) and expr.name != "_pid"
    )


def conjuncts(expr: ir.Expr, holds: bool) -> list[tuple[ir.Expr, bool]]:
    """The truth values that together say that `expr` has the truth value `holds`, in order."""
    if isinstance(expr, ir.Binary) and expr.operator == ("&&" if holds else "||"):
        return conjuncts(expr.left, holds) + conjuncts(expr.right, holds)
    if isinstance(expr, ir.Binary) and expr.operator == "==" and expr.right == ir.Const(0):
        return conjuncts(expr.left, not holds)
    return [(expr, holds)]


def never_blocks(statement: ir.Statement) -> bool:
    if isinstance(statement, ir.Guard):
        return isinstance(statement.condition, ir.Const) and statement.condition.value != 0
    return isinstance(statement, ir.Assign | ir.Assert | ir.Print | ir.Run | ir.SetPriority)


def may_block(location: ir.Location) -> bool:
    """False only if one of the location's transitions is executable in every state."""
    tests = set()
    for transition in location.transitions:
        match transition.statement:
            case ir.Guard(ir.Const(value)) if value:
                return False
            case ir.Guard(ir.Binary(operator, left, right)):
                tests.add((operator, left, right))
            case ir.DStep(body):
                if not may_block(body[0]):
                    return False
            case ir.Else() | ir.Assign() | ir.Assert() | ir.Print() | ir.Run():
                return False
    return not any((a, b) in _OPPOSITES and x == y for a, *x in tests for b, *y in tests)


def is_straight(statement: ir.Statement) -> bool:
    """Whether it is straight-line code: true of all but a `DStep` with a branch or a loop."""
    body = statement.body if isinstance(statement, ir.DStep) else ()
    return all([t.target for t in at.transitions] == [k + 1] for k, at in enumerate(body))


def has_fallback(choices: Sequence[ir.Transition]) -> bool:
    """Whether one of them is executable only while others are not."""
    ranks = {choice.rank for choice in choices}
    return len(ranks) > 1 or any(isinstance(choice.statement, ir.Else) for choice in choices)


def may_fault(value: ir.Expr) -> bool:
    """False only if evaluating it never faults."""
    if isinstance(value, ir.Binary):
        divides = value.operator in "/%" and not _is_within(value.right, 1, 1 << 31)
        return divides or may_fault(value.left) or may_fault(value.right)
    if isinstance(value, ir.Ref):
        bounds = zip(value.indices, value.variable.shape, strict=True)
        return not all(_is_within(index, 0, length) for index, length in bounds)
    return not isinstance(value, ir.Const | ir.Builtin)


def _is_within(value: ir.Expr, low: int, end: int) -> bool:
    return isinstance(value, ir.Const) and low <= value.value < end
