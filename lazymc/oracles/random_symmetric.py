"""Random Promela programs with identical processes, and some that one small change sets apart.

Nothing here says which permutations are sound: the oracles judge on the plain model. The layout is
that of `random_promela`, one statement a line, so that a program can be shrunk.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import Literal, NamedTuple, get_args

Lines = list[str]
Change = Literal[
    "order",
    "arithmetic",
    "one literal",
    "a missing term",
    "a narrow variable",
    "a sorted send",
    "a scan",
    "a remote variable",
    "_nr_pr",
]
_DATA = ("flags", "flags", "links", "matrix", "local array", "queue", "queue", "count")
_MAILBOXES = ("global channels", "init's channels", "own channels")


class SymmetricProgram(NamedTuple):
    text: str
    atoms: tuple[str, ...]
    each: tuple[str, ...]
    """One condition for each member of the first group."""
    change: Change | None
    ending: tuple[str, ...]
    """The proctypes of the groups whose members can end."""
    pids: range
    """Of the first group."""


def random_symmetric(random: Random, *, faults: bool) -> SymmetricProgram:
    """With `faults`, the value for "nobody" may be used as an index."""
    change = random.choice(get_args(Change)) if random.random() < 0.4 else None
    started, two = random.random() < 0.5, random.random() < 0.15
    server_first = started or random.random() < 0.4
    size = 2 if two else random.choice([2, 2, 3])
    groups = [_Group(random, "P", size, int(server_first), started, change, faults, small=two)]
    if two:
        groups.append(_Group(random, "Q", 2, server_first + 2, started, None, faults, small=True))
        groups[1].steps.append(groups[0].visit())
    first = groups[0]
    bodies = [line for group in groups for line in group.proctype()]
    server = _server(random, groups, started)
    lines = ["byte x;", *(line for group in groups for line in group.shared)]
    lines += server + bodies if server_first and not started else bodies + server
    atoms = [*random.sample(first.atoms, 2), "x == 1" if change else random.choice(first.atoms)]
    atoms[1:2] = [random.choice(groups[-1].atoms)]
    each = random.choice(first.families)
    atoms += random.sample(each, random.choice([0, 0, 0, 0, 1, 1, 2]))
    ending = tuple(group.name for group in groups if group.ends)
    text, pids = "\n".join(lines) + "\n", range(first.first_pid, first.first_pid + size)
    return SymmetricProgram(text, tuple(atoms), tuple(each), change, ending, pids)


def _server(random: Random, groups: Sequence[_Group], started: bool) -> Lines:
    """`init`, which sets things up, starts the members, and then serves them or waits for them."""
    body = [f"{random.choice(group.start_up)};" for group in groups if random.random() < 0.3]
    if started:
        body += [line for group in groups for line in group.runs()]
    if body and random.random() < 0.75:
        body = _block("atomic", body)
    options = [step for group in groups for step in group.services]
    if any(group.ends for group in groups) and not options:
        wait = f"_nr_pr == {groups[0].first_pid or 1};"
        body += [random.choice([wait, wait, "timeout;"]), random.choice(groups[0].checks), "x = 2;"]
    elif options or random.random() < 0.3:
        options += [random.choice(groups[0].supervision)] * (not options or random.random() < 0.3)
        body += _choice("end: do", options, "od;")
    declared = ["byte k;", *(line for group in groups for line in group.of_init)]
    return ["init {", *_indent([*declared, *(body or ["end: false;"])]), "}"]


def _indent(lines: Iterable[str]) -> Lines:
    return [f"  {line}" for line in lines]


def _block(keyword: str, lines: Lines) -> Lines:
    return [f"{keyword} {{", *_indent(lines), "};"]


def _choice(opening: str, options: Iterable[Lines], closing: str = "fi;") -> Lines:
    lines = (line for option in options for line in ("::", *_indent(option)))
    return [opening, *_indent(lines), closing]


def _lines(*statements: str) -> Lines:
    return [f"{statement};" for statement in statements]


def _atomic(*statements: str) -> Lines:
    return _block("atomic", _lines(*statements))


def _if(condition: str, *statements: str) -> Lines:
    return _block("atomic", _choice("if", [_lines(condition, *statements), ["else;"]]))


class _Group:
    """The instances of one proctype, and the data that holds their identities."""

    def __init__(
        self,
        random: Random,
        name: str,
        size: int,
        first_pid: int,
        started: bool,
        change: Change | None,
        faults: bool,
        *,
        small: bool,
    ) -> None:
        self._random, self._started, self._faults, self._change = random, started, faults, change
        self.name, self.first_pid, self._small = name, first_pid, small
        self._pids = range(first_pid, first_pid + size)
        self.ends = change == "_nr_pr" or random.random() < 0.35
        self.shared: Lines = []
        self.of_init: Lines = []
        self._locals: Lines = []
        self._parameters: Lines = []
        self.services: list[Lines] = []
        """Options of `init` that the members wait for."""
        self.steps: list[Lines] = []
        """What a member does, in any order."""
        self._name_members()
        self._add_owner()
        data = random.sample(_DATA, 1 if small or size > 2 else random.choice([1, 1, 2]))
        if small and random.random() < 0.6:
            data = []
        elif random.random() < 0.3:
            data[0] = random.choice([each for each in _MAILBOXES if started or "init" not in each])
        if change in ("a missing term", "a scan"):
            data[:1] = ["flags"]
        for each in dict.fromkeys(data):
            self._add(each)
        if change:
            self.steps.append(self._asymmetric_step(change))

    def _name_members(self) -> None:
        random, first, size = self._random, self.first_pid, len(self._pids)
        ways = [("_pid", first), (f"_pid - {first}", 0), ("_pid + 1", first + 1), ("self", first)]
        ways += [("me", 0), ("me", 0), ("me", 1)] * self._started
        self._me, low = random.choice(ways)
        self._ids = range(low, low + size)
        self._locals += ["byte self = _pid;"] * (self._me == "self")
        self._parameters += ["byte me"] * (self._me == "me")
        self._nobody = random.choice([255, low + size, -1, low - 1])
        self._type = "short" if self._nobody < 0 else "byte"
        self._shift = random.choice([0, low])
        self._length = low + size - self._shift

    def _at(self, identity: str | int) -> str:
        """The index that belongs to an identity."""
        if isinstance(identity, int):
            return str(identity - self._shift)
        return f"{identity} - {self._shift}" if self._shift else identity

    def _with_owner(self, *statements: str) -> Lines:
        if self._faults and self._random.random() < 0.5:
            return _lines(*statements)
        return _if(f"{self._owner} != {self._nobody}", *statements)

    def _add_owner(self) -> None:
        random, me, nobody, kind = self._random, self._me, self._nobody, self._type
        self._owner = owner = f"owner{self.name}"
        initial = random.choice([nobody, nobody, nobody, random.choice(self._ids)])
        self.shared.append(f"{kind} {owner} = {initial};")
        self._locals.append(f"{kind} k = {nobody};")
        somebody = f"{owner} < {self._ids.stop}" if nobody > 0 else f"{owner} >= {self._ids[0]}"
        anybody = _choice("if", [_lines(f"{owner} = {each}") for each in self._ids])
        release = _if(f"{owner} == {me}", f"{owner} = {nobody}")
        claim = _atomic(f"{owner} == {nobody} || {owner} == {me}", f"{owner} = {me}")
        self.steps.append(random.choice([claim + release, *[_lines(f"{owner} = {me}")] * 2]))
        others = [release, anybody, _lines(f"{owner} != {me}"), _lines(f"k = {owner}")]
        others += [_if(f"{owner} != {me}", "x = 1 - (x & 1)"), _if(somebody, "x = 1")]
        others += [_lines(f"k = {owner}", f"assert(k == {owner} || k != {me})")]
        others += [_lines("timeout", f"{owner} = {nobody}")]
        self.steps += random.sample(others, not self._small and random.random() < 0.6)
        self.atoms = [f"{owner} == {nobody}", somebody, "x == 0"]
        self.families = [
            [f"{owner} == {each}" for each in self._ids],
            [f"{self.name}[{pid}]@mark" for pid in self._pids],
        ]
        self.atoms.append(f"{' + '.join(self.families[1])} <= {random.randrange(len(self._ids))}")
        self.start_up = [f"{owner} = {random.choice(self._ids)}", "x = 1"]
        self.checks = _lines(f"assert({owner} != {nobody})", "assert(x == 0)")
        self.supervision = [anybody, _lines("timeout", f"{owner} = {nobody}")]

    def visit(self) -> Lines:
        """A step for a member of another group."""
        return self._random.choice([*self.supervision, _lines(f"{self._owner} != {self._nobody}")])

    def _add(self, data: str) -> None:
        if data in _MAILBOXES:
            steps = self._mailboxes(data)
        else:
            steps = getattr(self, f"_{data.replace(' ', '_')}")()
        self.steps += steps

    def _count(self) -> list[Lines]:
        name, most = f"inside{self.name}", self._random.randint(1, len(self._ids))
        self.shared.append(f"byte {name};")
        self.atoms += [f"{name} == 0", f"{name} == {most}"]
        return [_lines(f"{name}++") + _atomic(f"assert({name} <= {most})", f"{name}--")]

    def _flags(self) -> list[Lines]:
        random, name, size = self._random, f"flag{self.name}", len(self._ids)
        values = ", ".join(random.choices("01", k=self._length))
        initial = random.choice(["", "", f" = {{ {values} }}"])
        self.shared.append(f"bit {name}[{self._length}]{initial};")
        self._cells = cells = [f"{name}[{self._at(each)}]" for each in self._ids]
        mine, owners = (f"{name}[{self._at(each)}]" for each in (self._me, self._owner))
        tests = [f"{' + '.join(random.sample(cells, size))} == {random.randint(0, size)}"]
        tests += [f"({sign.join(f'{c} == 1' for c in cells)})" for sign in (" && ", " || ")]
        self.atoms += tests + [f"{owners} == 1"] * self._faults
        self.families.append([f"{cell} == 1" for cell in cells])
        self.start_up.append(f"{random.choice(cells)} = 1")
        self.checks.append(f"assert({random.choice(tests)});")
        writes = [_lines(f"{mine} = 1 - {mine}"), _lines(f"{mine} = 1")]
        writes.append(self._with_owner(f"{owners} = 1 - {mine}"))
        reads = [_if(random.choice(tests), "x = 1"), _lines(f"!({random.choice(tests)})")]
        reads += [self._with_owner(f"x = {owners}"), _choice("if", [[f"{c} = 0;"] for c in cells])]
        return [random.choice(writes), *random.sample(reads, random.random() < 0.7)]

    def _links(self) -> list[Lines]:
        name, nobody, owner = f"link{self.name}", self._nobody, self._owner
        self.shared.append(f"{self._type} {name}[{self._length}] = {nobody};")
        mine, owners = (f"{name}[{self._at(each)}]" for each in (self._me, owner))
        self.families.append([f"{name}[{self._at(each)}] == {each}" for each in self._ids])
        self.atoms.append(f"({' || '.join(self.families[-1])})")
        uses = [_lines(f"{owner} = {mine}"), self._with_owner(f"x = ({owners} == {self._me})")]
        return [_lines(f"{mine} = {owner}") + self._random.choice(uses)]

    def _matrix(self) -> list[Lines]:
        name, me, owner = f"knows{self.name}", self._at(self._me), self._at(self._owner)
        self.shared.append(f"typedef Row{self.name} {{ bit to[{self._length}] }};")
        self.shared.append(f"Row{self.name} {name}[{self._length}];")
        self.families.append([f"{name}[{i}].to[{i}] == 1" for i in map(self._at, self._ids)])
        return [self._with_owner(f"x = {name}[{owner}].to[{me}]", f"{name}[{me}].to[{owner}] = 1")]

    def _local_array(self) -> list[Lines]:
        self._locals.append(f"bit met[{self._length}];")
        cell = f"met[{self._at(self._owner)}]"
        return [self._with_owner(f"x = {cell}", f"{cell} = 1")]

    def _queue(self) -> list[Lines]:
        random, name, me, owner = self._random, f"queue{self.name}", self._me, self._owner
        capacity = random.choice([0, 1, 2, len(self._ids)])
        self.shared.append(f"chan {name} = [{capacity}] of {{ {self._type} }};")
        send, takes = _lines(f"{name}!{me}"), [f"{name}?{owner}", f"{name}?_"]
        if capacity:
            self.atoms.append(f"len({name}) == {random.randint(0, capacity)}")
            self.families.append([f"{name}?[{each}]" for each in self._ids])
        if not capacity or random.random() < 0.4:
            self.services.append(_lines(takes[0]))
            return [send + _lines(f"{owner} == {me}") * (random.random() < 0.5)]
        takes += [f"{name}?eval({me})", f"{name}??eval({me})"]
        poll = _if(f"{name}?[eval({me})]", "x = 1") * (random.random() < 0.3)
        return [send + poll + _lines(random.choice(takes))]

    def _mailboxes(self, where: str) -> list[Lines]:
        """Each member asks `init`, which answers on the member's channel."""
        random, ask, box = self._random, f"ask{self.name}", f"box{self.name}"
        kind = f"[{random.choice([0, 1])}] of {{ bit }};"
        if where == "own channels":
            self._locals.append(f"chan mine = {kind}")
        else:
            declared = self.shared if where == "global channels" else self.of_init
            declared.append(f"chan {box}[{self._length}] = {kind}")
        self._parameters += ["chan mine"] * (where == "init's channels")
        mine = f"{box}[{self._at(self._me)}]" if where == "global channels" else "mine"
        if where == "own channels" or random.random() < 0.4:
            field, sent, client = "chan", mine, f"client{self.name}"
            answered = client
        else:
            field, sent, client = "byte", self._me, f"client{self.name}"
            answered = f"{box}[{self._at(client)}]"
        self.of_init.append(f"{field} {client};")
        self.shared.append(f"chan {ask} = [{random.choice([0, 0, 1])}] of {{ {field} }};")
        self.services.append(_lines(f"{ask}?{client}", f"{answered}!{random.choice('1x')}"))
        return [_lines(f"{ask}!{sent}", f"{mine}?{random.choice('_x')}")]

    def _asymmetric_step(self, change: Change) -> Lines:
        random, me, owner, ids = self._random, self._me, self._owner, self._ids
        one, size = random.choice(ids), len(ids)
        match change:
            case "order":
                tests = [f"{owner} < {me}", f"{me} < {owner}", f"{owner} <= {ids[0]}"]
            case "arithmetic" if random.random() < 0.5:
                return _lines(f"{owner} = ({me} - {ids[0]} + 1) % {size} + {ids[0]}")
            case "arithmetic":
                tests = [f"{owner} == {me} + 1", f"({owner} & 1) == 1", f"{owner} + {me} == {one}"]
            case "one literal" if random.random() < 0.4:
                return _choice("if", [_lines(f"{owner} = {each}") for each in ids if each != one])
            case "one literal":
                tests = [f"{owner} == {one}", f"{me} == {one}", f"{owner} != {one}"]
            case "a missing term":
                cells = random.sample(self._cells, size - 1)
                tests = [f"{' + '.join(cells + cells[:n])} == 1" for n in (0, 1)]
            case "a narrow variable":
                self.shared.append("bit narrow;")
                return _lines(f"narrow = {me}") + _if(f"narrow == {owner}", "x = 1")
            case "a sorted send":
                self.shared.append(f"chan line = [2] of {{ {self._type} }};")
                return _lines(f"line!!{me}", "line?k") + _if(f"k != {me}", "x = 1")
            case "a scan":
                self._locals.append("byte i;")
                found = _if(f"flag{self.name}[{self._at('i')}] == 1", f"{owner} = i")
                return _block("atomic", _block(f"for (i : {ids[0]} .. {ids[-1]})", found))
            case "a remote variable":
                remote = f"{self.name}[{random.choice(self._pids)}]:k"
                return _lines(f"k = {owner}") + _if(f"{remote} == {me}", "x = 1")
            case "_nr_pr":
                tests = [f"_nr_pr == {pid + 1}" for pid in self._pids[:-1]]
        test = random.choice(tests)
        return random.choice([_if(test, "x = 1"), _lines(test, "x = 1"), _lines(f"x = ({test})")])

    def proctype(self) -> Lines:
        random = self._random
        # Most steps are atomic, which keeps the states few.
        share = 0.9 if self._small or len(self._ids) > 2 else 0.6
        steps = [
            _block("atomic", step) if len(step) > 1 and random.random() < share else step
            for step in random.sample(self.steps, len(self.steps))
        ]
        # A label on the first statement of an option would belong to the whole choice.
        first, (marked, *rest), *others = steps if len(steps) > 1 else [*steps, ["skip;"]]
        options = [[*first, f"mark: {marked}", *rest], *others]
        if self.ends and random.random() < 0.7:
            sequence = [line for option in options for line in option]
            body = _choice("if", options) if others and random.random() < 0.5 else sequence
        else:
            leave = [_lines(random.choice(["true", f"{self._owner} == {self._me}"]), "break")]
            body = _choice(random.choice(["do", "end: do"]), options + leave * self.ends, "od;")
        active = "" if self._started else f"active [{len(self._ids)}] "
        heading = f"{active}proctype {self.name}({'; '.join(self._parameters)}) {{"
        return [heading, *_indent(self._locals + body), "}"]

    def runs(self) -> Lines:
        random, ids = self._random, list(self._ids)

        def run(identity: str | int) -> str:
            given = {"byte me": str(identity), "chan mine": f"box{self.name}[{self._at(identity)}]"}
            return f"run {self.name}({', '.join(given[each] for each in self._parameters)});"

        if random.random() < 0.5:
            return _block(f"for (k : {ids[0]} .. {ids[-1]})", [run("k")])
        if self._me == "me" and random.random() < 0.3:
            random.shuffle(ids)
        return [run(each) for each in ids]
