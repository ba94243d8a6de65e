"""A program written against release 0.1.0. Run it in a copy of files/."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import lazymc
from lazymc import gid, regex
from lazymc.errors import LimitReached
from lazymc.gid.trace import read_trace, write_trace


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{function} did not raise {kind}")


def has(value, names):
    return all(hasattr(value, name) for name in names.split())


class Queue:
    atoms = frozenset({"empty", "long"})

    def initial(self):
        return [0]

    def successors(self, jobs):
        return [0, jobs + 1]

    def labels(self, jobs):
        return {"empty": jobs == 0, "long": jobs > 2}


class Lengths(Queue):
    def project(self, jobs):
        return min(jobs, 3)

    def successors(self, length):
        return [0, min(length + 1, 3)]


class GuidedQueue(Queue):
    def abstraction(self):
        return Lengths()


def use_the_checker():
    assert isinstance(lazymc.__version__, str)
    result = lazymc.check(model=Path("printer.txt"), formula="G !jam", graph=True, prune=False)
    assert isinstance(result, lazymc.Result) and isinstance(result.stats, lazymc.Stats)
    assert (result.property, result.kind, result.verdict) == ("G !jam", "formula", "violated")
    assert has(result, "reason formula fairness warnings unpruned unreached")
    assert has(result.graph[0], "state automaton_state status initial successors")
    assert has(result.stats, "product_states transitions automaton_states dead_states sccs")
    assert has(result.stats, "pruned_states seconds peak_memory reduction guides history")
    assert "violated" in result._repr_html_()
    run = result.counterexample
    assert isinstance(run, lazymc.Counterexample) and has(run, "closing atoms problem")
    last = (run.prefix + run.cycle)[-1]
    assert isinstance(last, lazymc.Step) and (last.state, last.atoms) == ("jammed", ("jam",))
    assert lazymc.replay("printer.txt", result) == lazymc.Replay(fits=True, step=None, reason="")

    result = lazymc.check("lock.pml", property="assertions", defines={"N": 2}, threads=2)
    step = result.counterexample.prefix[1]
    assert has(step.actions[0], "process file line text message output") and has(step, "changes")
    assert not lazymc.replay(model="lock.pml", result=result, defines={"N": 1}).fits
    assert lazymc.check("lock.pml", automaton="crowded.hoa").verdict == "violated"
    results = lazymc.check_all(
        "lock.pml",
        properties=[
            "G F locked",
            lazymc.Named(name="mutex"),
            lazymc.NegatedAutomaton("crowded.hoa"),
        ],
        defines={"N": 1},
        fair="weak",
        order="random",
        seed=1,
        gid="log",
        reduce=False,
        timeout=600,
        max_states=10**6,
        max_memory=2**32,
        compare=True,
        progress=lambda name, counts: None,
    )
    assert [each.verdict for each in results] == ["holds"] * 3
    assert isinstance(results[0].unpruned, lazymc.Stats)
    own = {each.property: each.verdict for each in lazymc.check_all("post.pml")}
    assert own == {"assertions": "holds", "deadlock": "violated", "never": "violated"}

    lazymc.check("server.hoa", "F G !req", export_trace="exported.json")
    assert read_trace("exported.json")
    assert lazymc.check(Queue(), "G !long", order="bfs").verdict == "violated"
    assert lazymc.check(Queue(), "G F (empty | long)", max_states=100).verdict == "unknown"
    assert lazymc.check(GuidedQueue(), "G F (empty | long)").verdict == "holds"

    found = lazymc.explore("printer.txt", defines=None, max_states=100)
    assert isinstance(found, lazymc.Exploration) and has(found, "seconds reason faults")
    assert (found.states, found.transitions, found.deadlocks) == (3, 4, 1)
    error = raised(lazymc.InputError, lazymc.check, "printer.txt", "G bussy")
    assert has(error, "cause place remedy") and issubclass(lazymc.InternalError, Exception)


def use_the_gid():
    algorithms = {"lazy", "log", "first-cut", "path", "bfgt", "simple", "naive"}
    assert algorithms <= set(gid.ALGORITHMS) and has(gid, "Update")
    for algorithm in algorithms:
        live, dead = [], []
        graph = gid.Gid(algorithm=algorithm, on_live=live.append, on_dead=dead.append)
        assert not graph.expand(state="start", successors=["loop", "exit"])
        assert graph.status(state="start") is gid.Status.UNKNOWN
        graph.add_edge(source="loop", target="loop")
        assert graph.close(state="loop") == gid.Events(live=(), dead=("loop",))
        assert graph.root(state="start") == "exit" and graph.status("exit") is gid.Status.OPEN
        assert set(graph.mark_terminal(state="exit").live) == set(live) == {"start", "exit"}
        assert graph.path_to_terminal(state="start") == ["start", "exit"]
        assert graph.classification()[gid.Status.DEAD] == dead == ["loop"]
        assert len(graph) == len(list(graph)) == 3 and "loop" in graph
        raised(gid.InvalidUpdate, graph.add_edge, "loop", "exit")
    assert issubclass(gid.NotGuided, gid.InvalidUpdate)

    graph = gid.Gid("path", acceptance=gid.Acceptance(inf=0b01, pairs=((0b01, 0b10),)))
    graph.update(updates=[("E", "a", "b", 0b01), ("C", "a")])
    graph.add_edge("b", "a", marks=0b10)
    assert graph.status("a") is gid.Status.LIVE
    write_trace("written.json", [("E", 0, 1), ("T", 1), ("C", 0)])
    assert read_trace("written.json") == [("E", 0, 1), ("T", 1), ("C", 0)]


SCRIPT = '(declare-const x String) (assert (str.in_re x (re.+ (str.to_re "a")))) (check-sat)'


def use_regular_expressions():
    a, b = regex.literal(text="a"), regex.parse("b")
    assert isinstance(a, regex.Regex) and regex.matches(regex=(a + b).repeat(1, 2), text="abab")
    assert regex.empty(regex=a & ~a, max_states=100) and regex.equiv(left=(a | b) - b, right="a")
    answer = regex.subset(left=a.repeat(low=0, high=None), right="a+")
    assert isinstance(answer, regex.Answer) and not answer
    assert answer.witness == "" and has(answer, "states")
    (solution,) = regex.solve(script=SCRIPT, file="a.smt2", max_states=100)
    assert isinstance(solution, regex.Solution) and solution
    assert solution.model == {"x": "a"} and has(solution, "states")
    raised(lazymc.InputError, regex.parse, "(")
    raised(LimitReached, regex.empty, "a{50}", max_states=2)


def command(line, status):
    words = [sys.executable, "-m", "lazymc", *shlex.split(line)]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == status, (line, done)
    return done.stdout


def use_the_commands():
    limits = "--timeout 10m --max-states 1M --max-memory 4G"
    search = "--order random --seed 1 --gid first-cut --no-prune --no-reduce --threads 2"
    Path("one.ltl").write_text("G !fire\n")
    Path("a.smt2").write_text(SCRIPT)
    for line, status, start in [
        ("--version", 0, "lazymc "),
        (f"check printer.txt -F one.ltl --stats --compare {search} {limits}", 0, "holds: G !fire"),
        ("check printer.txt 'G !jam' --full-trace --report r.html --export-trace t", 1, "violated"),
        ("check printer.txt 'G bussy'", 2, ""),
        ("check printer.txt 'G (jam -> busy)' --no-prune --max-states 1", 3, "unknown"),
        (f"explore lock.pml -D N=1 --threads 2 {limits}", 0, "12 states"),
        ("replay lock.pml claims.json --property mutex -D N=1 --timeout 600", 1, "no longer fits"),
        ("batch jobs.toml --workers 1 --swarm 1 --journal jobs.journal --junit j.xml", 0, "status"),
        (f"sat -F one.ltl {limits}", 0, "sat"),
        ("valid 'F p'", 1, "not valid"),
        ("implies 'G p' 'F p'", 0, "implies"),
        ("equiv 'F F p' 'F p'", 0, "equivalent"),
        (f"translate 'G F p' {limits}", 0, "HOA: v1"),
        ("translate -F one.ltl --negate --format never", 0, "never"),
        ("translate 'G F p' --format dot -o p.dot", 0, ""),
        ("gid replay t --algorithm log --timeout 600", 0, ""),
        (f"regex empty 'a & b' --stats {limits}", 0, "empty"),
        ("regex subset 'a*' 'a+'", 1, "not subset"),
        ("regex equiv 'aa*' 'a+'", 0, "equivalent"),
        ("regex solve a.smt2", 0, "sat"),
        ("completion bash", 0, "#"),
    ]:
        assert command(line, status).startswith(start), line
    assert all(Path(name).stat().st_size for name in ("r.html", "j.xml", "p.dot"))
    assert json.loads(command("check server.hoa 'G F !req' --json", 0))["format"] == 1

    # These flags need an oracle or a cluster, so they are only looked up.
    assert "--cluster" in command("batch --help", 0)
    flags = "--property --oracle --timeout --max-states --json --random --kind --jobs --save --fair"
    assert set(flags.split()) <= set(command("crosscheck --help", 0).split())


if __name__ == "__main__":
    use_the_checker()
    use_the_gid()
    use_regular_expressions()
    use_the_commands()
    print("all is well")
