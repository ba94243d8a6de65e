"""Nets for tests: as short text, as PNML, and at random."""

import re
from xml.sax.saxutils import quoteattr

from lazymc.load import load_text

HEAD = '<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet">'


def pnml(marking, transitions):
    """`transitions` maps each id to its inputs and its outputs, which map places to weights."""
    places = {**{p: 0 for arcs in transitions.values() for side in arcs for p in side}, **marking}
    parts = [
        f"<place id={quoteattr(p)}><initialMarking><text>{n}</text></initialMarking></place>"
        for p, n in places.items()
    ]
    for name, (inputs, outputs) in transitions.items():
        parts.append(f"<transition id={quoteattr(name)}/>")
        arcs = [(p, name, w) for p, w in inputs.items()] + [
            (name, p, w) for p, w in outputs.items()
        ]
        parts += [
            f"<arc source={quoteattr(a)} target={quoteattr(b)}>"
            f"<inscription><text>{w}</text></inscription></arc>"
            for a, b, w in arcs
        ]
    return "\n".join([HEAD, '<page id="page">', *parts, "</page></net></pnml>"])


def net(marking, *rules):
    """Each rule is like `t: a 2*b -> c`."""

    def side(text):
        return {p: int(w or 1) for w, p in re.findall(r"(?:(\d+)\*)?(\S+)", text)}

    named = (rule.split(":") for rule in rules)
    transitions = {name: tuple(map(side, rule.split("->"))) for name, rule in named}
    return load_text(pnml(marking, transitions), "net.pnml")


def random_net(random):
    """A marking and transitions. Only the place `log`, which nothing reads, may be unbounded."""
    marking, transitions = random.choice([_processes, _processes, _tangle])(random)
    if random.random() < 0.3:
        random.choice(transitions)[1]["log"] = 1
    return marking, {f"t{k}": arcs for k, arcs in enumerate(transitions)}


def _processes(random):
    """State machines that synchronise, read each other's states and share a resource."""
    marking, transitions, machines = {"r": random.randint(0, 2)}, [], []
    for machine in range(random.randint(2, 4)):
        states = [f"p{machine}_{k}" for k in range(random.randint(2, 4))]
        marking |= dict.fromkeys(states, 0) | {states[0]: random.choice([1, 1, 1, 2])}
        machines.append(states)
    for states in machines:
        moves = list(zip(states, states[1:] + states[:1] * (random.random() < 0.7), strict=False))
        moves += [tuple(random.choices(states, k=2))] * (random.random() < 0.4)
        for source, target in moves:
            inputs, outputs, kind = {source: 1}, {target: 1}, random.random()
            other = random.choice([each for each in machines if each is not states])
            if kind < 0.25:
                inputs[read := random.choice(other)] = 1
                outputs[read if kind < 0.15 else random.choice(other)] = 1
            elif kind < 0.35:
                inputs["r"] = 1
            transitions.append((inputs, outputs))
    return marking, transitions


def _tangle(random):
    """Any arcs, with weights. A weighted sum of the tokens never grows."""
    sizes = {f"p{k}": random.choice([1, 1, 1, 2]) for k in range(random.randint(2, 6))}
    marking, transitions = {place: random.choice([0, 0, 1, 1, 2, 3]) for place in sizes}, []
    while len(transitions) < len(sizes) + 1:
        inputs, outputs = (
            {p: random.choice([1, 1, 1, 2]) for p in random.sample([*sizes], random.choice(counts))}
            for counts in ([0, *[1] * 9, *[2] * 9], [0, 1, 1, 1, 2, 2])
        )
        taken, given = (sum(sizes[p] * w for p, w in side.items()) for side in (inputs, outputs))
        if given == taken or (given < taken and random.random() < 0.3):
            transitions.append((inputs, outputs))
    return marking, transitions
