"""Random programs in which reduction has much to do: local steps and mostly private channels.

Now and then a process does one of the things that make a step depend on another after all.
"""

from random import Random


class _Writer:
    def __init__(self, random):
        self.random = random
        self.size = random.choice([2, 2, 3, 3, 4])
        self.meddling = random.choice([0.03, 0.1, 0.25])
        self.started = random.random() < 0.3
        self.helped = random.random() < 0.2
        self.own = 0
        self.twins = not self.started and random.random() < 0.3
        """Whether the last proctype has two instances, which tell their channels by pid."""

    def pick(self, *choices):
        return self.random.choice(choices)

    def anyone(self):
        return self.random.randrange(self.size)

    def number(self):
        return self.random.randrange(3)

    def condition(self):
        if self.random.random() > 2 * self.meddling:
            own = self.pick("x", "y", f"g{self.own}")
            return f"{own} {self.pick('==', '!=', '<')} {self.number()}"
        other = self.anyone()
        return self.pick(
            f"g{other} == {self.number()}",
            f"a[{self.pick('x', '0', '1')}] == 1",
            f"len(c[{other}]) == {self.number()}",
            f"c[{other}]?[{self.number()}]",
            f"P{other}@here",
            f"P{other}:x == {self.number()}",
            f"_nr_pr == {self.size}",
            "timeout",
        )

    def simple(self):
        variable, value = self.pick("x", "y"), self.pick("x", "y", "0", "1", "2")
        inbox, outbox = f"c[{self.own}]", f"c[{(self.own + 1) % self.size}]"
        if self.started:
            inbox, outbox = "inbox", "outbox"
        elif self.twins and self.own == self.size - 1:
            inbox, outbox = "c[_pid]", f"c[(_pid + 1) % {self.size + 1}]"
        if self.random.random() > self.meddling:
            return self.pick(
                f"{variable} = ({value} + 1) % 3",
                f"{variable} = {value}",
                f"g{self.own} = {value}",
                f"{outbox}!{value}",
                f"{outbox}!{value}",
                f"{inbox}?{variable}",
                f"{inbox}?{variable}",
                "skip",
            )
        other = f"c[{self.anyone()}]"
        if self.helped and self.random.random() < 0.5:
            start = f"atomic {{ _nr_pr < {self.size + 2}; run Helper({other}, {value}) }}"
            return self.pick(start, start, "lent!1", f"lent?{variable}")
        return self.pick(
            *(f"{other}!{value}", f"{other}?{variable}", f"c[x % {self.size}]!1"),
            *(f"{outbox}!!{value}", f"{inbox}??{self.number()}", f"{inbox}?<{variable}>"),
            *(f"{inbox}?{self.number()}", f"r!{value}", f"r?{variable}", "r!1", "r?y"),
            *(f"g{self.anyone()} = {value}", f"a[{value}] = 1", f"{variable} = 2 / {value}"),
            *(f"assert({self.condition()})", f"{variable} = g{self.anyone()}", self.condition()),
        )

    def sequence(self, depth, most=2):
        return "; ".join(self.statement(depth) for _ in range(self.random.randint(1, most)))

    def options(self, depth):
        count = self.random.randint(1, 2)
        options = [
            f"{self.pick(self.condition, self.simple)()}; {self.sequence(depth)}"
            for _ in range(count)
        ]
        if self.random.random() < 0.4:
            options.append(f"else; {self.sequence(depth, 1)}")
        return " ".join(f":: {option}" for option in options)

    def statement(self, depth):
        kind = self.random.random() if depth else 1
        if kind < 0.15:
            return f"if {self.options(depth - 1)} fi"
        if kind < 0.22:
            return f"do {self.options(depth - 1)} :: {self.condition()}; break od"
        if kind < 0.32:
            return f"atomic {{ {self.simple()}; {self.sequence(depth - 1)} }}"
        if kind < 0.35:
            return f"d_step {{ {self.simple()}; x = y }}"
        if kind < 0.39:
            escape = self.pick(self.condition, self.simple)()
            return f"{{ {self.sequence(0)} }} unless {{ {escape} }}"
        return self.simple()

    def process(self, own):
        self.own = own
        body = f"{self.sequence(2)}; here: {self.simple()}; progress: {self.sequence(1)}"
        if self.random.random() < 0.6:
            body = f"{self.simple()}; end: do :: {body} od"
        provided = f" provided (g{self.anyone()} != 2)" if self.random.random() < 0.05 else ""
        copies = 1 + (self.twins and own == self.size - 1)
        head = (
            f"proctype P{own}(chan inbox, outbox)"
            if self.started
            else f"active [{copies}] proctype P{own}()"
        )
        return f"{head}{provided} {{\n  byte x, y;\n  {body}\n}}"

    def program(self):
        owners = range(self.size)
        lines = [
            f"byte a[2], {', '.join(f'g{own}' for own in owners)};",
            f"chan c[{self.size + 1}] = [{self.pick(1, 1, 2)}] of {{ byte }};",
            "chan r = [0] of { byte };",
            "chan lent = [1] of { byte };",
            *map(self.process, owners),
        ]
        if self.helped:
            work = self.pick("to!n", "lent = own; own?n", "own!n; own?g0", "to?n; a[n] = 1")
            lines.append(
                f"proctype Helper(chan to; byte n) {{ chan own = [1] of {{ byte }}; {work} }}"
            )
        if self.started:
            runs = "; ".join(f"run P{k}(c[{k}], c[{(k + 1) % self.size}])" for k in owners)
            lines.append(
                f"init {{ {self.pick('atomic ', '')}{{ {runs} }}; {self.pick('skip', 'c[0]!1')} }}"
            )
        return "\n".join(lines)

    def atoms(self):
        candidates = [
            *(f"g{self.anyone()} == {self.number()}" for _ in range(3)),
            *(f"P{self.anyone()}@here", f"P{self.anyone()}:y == 1", f"len(c[{self.anyone()}]) > 0"),
            f"_nr_pr == {self.size}",
            "np_",
        ]
        return tuple(dict.fromkeys(self.random.sample(candidates, self.pick(0, 1, 2, 2))))


def loosely_coupled(seed):
    """A program, and atoms on it."""
    writer = _Writer(Random(seed))
    return writer.program(), writer.atoms()
