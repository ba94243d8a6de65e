"""Adds to a random program what slicing, the analysis of local channels and the merging of copied
proctypes work on."""

from __future__ import annotations

import re
from random import Random

from lazymc.oracles.random_promela import RandomProgram
from lazymc.oracles.random_symmetric import SymmetricProgram

_ASSIGNMENT = re.compile(r" +\w+ = [^;]*;")
_REMOTE = re.compile(r"(?<=[PQR]\[)\d(?=\]@)")
_IDLE = (
    "count++;",
    "count = count + k;",
    "copy = count;",
    "copy = x;",
    "seen[k & 1] = x;",
    'printf("%d", count);',
    'printf("%d", copy);',
)
_DECIDING = ("assert(count < 3);", "assert(copy <= count);", "x = copy & 1;", "count != 3;")
_FAULTY = ("seen[count] = 1;", "copy = seen[count];", "copy = 1 / (2 - count);", "seen[x]++;")


def with_idle_data(random: Random, text: str, *, faults: bool) -> str:
    """Counters, copies and payloads. In some programs one of them does decide something."""
    lines = text.splitlines()
    added = ["count++;", *random.sample(_IDLE, random.randint(0, 2))]
    added += random.sample(_DECIDING, random.random() < 0.35)
    added += random.sample(_FAULTY, faults and random.random() < 0.7)
    places = [index for index, line in enumerate(lines) if _ASSIGNMENT.fullmatch(line)]
    for index in random.choices(places, k=len(added)) if places else ():
        indent = lines[index].partition(lines[index].lstrip())[0]
        lines[index] += f"\n{indent}{added.pop()}"
    text = "\n".join(["unsigned count : 2;", "bit copy, seen[2];", *lines, ""])
    if random.random() < 0.5:
        text = re.sub(r"(chan c = .* of \{ bit)", r"\1, bit", text)
        text = re.sub(r"\bc!\w+", rf"\g<0>,{random.choice(['count', 'x'])}", text)
        text = re.sub(r"\bc\?\w+", r"\g<0>,copy", text)
    return text


def with_local_channel(protocol: RandomProgram) -> RandomProgram:
    """`init` declares the channel `c` of a protocol, and passes it to each process."""
    text, atoms = protocol
    if not (declared := re.search(r"chan c = .*\n", text)):
        return protocol
    heading = re.compile(r"active proctype (\w)\(\)")
    runs = "".join(f"    run {name}(c);\n" for name in heading.findall(text))
    text = heading.sub(r"proctype \1(chan c)", text.replace(declared[0], ""))
    text += f"init {{\n  {declared[0]}  atomic {{\n{runs}  }};\n}}\n"

    def renumbered(text: str) -> str:
        return _REMOTE.sub(lambda pid: str(int(pid[0]) + 1), text)

    visible = (renumbered(atom.replace("len(c)", "x")) for atom in atoms)
    return RandomProgram(renumbered(text), tuple(visible))


def with_copies(random: Random, drawn: SymmetricProgram) -> SymmetricProgram:
    """Each instance of `P` gets a proctype of its own, with a number in place of `_pid`. In some
    programs one of those numbers is that of another process."""
    pids = drawn.pids
    (proctype,) = re.finditer(r"(?ms)^(active )?(?:\[\d\] )?proctype P(\(.*?^\}\n)", drawn.text)
    active, body = proctype[1] or "", proctype[2]
    bodies = [body] * len(pids)
    if random.random() < 0.25:
        bodies[-1] = body.replace("_pid", str(pids[0]), 1)
    copies = (
        f"{active}proctype P_{pid}{body.replace('_pid', str(pid))}"
        for pid, body in zip(pids, bodies, strict=True)
    )

    def unrolled(loop: re.Match[str]) -> str:
        runs = (re.sub(r"\bk\b", str(k), loop[4]) for k in range(int(loop[2]), int(loop[3]) + 1))
        return "".join(f"{loop[1]}{run}\n" for run in runs)

    def renamed(text: str) -> str:
        return re.sub(r"\bP\[(\d)\]", r"P_\1[\1]", text)

    text = drawn.text.replace(proctype[0], "".join(copies))
    text = re.sub(r"( +)for \(k : (\d) \.\. (\d)\) \{\n +(run P\(.*)\n +\};\n", unrolled, text)
    numbers = iter(pids)
    text = re.sub(r"run P\(", lambda _: f"run P_{next(numbers)}(", text)
    atoms, each = (tuple(map(renamed, part)) for part in (drawn.atoms, drawn.each))
    return drawn._replace(text=renamed(text), atoms=atoms, each=each)
