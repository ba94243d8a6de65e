"""Results made by hand, so that the reports are tested apart from the search."""

from lazymc.results import (
    Action,
    Counterexample,
    GuideStats,
    Message,
    Node,
    Result,
    Sample,
    Stats,
    Step,
)

STATS = Stats(
    product_states=40,
    transitions=55,
    automaton_states=2,
    dead_states=30,
    pruned_states=7,
    seconds=0.25,
    sccs=12,
    peak_memory=30 << 20,
    reduction="off: not wanted",
    guides=(GuideStats("locations", 9, 4, 7, 0.125),),
    history=(Sample(20, 5, 12, 8, 2), Sample(40, 0, 10, 30, 7)),
)
SEND = Action("client[0]", "dir/m.pml", 4, "c!7", Message("send", "c", ("7",)))
RECEIVE = Action("server[1]", "dir/m.pml", 9, "c?x", Message("receive", "c", ("7",)))
RESET = Action("server[1]", "dir/m.pml", 10, "x = 0", output="reset\n")
LASSO = Result(
    "G F ready",
    "violated",
    formula="G F ready",
    fairness="weak",
    counterexample=Counterexample(
        prefix=(Step("start", changes={"x": "0", "c": "[]"}, atoms=("ready",)),),
        cycle=(
            Step("sent", (SEND,), {"c": "[7]"}),
            Step("got", (RECEIVE,), {"c": "[]", "x": "7", "gone": None}),
        ),
        closing=Step("sent", (RESET, SEND), {"c": "[7]", "x": "0"}),
        atoms=("ready",),
    ),
    warnings=("a warning",),
    stats=STATS,
    unpruned=Stats(product_states=160, seconds=1.5),
    graph=(Node("start", 0, "live", True, (0, 1)), Node("sent", 1, "pruned", False, ())),
)
HOLDS = Result("assertions", "holds", kind="named", unreached=(RESET,))
UNKNOWN = Result("F done", "unknown", reason="interrupted")


def long_result(length):
    add = Action("P[0]", "m.pml", 3, "n++")
    steps = [Step("P@3", (add,) if n else (), {"n": str(n)}) for n in range(length + 1)]
    trace = Counterexample(tuple(steps), problem="assertion failed")
    return Result("assertions", "violated", kind="named", counterexample=trace)


def marked_up(text):
    """A result with `text` in every field that a user's input can reach."""
    send = Action(text, text, 1, text, Message("send", text, (text,)), text)
    steps = (Step(text, (), {text: text}, (text,)), Step(text, (send,), {text: text}))
    return Result(
        text,
        "violated",
        reason=text,
        formula=f"({text})",
        counterexample=Counterexample(steps, atoms=(text,), problem=text),
        warnings=(text,),
        stats=Stats(reduction=text, guides=(GuideStats(text, 1, 1, 1, 0.0),)),
        unreached=(send,),
        graph=(Node(text, 0, "live", True, (0,)),),
    )
