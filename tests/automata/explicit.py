"""Any of our automata as one of Spot's, by trying every letter."""


def to_spot(spot, automaton, limit=3000):
    """None if it has more than `limit` states."""
    acceptance, count = automaton.acceptance, len(automaton.atoms)

    def members(marks):
        return [i for i in range(acceptance.width) if marks >> i & 1]

    clauses = [f"Inf({i})" for i in members(acceptance.inf)]
    for request, response in acceptance.pairs:
        calm = "&".join(f"Fin({i})" for i in members(request)) or "t"
        clauses.append("(" + "|".join([calm, *(f"Inf({i})" for i in members(response))]) + ")")
    order = list(dict.fromkeys(automaton.initial))
    numbers = {state: i for i, state in enumerate(order)}
    lines = ["HOA: v1", *(f"Start: {i}" for i in range(len(order)))]
    lines.append(f"AP: {count} " + " ".join(f'"{name}"' for name in automaton.atoms))
    lines += [f"Acceptance: {acceptance.width} " + ("&".join(clauses) or "t"), "--BODY--"]
    for state in order:
        if len(order) > limit:
            return None
        lines.append(f"State: {numbers[state]}")
        for letter in range(1 << count):
            label = "&".join("!" * (~letter >> i & 1) + str(i) for i in range(count)) or "t"
            for target, marks in automaton.step(state, letter):
                if target not in numbers:
                    numbers[target] = len(order)
                    order.append(target)
                sets = " ".join(map(str, members(marks)))
                lines.append(f"[{label}] {numbers[target]} {{{sets}}}")
    result = spot.automaton("\n".join([*lines, "--END--\n"]))
    result.merge_edges()
    return result


def same_language(spot, term, positive, negative):
    """Whether two of Spot's automata accept what `term` does and does not.

    Together they cover every word if neither loses one; that is tested by complementing only
    where it is cheap, and otherwise left to the tests on lassos.
    """
    formula = spot.formula(str(term))
    if positive.intersects(spot.translate(spot.formula.Not(formula), "low", "any")):
        return False
    if negative.intersects(spot.translate(formula, "low", "any")):
        return False
    small = [a for a in (positive, negative) if a.num_states() <= 8 and a.num_sets() <= 4]
    other = {id(positive): formula, id(negative): spot.formula.Not(formula)}
    return all(spot.contains(automaton, other[id(automaton)]) for automaton in small)


def accepts(automaton, prefix, cycle):
    """Whether `automaton` accepts a lasso, by refining the components of their product."""
    steps = [*prefix, *cycle]
    letters = [sum((name in s) << i for i, name in enumerate(automaton.atoms)) for s in steps]
    order = [(0, state) for state in automaton.initial]
    seen, edges = set(order), []
    for source in order:
        position, state = source
        following = position + 1 if position + 1 < len(steps) else len(prefix)
        for target, marks in automaton.step(state, letters[position]):
            edges.append((source, (following, target), marks))
            if (following, target) not in seen:
                seen.add((following, target))
                order.append((following, target))
    return has_accepting_cycle(edges, automaton.acceptance)


def has_accepting_cycle(edges, acceptance):
    forward, backward = {}, {}
    for source, target, _ in edges:
        forward.setdefault(source, []).append(target)
        backward.setdefault(target, []).append(source)
    left = set(forward)
    while left:
        pivot = left.pop()
        component = _reach(pivot, forward, left) & _reach(pivot, backward, left)
        left -= component
        inner = [edge for edge in edges if edge[0] in component and edge[1] in component]
        marks = 0
        for edge in inner:
            marks |= edge[2]
        if inner and marks & acceptance.inf == acceptance.inf:
            bad = acceptance.unanswered(marks)
            if not bad or has_accepting_cycle([e for e in inner if not e[2] & bad], acceptance):
                return True
    return False


def _reach(start, edges, within):
    seen, todo = {start}, [start]
    while todo:
        fresh = (within & set(edges.get(todo.pop(), ()))) - seen
        seen |= fresh
        todo += fresh
    return seen
