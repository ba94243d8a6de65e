"""The parts of a property that can make it hold for a vacuous reason."""

from __future__ import annotations

from lazymc.ltl.terms import MATCHING, TRUE, Op, Term, apply, conjoin


def assumptions(term: Term) -> Term | None:
    """The left side of a top-level implication, if it is temporal; of `a -> (b -> c)`, `a & b`."""
    found = []
    while term.op is Op.IMPLIES:
        left, term = term.args
        found.append(left)
    assumed = conjoin(*found)
    return assumed if assumed.temporal else None


def triggers(term: Term) -> list[Term]:
    """The left sides of the implications that `term` demands, such as `req` in `G (req -> F ok)`.

    An implication that is itself assumed, or stands on either side of `<->`, demands nothing.
    The left sides that `assumptions` returns are not among them.
    """
    if assumptions(term):
        while term.op is Op.IMPLIES:
            term = term.args[1]
    found: dict[Term, None] = {}
    seen, todo = set(), [(term, True)]
    while todo:
        item, positive = signed = todo.pop()
        if signed in seen or item.op in (Op.EQUIV, Op.XOR):
            continue
        seen.add(signed)
        if item.op is Op.IMPLIES:
            if positive:
                found[item.args[0]] = None
            todo += [(item.args[1], positive), (item.args[0], not positive)]
        elif item.op in MATCHING:
            if positive and item.op is Op.EVERY_MATCH:
                found[apply(Op.SOME_MATCH, item.args[0], TRUE)] = None
            todo += [(arg, positive) for arg in item.args[1:]]
        else:
            todo += [(arg, positive != (item.op is Op.NOT)) for arg in reversed(item.args)]
    return list(found)


def invariant_literals(term: Term) -> set[tuple[str, bool]]:
    """The atoms to which `term` plainly gives one value for good, as `G (a & !b)` does to both."""
    found = set()
    seen, todo = set(), [(term, True, False)]
    while todo:
        item, positive, lasting = signed = todo.pop()
        if signed in seen:
            continue
        seen.add(signed)
        if item.op is Op.ATOM and lasting:
            found.add((item.text, positive))
        elif item.op is Op.NOT:
            todo.append((item.args[0], not positive, lasting))
        elif item.op is (Op.ALWAYS if positive else Op.EVENTUALLY):
            todo.append((item.args[0], positive, True))
        elif item.op is (Op.AND if positive else Op.OR):
            todo += [(arg, positive, lasting) for arg in item.args]
        elif item.op is Op.IMPLIES and positive and not lasting:
            todo.append((item.args[1], positive, lasting))
    return found
