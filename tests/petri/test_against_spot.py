"""Random nets. Their graphs are built here from the arcs, and Spot checks the formulas on those."""

import operator
from collections import Counter
from random import Random

import pytest

import lazymc
from lazymc.frontends.model import Query
from lazymc.graphs import components
from lazymc.load import load_text
from lazymc.ltl.terms import Op, apply, atom, substituted
from lazymc.oracles.random_formulas import Formulas
from lazymc.oracles.thresholds import thresholds
from lazymc.petri import space, survey
from lazymc.petri.reasoning import solver, state_equation
from tests.petri.nets import pnml, random_net

SIGNS = {"<=": operator.le, ">": operator.gt, "==": operator.eq, "!=": operator.ne}
MEMORY = 4 << 30
TECHNIQUES = [{}, {"prune": False}, {"reduce": False}, {"slice": False, "seed": 1}]


def enabled(inputs, marking):
    return all(marking[place] >= weight for place, weight in inputs.items())


def graph_of(marking, transitions):
    """Markings without `log`, and for each the numbers of its successors."""
    markings, numbers, edges = [marking], {tuple(marking.values()): 0}, []
    for source in markings:
        edges.append([])
        for inputs, outputs in transitions.values():
            if enabled(inputs, source):
                target = {p: n - inputs.get(p, 0) + outputs.get(p, 0) for p, n in source.items()}
                edges[-1].append(numbers.setdefault(tuple(target.values()), len(markings)))
                markings += [target] * (edges[-1][-1] == len(markings))
    return markings, edges


def random_atom(random, marking, transitions):
    """Its text, and the same as a function."""
    if random.random() < 0.4:
        names = random.sample([*transitions], random.choice([1, 1, 2]))
        return f"fireable({', '.join(names)})", lambda m: any(
            enabled(transitions[t][0], m) for t in names
        )
    left, right = (random.choices([*marking], k=random.choice(k)) for k in ([1, 1, 2], [0, 0, 1]))
    sign, number = random.choice([*SIGNS]), random.choice([0, 0, 1, 1, 2])
    text = f"{' + '.join(left)} {sign} {' + '.join([*right, str(number)])}"
    return text, lambda m: SIGNS[sign](sum(m[p] for p in left), number + sum(m[p] for p in right))


def spot_verdict(spot, edges, letters, formula):
    import buddy

    violations = spot.translate(f"!({formula})")
    graph = spot.make_twa_graph(violations.get_dict())
    variables = [graph.register_ap(name) for name in "abc"]
    graph.new_states(len(edges))
    for source, targets in enumerate(edges):
        letter = buddy.bddtrue
        for bit, variable in enumerate(variables):
            letter &= (buddy.bdd_ithvar if letters[source] >> bit & 1 else buddy.bdd_nithvar)(
                variable
            )
        for target in targets or [source]:
            graph.new_edge(source, target, letter)
    return "violated" if graph.intersects(violations) else "holds"


def finished(generator):
    try:
        while True:
            next(generator)
    except StopIteration as stop:
        return stop.value


def check_knowledge(knowledge, edges, letters):
    """It rules out no step that the net takes, and none that it can take for ever."""
    level, end = knowledge.levels - 1, knowledge.mask + 1
    steps = {(letters[s], letters[t]) for s, targets in enumerate(edges) for t in targets}
    steps |= {(letters[s], letters[s] | end) for s, targets in enumerate(edges) if not targets}
    for source, target in steps:
        assert target in knowledge.successors(source, level)
        assert finished(knowledge.may_step(source, target, level))
    for states in map(set, components(edges)):
        inner = {(letters[s], letters[t]) for s in states for t in edges[s] if t in states}
        assert finished(knowledge.recurring(inner, level)) == inner


def compare(spot, seed, counts):
    random = Random(seed)
    marking, transitions = random_net(random)
    markings, edges = graph_of(marking, transitions)
    atoms = dict(random_atom(random, marking, transitions) for _ in range(9))
    atoms = dict(list(atoms.items())[:3])
    letters = [sum(f(m) << bit for bit, f in enumerate(atoms.values())) for m in markings]
    formulas = Formulas(random, "abc"[: len(atoms)], stepping=random.random() < 0.4)
    formula = random.choice(
        [formulas.tree(random.randint(3, 9)), formulas.goal(), formulas.published()]
    )
    for _ in range(random.choice([0, 0, 0, 1, 2])):
        formula = apply(Op.NEXT, formula)
    expected = spot_verdict(spot, edges, letters, formula)
    text = str(substituted(formula, {atom(a): atom(b) for a, b in zip("abc", atoms, strict=False)}))
    model = load_text(pnml(marking, transitions), "net.pnml")
    check_knowledge(model.space(Query(tuple(atoms))).knowledge(), edges, letters)
    logs = any("log" in outputs for _, outputs in transitions.values())
    results = []
    for options in TECHNIQUES[: 2 if logs else None]:
        results.append(result := lazymc.check(model, text, max_memory=MEMORY, **options))
        assert result.verdict == expected, (seed, options)
    deadlock = lazymc.check(model, property="deadlock", max_memory=MEMORY)
    assert bool(deadlock) == all(edges), seed
    assert logs or lazymc.explore(model, max_memory=MEMORY).states == len(markings), seed

    stats = [result.stats for result in results]
    counts[expected] += 1
    counts["pruned by knowledge"] += any(guide.pruned_states for guide in stats[0].guides[1:])
    counts["stubborn sets"] += stats[1].reduction.startswith("on")
    counts["stubborn sets after a step"] += "after step" in stats[1].reduction
    counts["stubborn sets for deadlock"] += deadlock.stats.reduction.startswith("on")
    counts["sliced"] += stats[0].slicing.startswith("on")
    counts["found by a walk"] += any(each.found_by.endswith("walks") for each in stats)


@pytest.fixture
def counts(monkeypatch):
    """Also makes every technique start at once, and counts what the solver learns."""
    counts = Counter()

    def counted(owner, name, key):
        original = getattr(owner, name)

        def counting(*arguments):
            counts[key] += bool(found := original(*arguments))
            return found

        monkeypatch.setattr(owner, name, counting)

    counted(solver.Solver, "_add_trap", "traps")
    counted(solver.Solver, "_add_dead", "dead transitions")
    counted(state_equation.StateEquation, "_certified", "certificates")
    counted(space.NetSpace, "grown", "restarts with more bits")
    monkeypatch.setattr(space, "_WORTHWHILE", 1)
    monkeypatch.setattr(survey, "_STEPS", 2)
    with thresholds(eager=True):
        yield counts


SWEEPS = [pytest.param(range(k, k + 5000), marks=pytest.mark.sweep) for k in range(0, 20_000, 5000)]


@pytest.mark.parametrize("seeds", [range(200), *SWEEPS])
def test_verdicts_are_spots_with_each_technique_on_and_off(spot, counts, seeds):
    for seed in seeds:
        compare(spot, seed, counts)
    print(counts)
    assert min(counts.values()) > 0
    assert len(counts) == 12


@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (space, "sticky_transitions", lambda net, visible: ()),
        (space, "demand", lambda formula, atoms, *_: space.Demand((1 << len(atoms)) - 1, 0)),
        (solver, "marked_trap", lambda net, places, dead: {p for p in places if net.initial[p]}),
    ],
)
def test_a_planted_fault_is_caught(spot, counts, monkeypatch, owner, name, fault):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError):
        for seed in range(1500):
            compare(spot, seed, counts)
