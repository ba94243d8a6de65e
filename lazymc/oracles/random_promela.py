"""Small random Promela programs that SPIN accepts, with its constructs in combination.

Each line is one declaration, statement or bracket, and nesting shows in the indentation, so a
program can be shrunk by deleting a line along with the deeper lines after it. Values stay small,
and only `init` starts processes, so most programs have at most a few thousand states.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

__all__ = ["RandomProgram", "random_program"]

Lines = list[str]

_FEATURES = (
    *("buffered", "rendezvous", "mobile", "structures", "mtype", "unless", "goto", "timeout"),
    *("run", "priorities", "provided", "inline", "loops", "introspection", "remote", "hidden"),
    *("labels", "declarations", "wide", "bare lines"),
)
_TYPES = ("bit", "bool", "byte", "short", "int")
_EXTREMES = (-1, 2, 255, 256, 32768, 65537)


class RandomProgram(NamedTuple):
    text: str
    atoms: tuple[str, ...]
    """Conditions that a formula can use."""


def random_program(random: Random) -> RandomProgram:
    return _Generator(random).program()


@dataclass(frozen=True)
class _Context:
    variables: tuple[str, ...]
    channels: tuple[str, ...] = ()
    """Each carries two fields. The names of rendezvous channels start with `r`."""
    labels: list[str] = field(default_factory=list)
    depth: int = 0
    in_loop: bool = False
    atomic: bool = False
    certain: bool = False
    """Inside a d_step: nothing may block or jump out."""
    top: bool = True
    """Whether this is a proctype's own text, and not an inline's."""


def _indent(lines: Lines) -> Lines:
    return ["  " + line for line in lines]


class _Generator:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.features = {name for name in _FEATURES if random.random() < 0.35}
        if "rendezvous" in self.features:
            self.features -= {"priorities"}
        self.count = 0
        self.inlines: list[str] = []
        self.remotes: list[str] = []

    def on(self, feature: str, chance: float = 1.0) -> bool:
        return feature in self.features and self.random.random() < chance

    def fresh(self, prefix: str) -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def program(self) -> RandomProgram:
        random = self.random
        lines, context = self.globals()
        atoms = [f"{name} == {random.randrange(2)}" for name in ("x", "y", "a[1]")] + ["x < y"]
        atoms += [f"len({name}) > 0" for name in context.channels if name[0] != "r"]
        for _ in range(2 * self.on("inline")):
            inner = replace(context, variables=(*context.variables, "v"), depth=1, top=False)
            name, body = self.fresh("step"), self.sequence(inner)
            if self.on("declarations", 0.5):
                body = [f"byte {name}_old = v;", *body, f"y = {name}_old;"]
            lines += [f"inline {name}(v) {{", *_indent(body), "}"]
            self.inlines.append(name)
        pid, runs = 0, []
        for name in "PQR"[: random.choice((1, 2, 2, 2, 3))]:
            started = self.on("run", 0.6)
            copies = 2 if name == "P" and not started and random.random() < 0.2 else 1
            lines += self.proctype(name, context, None if started else pid, copies)
            if started:
                channel = f", {random.choice(context.channels)}" if context.channels else ""
                priority = f" priority {random.randint(1, 3)}" if self.on("priorities") else ""
                target = random.choice(("", "", "y = "))
                runs.append(f"{target}run {name}({self.value(context)}{channel}){priority};")
            pid += 0 if started else copies
        if runs:
            body = ["atomic {", *_indent(runs), "}"] if random.random() < 0.5 else runs
            body += random.choice(([], ["_nr_pr < 3;"], self.simple(context)))
            lines += ["init {", *_indent(body), "}"]
        if self.on("bare lines"):
            lines = [line if line.endswith("};") else line.removesuffix(";") for line in lines]
        return RandomProgram("\n".join(lines) + "\n", (*atoms, *self.remotes))

    def globals(self) -> tuple[Lines, _Context]:
        random = self.random
        lines = [
            "#define N 2",
            f"byte x = {random.randrange(2)};",
            "unsigned y : 2;" if self.on("wide", 0.4) else f"{random.choice(_TYPES)} y;",
            f"{random.choice(_TYPES)} a[N]{random.choice(('', ' = 1', ' = { 1, 0 }'))};",
            "byte b[2];",
        ]
        variables, channels = ["x", "x", "y", "y", "a[1]", "a[x & 1]", "b[1]"], []
        if self.on("mtype"):
            lines += ["mtype = { red, green };", "mtype:size = { small, large };", "mtype m = red;"]
        if self.on("hidden"):
            lines.append("hidden byte h;")
        if self.on("structures"):
            lines += ["typedef Pair { byte p = 1; byte q };", "typedef Row { Pair at[2] };"]
            lines += ["Pair pair;", "Row rows[2];", "chan pairs = [2] of { Pair };"]
            variables += ["pair.p", "pair.q", "rows[x & 1].at[1].p"]
        for feature, name, capacity in (("buffered", "c", 2), ("rendezvous", "r", 0)):
            if self.on(feature):
                fields = f"byte, {random.choice(_TYPES[:3])}"
                lines.append(f"chan {name} = [{capacity}] of {{ {fields} }};")
                channels += [name, name]
                if random.random() < 0.3:
                    lines.append(f"chan {name}s[2] = [{capacity // 2}] of {{ byte, bit }};")
                    channels.append(f"{name}s[y & 1]")
        if self.on("mobile"):
            lines.append("chan post = [1] of { chan };")
        return lines, _Context(tuple(variables), tuple(channels))

    def proctype(self, name: str, outer: _Context, pid: int | None, copies: int) -> Lines:
        random = self.random
        channels, body = outer.channels, []
        if pid is None:
            head = f"proctype {name}(byte k{'; chan given' if channels else ''})"
            channels += ("given",) if channels and not self.on("rendezvous") else ()
        else:
            head = f"active [{copies}] proctype {name}()"
            head += f" priority {random.randint(1, 3)}" if self.on("priorities", 0.7) else ""
            body.append(f"byte k = {random.choice(('0', '1', '_pid', 'x + 1'))};")
        if self.on("provided", 0.5):
            head += f" provided ({random.choice(('x != 2', 'x <= y', 'a[1] < 2'))})"
        if self.on("buffered", 0.2):
            body.append("chan own = [1] of { byte, byte };")
            channels += ("own",)
        if self.on("mobile") and self.on("buffered"):
            body.append("chan link = c;")
            channels += ("link",)
        context = _Context((*outer.variables, "k", "k"), channels)
        if random.random() < 0.5:
            body += self.sequence(context, random.randint(2, 4))
        else:
            body += self.choice(replace(context, depth=random.randrange(2)), "do", least=2)
        labels = context.labels
        body = [
            line.replace("goto ?", f"goto {random.choice(labels)}" if labels else "skip")
            for line in body
        ]
        if pid is not None:
            self.remotes += [f"{name}[{pid}]@{label}" for label in labels[:2]]
        return [head + " {", *_indent(body), "}"]

    def value(self, context: _Context, depth: int = 0) -> str:
        random = self.random
        roll = random.random()
        if roll < 0.35 or depth > 1:
            return str(random.randrange(3))
        if roll < 0.7:
            return random.choice(context.variables)
        if roll < 0.75:
            branches = f"{self.value(context, 2)} : {self.value(context, 1)}"
            return f"({self.condition(context, 1)} -> {branches})"
        if roll < 0.8 and self.on("introspection"):
            return random.choice(
                ("_pid", "_nr_pr", "_last", "get_priority(0)" if self.on("priorities") else "1")
            )
        left, right = random.choice(context.variables), self.value(context, depth + 1)
        if self.on("wide", 0.3):
            return f"(({random.choice('-~')}{left} {random.choice(('/', '%', '>>', '<<'))} 2) % 3)"
        return f"(({left} {random.choice('+++*^|&')} {right}) % 3)"

    def condition(self, context: _Context, depth: int = 0) -> str:
        random = self.random
        buffered = [name for name in context.channels if name[0] != "r"]
        roll = random.random()
        if roll < 0.15 and not depth:
            left, right = self.condition(context, 1), self.condition(context, 1)
            return f"{left} {random.choice(('&&', '||', '||'))} !({right})"
        if roll < 0.3 and buffered:
            channel = random.choice(buffered)
            tests = [f"len({channel}) < 2", f"{channel}?[1,_]", f"{channel}??[eval(x),y]"]
            probes = [f"{name}({channel})" for name in ("empty", "nempty", "full", "nfull")]
            return random.choice(tests if depth else tests + probes)
        if self.on("remote", 0.2) and self.remotes and context.top and not context.certain:
            owner = random.choice(self.remotes)
            return random.choice((owner, f"!{owner}", f"{owner.partition('@')[0]}:k != 1"))
        if self.on("mtype", 0.1):
            return f"m {random.choice(('==', '!=', '<'))} {random.choice(('red', 'green'))}"
        sign = random.choice(("==", "!=", "!=", "<", "<=", "<=", ">="))
        return f"{random.choice(context.variables)} {sign} {self.value(context, depth + 1)}"

    def pick(self, makers: Sequence[tuple[float, Callable[[], Lines]]]) -> Lines:
        weights = [weight for weight, _ in makers]
        return self.random.choices(makers, weights)[0][1]()

    def simple(self, context: _Context) -> Lines:
        """A statement that cannot block."""
        random = self.random
        target, value = random.choice(context.variables), self.value(context)
        choices = [f"{target} = {value}"] * 8 + ["skip", "skip; skip", f'printf("%d\\n", {value})']
        choices += [f"assert({self.condition(context, 1)} || x < 2)"]
        if self.on("wide"):
            choices += [f"{target} = {random.choice(_EXTREMES)}", "a[0]--; a[0]++"]
        if self.on("mtype"):
            choices += [f"m = {random.choice(('red', 'green'))}", f"{target} = large"]
        if self.on("priorities"):
            # SPIN cannot take back a `set_priority` of a process that does not exist.
            choices += [f"set_priority({random.choice(('0', '_pid'))}, {random.randint(1, 3)})"]
        if self.on("hidden"):
            choices += ["d_step { h = x; x = y; y = h }", "h++"]
        return [random.choice(choices) + ";"]

    def communication(self, context: _Context) -> Lines:
        random = self.random
        channel = random.choice(context.channels)
        if "link" in context.channels and random.random() < 0.2:
            return [random.choice(("post!link;", "post?link;", "post!c;"))]
        if random.random() < 0.5:
            sign = "!!" if channel[0] != "r" and random.random() < 0.25 else "!"
            if self.on("structures", 0.2):
                return [f"{channel}{sign}pair;"]
            form = random.choice(("{}{}{},{};", "{}{}{}({});"))
            return [form.format(channel, sign, random.randrange(3), self.value(context, 1))]
        # When SPIN takes a receive back, it restores the message from the variables. So they are
        # all bytes here: a narrower one would corrupt SPIN's search.
        first = random.choice(("x", "x", "x", "_", "_", "1", "eval(x)"))
        fields = f"{first},{random.choice(('b[1]', 'b[y & 1]', '_', '_', '1'))}"
        fields = "pair" if self.on("structures", 0.2) else fields
        forms = ["?{}"] * 4 + ([] if channel[0] == "r" else ["??{}", "?<{}>", "??<{}>"])
        return [channel + random.choice(forms).format(fields) + ";"]

    def blocking(self, context: _Context) -> Lines:
        return self.pick(
            [
                (3, lambda: [self.condition(context) + ";"]),
                (8 * bool(context.channels), lambda: self.communication(context)),
                (1 * self.on("timeout"), lambda: ["timeout;"]),
                (0.3 * self.on("introspection"), lambda: [self.question(context)]),
            ]
        )

    def question(self, context: _Context) -> str:
        if self.on("rendezvous") or self.random.random() < 0.5:
            return f"pc_value({self.random.randrange(2)}) != {self.random.randint(1, 6)};"
        return self.random.choice(("_pid == 0 || enabled(0);", "_pid < 2 || !enabled(1);"))

    def sequence(self, context: _Context, length: int = 0, first: Lines | None = None) -> Lines:
        lines = first or self.statement(context)
        for _ in range((length or self.random.randint(1, 3)) - 1):
            if self.on("declarations", 0.2) and not context.certain:
                name = self.fresh("late")
                lines.append(f"byte {name}{self.random.choice(('', ' = 1', ' = x'))};")
                context = replace(context, variables=(*context.variables, name))
            statement = self.statement(context)
            lines += self.labelled(statement, context) if context.top else statement
        return lines

    def labelled(self, lines: Lines, context: _Context) -> Lines:
        # SPIN takes no label on a d_step that is jumped to, or on the main part of an unless.
        if context.certain or "} unless {" in lines or lines[0].startswith("d_step"):
            return lines
        if self.on("labels", 0.3):
            name = self.fresh(self.random.choice(("end", "end", "progress", "accept")))
        elif self.on("goto", 0.3) or self.on("remote", 0.3):
            name = self.fresh("at")
        else:
            return lines
        context.labels.append(name)
        return [f"{name}: {lines[0]}", *lines[1:]]

    def statement(self, context: _Context) -> Lines:
        nested = 2.0 * 0.4**context.depth
        free = not context.certain
        inner = replace(context, depth=context.depth + 1)
        return self.pick(
            [
                (5, lambda: self.simple(context)),
                ((4 if context.channels else 1.5) * free, lambda: self.blocking(context)),
                (nested, lambda: self.choice(inner, "if")),
                (nested / 2 * (free and not context.atomic), lambda: self.choice(inner, "do")),
                (nested * free, lambda: self.block("atomic {", replace(inner, atomic=True))),
                (nested / 2 * free, lambda: self.d_step(inner)),
                (nested / 4, lambda: self.block("{", inner)),
                (nested * free * self.on("unless"), lambda: self.unless(inner)),
                (nested * self.on("loops"), lambda: self.loop(inner)),
                (bool(self.inlines) * free, lambda: [self.call(context)]),
                (0.6 * (free and context.in_loop), lambda: ["break;"]),
                (0.8 * (free and context.top) * self.on("goto"), lambda: self.jump()),
            ]
        )

    def jump(self) -> Lines:
        """Its label is chosen when all are known."""
        return ["goto ?;"] if self.random.random() < 0.4 else ["skip; goto ?;"]

    def call(self, context: _Context) -> str:
        return f"{self.random.choice(self.inlines)}({self.random.choice(context.variables)});"

    def block(self, opening: str, context: _Context, first: Lines | None = None) -> Lines:
        return [opening, *_indent(self.sequence(context, first=first)), "};"]

    def d_step(self, context: _Context) -> Lines:
        context = replace(context, certain=True)
        guards = [[self.condition(context) + ";"], self.simple(context)]
        guards += [["r?x,_;"]] * self.on("rendezvous") + [["c?_,x;"]] * self.on("buffered")
        guard = self.random.choice([*guards, None])
        lines = self.block("d_step {", context, guard)
        # SPIN lets a d_step that opens in one of these ways run in the middle of a rendezvous.
        untested = lines[1].lstrip().startswith(("printf", "assert", "if", "{"))
        if untested and "rendezvous" in self.features:
            lines.insert(1, "  true;")
        return lines

    def choice(self, context: _Context, keyword: str, least: int = 1) -> Lines:
        random = self.random
        context = replace(context, in_loop=context.in_loop or keyword == "do")
        options = []
        for _ in range(random.randint(least, 3)):
            if context.certain:
                guard = (
                    [self.condition(context) + ";"]
                    if random.random() < 0.8
                    else self.simple(context)
                )
            else:
                guard = (
                    self.blocking(context) if random.random() < 0.55 else self.statement(context)
                )
                guard = (
                    self.labelled(guard, context)
                    if self.on("labels", 0.2) and context.top
                    else guard
                )
            options.append(self.sequence(context, random.randint(1, 3), guard))
        # SPIN refuses an else beside a channel operation, and two of them in one place.
        plain = all(
            option[0].endswith(";")
            and "?" not in option[0]
            and ("!" not in option[0] or " " in option[0])
            for option in options
        )
        if (context.certain and random.random() < 0.9) or (plain and random.random() < 0.4):
            otherwise = self.sequence(context, random.randint(1, 2), ["else;"])
            options.insert(random.randint(0, len(options)), otherwise)
        lines = [line for option in options for line in ["::", *_indent(option)]]
        return [keyword, *_indent(lines), keyword[::-1] + ";"]

    def unless(self, context: _Context) -> Lines:
        main = self.sequence(context, self.random.randint(1, 3))
        guard = self.blocking(context) if self.random.random() < 0.8 else self.simple(context)
        escape = self.sequence(context, first=guard)
        # SPIN gets stuck where an atomic sequence comes to an `unless` that opens with a way out.
        if context.atomic and main[0].startswith(("break", "goto")):
            main.insert(0, "skip;")
        return ["{", *_indent(main), "} unless {", *_indent(escape), "};"]

    def loop(self, context: _Context) -> Lines:
        random = self.random
        if random.random() < 0.5:
            return [f"select (x : {random.choice(('0 .. 2', '1 .. N', '0 .. a[1] & 1'))});"]
        counter = self.fresh("i")
        head = f"for ({counter} {random.choice((': 0 .. 1', 'in a', ': 1 .. (x & 1) + 1'))}) {{"
        if self.on("structures", 0.5) and not (context.atomic or context.certain):
            return [
                "pairs!pair;",
                *self.block("for (pair in pairs) {", replace(context, in_loop=True)),
            ]
        body = self.block(head, replace(context, in_loop=True))
        return ["{", f"  byte {counter};", *_indent(body), "};"]
