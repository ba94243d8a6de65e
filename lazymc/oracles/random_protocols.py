"""Random Promela protocols: communicating state machines that keep running.

`random_promela` covers the language, and most of its programs end soon. These use few constructs
and have many interleavings and private steps, which is where reduction, guides, fairness and
threads do their work. They are laid out in the same way, one statement a line.
"""

from __future__ import annotations

from random import Random

from lazymc.oracles.random_promela import RandomProgram

# All but the first are true wherever they have a value, so a guide is tempted to prune.
_FAULTY_ATOMS = ("a[x + p + q] == 0", "2 / (2 - x) <= 2", "1 / (1 - q) <= 1", "a[p + 1] <= 1")


def random_protocol(random: Random, *, faults: bool, remote: bool = False) -> RandomProgram:
    """With `faults`, an index or a divisor may go wrong, in a step or in an atom.

    With `remote`, jumps have labels, and a receive may match on where its sender stands.
    """
    faulty_atom = faults and random.random() < 0.5
    faulty_steps = faults and (not faulty_atom or random.random() < 0.3)
    names = "PQR"[: random.choice([2, 3])]
    capacity = random.choice([None, 0, 1, 1, 2])
    lines = ["byte x;", "bit a[2];", *(f"bit {name.lower()};" for name in names)]
    atoms = [f"x == {random.randrange(3)}", "a[1] == 1", *(f"{n.lower()} == 1" for n in names)]
    if capacity is not None:
        lines.append(f"chan c = [{capacity}] of {{ bit }};")
    atoms += ["len(c) > 0"] * bool(capacity)
    places = {
        name: [f"{name.lower()}{index}" for index in range(random.randint(1, 3))] for name in names
    }
    extra: dict[str, list[str]] = {}
    jumps: list[str] = []
    if remote and random.random() < 0.45:
        extra = _rendezvous(random, places)
        lines += ["chan meet = [0] of { bit };", "bit met;"]
    elif remote and random.random() < 0.5:
        extra, jumps = _escape(random, places), ["P[0]@jump"]
        lines.append("bit met;")
    for pid, name in enumerate(names):
        machine = _Machine(random, name, names, capacity is not None, faulty_steps)
        lines += machine.lines(places[name], extra, labelled_jumps=remote)
        jumps += [f"{name}[{pid}]@{label}" for label in machine.jumps]
        atoms += [f"{name}[{pid}]@{place}" for place in places[name][1:]]
    atoms = random.sample(atoms, random.randint(2, 3))
    if faulty_atom:
        atoms[0] = random.choice(_FAULTY_ATOMS)
    if extra:
        atoms[1:] = ["met == 0"]
    atoms += jumps[:2]
    return RandomProgram("\n".join(lines) + "\n", tuple(atoms))


def _rendezvous(random: Random, places: dict[str, list[str]]) -> dict[str, list[str]]:
    """One more option for a place of P and one of Q. Its match depends on P having moved."""
    source, receiver = random.choice(places["P"]), random.choice(places["Q"])
    target = random.choice([place for place in places["P"] if place != source] or ["end"])
    pattern = f"eval(P[0]@{random.choice([source, target])})"
    return {
        source: [f"meet!{random.choice('01k')};", f"goto {target};"],
        receiver: [f"meet?{pattern};", "met = 1;", f"goto {random.choice(places['Q'])};"],
    }


def _escape(random: Random, places: dict[str, list[str]]) -> dict[str, list[str]]:
    """One more option for a place of P. Its escape can be taken only if the jump is a step."""
    jump = f"goto {random.choice(places['P'])};"
    main, escape = ["  k = 1;", f"  jump: {jump}"], ["  k == 1;", "  met = 1;"]
    return {random.choice(places["P"]): ["k = 0;", "{", *main, "} unless {", *escape, "};", jump]}


class _Machine:
    def __init__(self, random: Random, name: str, names: str, channel: bool, faults: bool) -> None:
        self._random = random
        self._name = name
        self.jumps: list[str] = []
        """The labels that are on a `goto`."""
        own, other = name.lower(), random.choice(names.replace(name, "")).lower()
        guards = ["k == 0", "k == 1", f"{own} == 0", f"{other} == 0", f"{other} == {own}"]
        guards += ["x == 0", "x != 1", "x < 2", "a[k] == 0", "timeout"]
        effects = ["k = 1 - k", "k = 0", "k = 1", f"{own} = 1 - {own}", f"{own} = 0", f"{own} = k"]
        effects += ["x = (x + 1) % 3", "x = 0", "x = k", f"k = {other}", "a[k] = 1 - a[k]"]
        effects += [f"assert(x < 2 || {other} == 0)"]
        # Each machine draws on a few of them, so that many pairs of steps are independent.
        self._guards = random.sample(guards, 3)
        self._effects = random.sample(effects, 4) + effects[:2]
        if channel:
            sends, receives = ["c!k", "c!1"], ["c?k", "c?1", "c?_"]
            roles = [sends, receives] if name == "P" else [receives, sends]
            self._guards += random.choice([roles[0], roles[0], roles[0] + roles[1]])
        if faults:
            risky = ["k = a[x + k]", f"k = 1 / (1 - {other})", "k = a[k + 1]", f"k = 1 / {other}"]
            self._effects += random.sample(risky, 2)

    def lines(
        self, places: list[str], extra: dict[str, list[str]], *, labelled_jumps: bool
    ) -> list[str]:
        """`extra` has one more option for some of the places."""
        random = self._random
        lines = [f"active proctype {self._name}() {{", "  bit k;"]
        for index, place in enumerate(places):
            # The first option leads on, so that every place can be reached.
            targets = [places[index + 1] if index + 1 < len(places) else random.choice(places)]
            targets += random.choices([*places, "end"], k=random.choice([0, 1, 1, 2]))
            lines.append(f"  {place}: if")
            for target in targets:
                lines += ["    ::", *(f"      {line}" for line in self._step())]
                label = ""
                if labelled_jumps and random.random() < 0.3:
                    self.jumps.append(f"jump{len(self.jumps)}")
                    label = f"{self.jumps[-1]}: "
                lines.append(f"      {label}goto {target};")
            if place in extra:
                lines += ["    ::", *(f"      {line}" for line in extra[place])]
            lines.append("  fi;")
        return [*lines, "  end: skip;" if random.random() < 0.5 else "  end: false;", "}"]

    def _step(self) -> list[str]:
        random = self._random
        guard = [random.choice(self._guards)] * (random.random() < 0.45)
        effects = random.choices(self._effects, k=random.randint(1 - len(guard), 2))
        block = random.choice(["", "", "atomic", "d_step"])
        if block == "atomic" and random.random() < 0.2:
            effects.append(random.choice(self._guards))
        lines = [f"{statement};" for statement in guard + effects]
        if not block or (block == "d_step" and lines[0].startswith(("c!", "c?"))):
            return lines
        return [f"{block} {{", *(f"  {line}" for line in lines), "};"]
