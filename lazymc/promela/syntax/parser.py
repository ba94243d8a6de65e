"""The parser: tokens in, a `tree.Specification` out, by recursive descent.

A generated parser fits badly. A line end is a semicolon only in some places; the names of typedefs,
proctypes and inlines steer the grammar; and an inline is substituted token by token, so its body
need not parse until it is used. Building a parser's tables would also take longer than checking a
small model does.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeGuard

from lazymc.errors import did_you_mean
from lazymc.promela.syntax import loops
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.declaration_parser import PROCTYPE, DeclarationParser
from lazymc.promela.syntax.expression_parser import EMBEDDED_C, KEYWORDS, TYPES, unescape
from lazymc.promela.syntax.inlines import Inlines
from lazymc.promela.syntax.tokens import NEWLINE, Token, remote_labels
from lazymc.promela.syntax.tree import Basic, Block, Declaration, Name, Number, Statement

_PRINTS = ("printf", "printm")
_SEPARATORS = (";", "->")
_CLOSERS = ("}", "::", "fi", "od", "")
_UNITS = ("active", "proctype", "init", "never", "typedef", "inline")


def parse(tokens: Sequence[Token]) -> syntax.Specification:
    return _Parser(tokens).specification()


class _Parser(DeclarationParser):
    def __init__(self, tokens: Sequence[Token]) -> None:
        super().__init__(tokens)
        self.inlines = Inlines()
        self.calls: list[tuple[str, Name | None]] = []
        """The inlines being expanded, each with the variable that gets its `return`."""
        self.call_end: Token | None = None
        """The bracket that ends the latest call of an inline. It stands for a closing brace."""
        self.unnamed = {"ltl": 0, "never": 0, "init": 0}

    def specification(self) -> syntax.Specification:
        while self.token.kind != "end":
            if not self.accept(";"):
                self._unit()
        return self.found

    def _unit(self) -> None:
        token, word = self.token, self.token.text
        if word == "active" or word in PROCTYPE:
            self._proctype()
        elif word == "init":
            self._init()
        elif word == "never":
            self._never()
        elif word == "ltl":
            self._formula()
        elif word in ("trace", "notrace"):
            self.found.unsupported.append(self.take())
            self.enclosed("{", "}")
        elif word in EMBEDDED_C:
            self.found.unsupported.append(self.embedded_c())
        elif word == "typedef":
            self.typedef()
        elif word == "inline":
            self.inlines.define(self)
        elif self.at_declaration():
            self.found.globals.extend(self.declarations())
        else:
            known = [*_UNITS, "ltl", *TYPES, *self.found.typedefs]
            remedy = did_you_mean(word, known) if token.kind == "name" else ""
            raise self.unexpected("a declaration, a proctype or a claim", remedy)

    def _proctype(self) -> None:
        token = self.token
        active = (self.subscript() or Number(token, 1)) if self.accept("active") else None
        if not self.accept("D_proctype"):
            self.expect("proctype")
        name = self.identifier("the name of the proctype")
        opening = self.expect("(")
        parameters: list[Declaration] = []
        while self.at_declaration():
            parameters += self.declarations()
            if not (self.accept(";") or self.accept(",")):
                break
        self.close(")", opening)
        priority = self.priority()
        provided = self.arguments(count=1)[0] if self.accept("provided") else None
        _, body, closing, *_ = self._process(name)
        self.found.processes.append(
            syntax.Process(name, body, closing, tuple(parameters), active, priority, provided)
        )

    def _init(self) -> None:
        name, priority = self._numbered(self.take()), self.priority()
        process = self._process(name)._replace(active=Number(name, 1), priority=priority)
        self.found.processes.append(process)

    def _process(self, name: Token) -> syntax.Process:
        self.lines_separate, self.received_pid = True, None
        body = self._braces()
        self.lines_separate = False
        if token := self.received_pid:
            # To SPIN it is a variable like any other there, which is overwritten and not matched.
            kind, source = token._replace(text="pid"), token.source("pid _pid")
            body = (Declaration(source, kind, token, values=(Name(token),)), *body)
        return syntax.Process(name, body, self.peek(-1))

    def _never(self) -> None:
        name, self.words = self._claim_name(), set()
        self.found.claims.append(self._process(name))
        self.found.claim_mentions[name.text] = syntax.Mentions(self.words, self.labels)
        self.found.words.update(self.words)
        self.words = self.found.words

    def _claim_name(self) -> Token:
        keyword = self.take()
        return self.take() if self.token.kind == "name" else self._numbered(keyword)

    def _numbered(self, keyword: Token) -> Token:
        """`ltl_0`, `ltl_1` and so on, but `never`, `never_1` and `init`, `init_1`."""
        number = self.unnamed[keyword.text]
        self.unnamed[keyword.text] += 1
        name = f"{keyword.text}_{number}" if number or keyword.text == "ltl" else keyword.text
        return keyword._replace(text=name, written=keyword.place)

    def _formula(self) -> None:
        name = self._claim_name()
        tokens = self.enclosed("{", "}")[1:-1]
        self.words.update(token.text for token in tokens)
        self.labels |= remote_labels(tokens)
        self.found.claims.append(syntax.Formula(name, tokens))

    def _braces(self) -> tuple[Statement, ...]:
        opening = self.expect("{")
        body = self._sequence()
        self.close("}", opening)
        return body

    def _sequence(self) -> tuple[Statement, ...]:
        self.descend()
        body: list[Statement] = []
        while True:
            while self.token.text in _SEPARATORS:
                self.take()
            if self.token.text in _CLOSERS or self._at_unit():
                break
            if self.at_declaration():
                body += self.declarations()
            elif self.token.text == "ltl":
                self._formula()
            else:
                statement = self._statement()
                if self.accept("unless"):
                    statement = syntax.Unless(statement, self._statement())
                body.append(statement)
            self._check_separated()
        self.nesting -= 1
        return tuple(body)

    def _at_unit(self) -> bool:
        """Whether a closing brace must be missing, since a new part of the model starts."""
        word = self.token.text
        return word in _UNITS and (word != "init" or self.peek().text not in ("@", "[", ":"))

    def _check_separated(self) -> None:
        token, previous = self.token, self.peek(-1)
        if token.gap == NEWLINE or token.text in _SEPARATORS or token.text in _CLOSERS:
            return
        if previous.text in ("}", "fi", "od", "else") or previous is self.call_end:
            return
        if previous.kind == "name" and token.text == "(":
            remedy = did_you_mean(
                previous.text, [*self.inlines.known, "assert", "printf", "select"]
            )
            if previous.text in self.proctypes:
                remedy = f"write run {previous.text}(...)"
            raise previous.error(f"no inline {previous} is defined before this", remedy)
        if previous.kind == token.kind == "name" and previous.text not in KEYWORDS:
            nearest = did_you_mean(previous.text, [*KEYWORDS, *self.found.typedefs])
            if nearest and self.peek(-2).text in (*_SEPARATORS, "{", "::"):
                raise previous.error(f"{previous} is not a type or a keyword", nearest)
        raise self.unexpected("';' or '->'", "to compare, write ==" if token.text == "=" else "")

    def _statement(self) -> Statement:
        labels = []
        while self.peek().text == ":" and self._may_be_label():
            labels.append(self.take())
            self.take()
        if not labels:
            return self._unlabelled()
        if self.token.text in _CLOSERS or self.token.text in _SEPARATORS:
            statement: Statement = Basic(labels[-1].source("skip"), labels[-1], "skip")
        elif self.at_declaration():
            raise labels[-1].error(
                "a declaration cannot have a label", "put a skip after the label"
            )
        else:
            self.descend()
            statement = self._unlabelled()
            self.nesting -= 1
        return syntax.Labelled(tuple(labels), statement)

    def _may_be_label(self) -> bool:
        token = self.token
        if token.text in self.proctypes:
            return self.peek(2).text in KEYWORDS
        return token.kind == "name" and token.text not in KEYWORDS

    def _unlabelled(self) -> Statement:
        start, token, word = self.position, self.token, self.token.text
        if word in ("if", "do"):
            return self._choice()
        if word in ("{", "atomic", "d_step"):
            if word != "{":
                self.take()
            return Block(token.source(word), word, self._braces())
        if word in self.inlines.known:
            return self._call(None)
        if word in ("for", "select"):
            return self._loop()
        if word in ("goto", "break"):
            self.take()
            target = self.identifier("a label") if word == "goto" else token
            return syntax.Jump(self.source(start), target)
        if word == "printf":
            return self._printf()
        operands: Sequence[syntax.Expression]
        if word == "else":
            self.take()
            operands = ()
        elif word == "c_code":
            self.embedded_c()
            operands = ()
        elif word in ("assert", "xr", "xs"):
            self.take()
            operands = [self.expression()] if word == "assert" else self.expressions()
        elif word in ("printm", "set_priority"):
            self.words.add(self.take().text)
            operands = self.arguments(count=1 if word == "printm" else 2)
        elif word == "return":
            self.take()
            if not self.calls or (target_name := self.calls[-1][1]) is None:
                raise token.error("'return' needs an inline that is called as: variable = name()")
            word, operands = "=", (target_name, self.expression())
        else:
            return self._operation()
        return Basic(self.source(start), token, word, tuple(operands))

    def _operation(self) -> Statement:
        """A statement that opens with an expression."""
        start, token = self.position, self.token
        first = self.expression()
        sign = self.token.text
        if not isinstance(first, Name) or sign not in ("=", "++", "--", "!", "!!", "?", "??"):
            return Basic(self.source(start), token, "", (first,))
        if sign in ("!", "!!") and not self.continues(sign):
            return Basic(self.source(start), token, "", (first,))
        self.take()
        rest: Sequence[syntax.Expression]
        if sign in ("++", "--"):
            return loops.increment(self.source(start), first, sign[0])
        if sign == "=":
            if self.token.text in self.inlines.known:
                return self._call(first)
            rest = [self.expression()]
        elif sign in ("!", "!!"):
            rest = self.expressions()
            if self.continues("("):
                rest += self.arguments()
        elif self.token.text == "<":
            opening, rest = self.take(), self.pattern()
            self.close(">", opening)
            sign += "<"
        else:
            rest = self.pattern()
        return Basic(self.source(start), token, sign, (first, *rest))

    def _choice(self) -> syntax.Choice:
        opening = self.take()
        options = []
        if self.token.text != "::":
            raise self.unexpected("'::'", f"each option of {opening} starts with ::")
        assigning = []
        while self.accept("::"):
            start = self.position
            options.append(_drop_skips(self._sequence()))
            if not options[-1]:
                raise self.unexpected("a statement")
            if self._is_written_as_guard(first := options[-1][0], start):
                assigning.append(first)
        # Where several options assign a value, they are there to choose one.
        if len(assigning) == 1 and sum(map(_assigns_a_constant, (o[0] for o in options))) == 1:
            file, line, text = assigning[0].source
            cause = f"'{text} ->' assigns, and so is always executable"
            self.found.notes[f"{file}:{line}: {cause}; to compare write ==, to assign write ;"] = (
                None
            )
        self.close(opening.text[::-1], opening)
        return syntax.Choice(opening.source(opening.text), opening.text == "do", tuple(options))

    def _is_written_as_guard(self, first: Statement, start: int) -> TypeGuard[Basic]:
        """Whether the option that opens with `first`, at this token, reads `x = 3 ->`."""
        if not _assigns_a_constant(first):
            return False
        ends = (self.tokens[k] for k in range(start + 1, self.position))
        end = next((t for t in ends if t.text in _SEPARATORS or t.gap == NEWLINE), self.token)
        return end.text == "->"

    def _printf(self) -> Basic:
        start, token = self.position, self.take()
        opening = self.expect("(")
        if self.token.kind != "string":
            raise self.unexpected("a string")
        text = ""
        while self.token.kind == "string":
            text += self.take().text[1:-1]
        self.lines_separate = False
        arguments = self.expressions() if self.accept(",") else []
        self.lines_separate = True
        self.close(")", opening)
        text = re.sub(r"\\(.)", lambda match: unescape(match[1]), text.replace("\\\n", ""))
        return Basic(self.source(start), token, "printf", tuple(arguments), text)

    def _loop(self) -> Statement:
        start, keyword = self.position, self.take()
        opening = self.expect("(")
        self.lines_separate = False
        variable = self.name()
        collection = self.name() if keyword.text == "for" and self.accept("in") else None
        if collection is None:
            self.expect(":", f"write {keyword.text} (variable : low .. high)")
            low = self.expression()
            self.expect("..")
            high = self.expression()
        self.close(")", opening)
        self.lines_separate = True
        source = self.source(start)
        if keyword.text == "select":
            kinds = [token.kind for token in self.tokens[start + 2 : self.position - 1]]
            plain = kinds == ["name", "sign", "number", "sign", "number"] and not self.calls
            return loops.select(source, variable, low, high, plain)
        # The body ends up inside a block and a loop.
        self.descend(2)
        body = Block(source, "spliced", self._braces())
        self.nesting -= 2
        if collection is not None:
            return syntax.ForEach(source, variable, collection, body)
        return loops.count_up(source, variable, low, high, body)

    def _call(self, result: Name | None) -> Block:
        start, name = self.position, self.take()
        if any(name.text == caller for caller, _ in self.calls):
            raise name.error(f"the inline {name} calls itself", "an inline cannot be recursive")
        tokens = self.inlines.expand(name, self.enclosed("(", ")"))
        self.calls.append((name.text, result))
        self.descend()
        with self.reading(tokens):
            statements = self._braces()
        self.nesting -= 1
        self.calls.pop()
        self.call_end = self.peek(-1)
        return Block(self.source(start), "inline", statements)


def _drop_skips(option: tuple[Statement, ...]) -> tuple[Statement, ...]:
    """SPIN drops a skip that follows a skip or a print, unless it ends the option."""
    kept = list(option[:1])
    for position, (before, tree) in enumerate(pairwise(option), 2):
        idle = _is_skip(before) or (isinstance(before, Basic) and before.operator in _PRINTS)
        dropped = idle and _is_skip(tree) and position < len(option)
        kept.append(syntax.DroppedSkip() if dropped else tree)
    return tuple(kept)


def _assigns_a_constant(tree: Statement) -> bool:
    """A name counts, since it may be an `mtype`."""
    if not isinstance(tree, Basic) or tree.operator != "=":
        return False
    return isinstance(tree.operands[1], Number | Name)


def _is_skip(tree: Statement) -> bool:
    condition = tree.operands[0] if isinstance(tree, Basic) and not tree.operator else None
    return isinstance(condition, Number) and condition.value == 1
