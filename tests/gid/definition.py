"""Section 2 of the paper, word for word and slowly, and random traces to try it on."""

from itertools import combinations

from hypothesis import strategies as st


def reachable(edges, start):
    seen, work = {start}, [start]
    while work:
        state = work.pop()
        fresh = {v for u, v in edges if u == state} - seen
        seen |= fresh
        work += fresh
    return seen


def classify(updates, also_terminal=()):
    """The status of each state that the updates name."""
    edges = {update[1:3] for update in updates if update[0] == "E"}
    terminal = {update[1] for update in updates if update[0] == "T"} | set(also_terminal)
    closed = {update[1] for update in updates if update[0] == "C"}
    statuses = {}
    for state in {state for update in updates for state in update[1:3]}:
        reached = reachable(edges, state)
        if reached & terminal:
            statuses[state] = "live"
        elif reached <= closed:
            statuses[state] = "dead"
        else:
            statuses[state] = "unknown" if state in closed else "open"
    return statuses


def events(updates):
    """For each update, the states that are live, and dead, for the first time after it."""
    before = {}
    for length in range(1, len(updates) + 1):
        after = classify(updates[:length])
        new = sorted(state for state in after if before.get(state) != after[state])
        yield tuple([state for state in new if after[state] == kind] for kind in ("live", "dead"))
        before = after


def on_accepting_cycles(updates, acceptance):
    """Tries every set of marks as the set that a cycle shows."""
    edges = [update[1:] for update in updates if update[0] == "E"]
    bits = [1 << n for n in range(acceptance.width) if any(m >> n & 1 for _, _, m in edges)]
    others = -1 << acceptance.width
    found = set()
    for size in range(len(bits) + 1):
        for allowed in map(sum, combinations(bits, size)):
            usable = [edge for edge in edges if not edge[2] & ~(allowed | others)]
            ends = {edge[:2] for edge in usable}
            reach = {state: reachable(ends, state) for edge in ends for state in edge}
            for state in reach:
                inner = [m for u, v, m in usable if u in reach[state] and state in reach[v]]
                shown = sum(bit for bit in bits if any(marks & bit for marks in inner))
                if inner and acceptance.accepts(shown):
                    found.add(state)
    return found


def sorted_events(found):
    return sorted(found.live), sorted(found.dead)


def random_trace(rng, states, *, terminals=0.03, marks=()):
    """Valid updates in any order; few terminals, since they make everything else moot."""
    updates, unclosed = [], list(range(states))
    edges_per_close = rng.choice([1, 1.5, 2, 3])
    reach = rng.choice([2, 5, states])
    while len(unclosed) > rng.choice([0, 0, 0, 1]):
        state = rng.choice(unclosed)
        if rng.random() < terminals:
            updates.append(("T", state))
        elif rng.random() < 1 / (1 + edges_per_close) and rng.random() < 0.8:
            updates.append(("C", state))
            unclosed.remove(state)
        else:
            edge = ("E", state, (state + rng.randint(-reach, reach)) % states)
            updates.append((*edge, rng.choice(marks)) if marks else edge)
    return updates


def random_graph(rng, states, marks=(0,)):
    """For each state, its edges as (target, marks)."""
    return [
        [(rng.randrange(states), rng.choice(marks)) for _ in range(rng.choice([0, 1, 1, 2, 2, 3]))]
        for _ in range(states)
    ]


def explore(gid, graph, terminal=()):
    """Expands in the guided order from each state in turn. Yields each update and its events."""
    for start in range(len(graph)):
        while (state := gid.root(start)) is not None:
            updates = [("E", state, *edge) for edge in graph[state]]
            for update in [*updates, *[("T", state)] * (state in terminal), ("C", state)]:
                yield update, gid.update([update])


randoms = st.randoms(use_true_random=True)


@st.composite
def traces(draw):
    """Chosen update by update, so that a failure shrinks."""
    state = st.integers(0, draw(st.integers(0, 7)))
    kinds = st.sampled_from("EEEEEEEEECCCCCT")
    closed, updates = set(), []
    for kind, u, v in draw(st.lists(st.tuples(kinds, state, state), max_size=40)):
        if kind == "C" or u not in closed:
            updates.append(("E", u, v) if kind == "E" else (kind, u))
        if kind == "C":
            closed.add(u)
    return updates
