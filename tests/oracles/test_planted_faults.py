"""A campaign must catch, and shrink, each fault that is planted here. Workers inherit the patch."""

import os
import shlex
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from lazymc.automata.lazy import LazyAutomaton
from lazymc.checker import shorten, violation
from lazymc.checker.attempt import Attempt
from lazymc.checker.decide import Checker
from lazymc.frontends.explicit import ExplicitSpace
from lazymc.load import load, load_text
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import atoms_of, subterms
from lazymc.oracles import campaign
from lazymc.promela.analysis import partial_order
from lazymc.promela.analysis.symmetry.inference import Inference
from lazymc.promela.transform import slicing
from lazymc.search import guides, run
from tests.cli.command import run as run_command

pytestmark = pytest.mark.usefixtures("spot")

WRONG_HOLDS = "lazymc says holds, and Spot says violated"


def drop_an_acceptance_mark(patch):
    step = LazyAutomaton.step

    def without_the_second(*arguments):
        return [(target, marks & ~2) for target, marks in step(*arguments)]

    patch.setattr(LazyAutomaton, "step", without_the_second)


def close_a_state_before_its_last_edge(patch):
    successors = ExplicitSpace.successors
    patch.setattr(ExplicitSpace, "successors", lambda *arguments: successors(*arguments)[:1])


def let_a_class_die_before_its_marks_are_read(patch):
    make_graph = run.make_graph
    patch.setattr(run, "make_graph", lambda cycle_test, marks: make_graph(cycle_test, None))


def prune_as_if_every_atom_stayed_false(patch):
    patch.setattr(guides._AnyModel, "letters", lambda *_: [0])


def forget_process_fairness_in_the_search(patch):
    from lazymc.checker.properties import Property

    task = Property.task
    patch.setattr(Property, "task", lambda prop, fair: task(prop, None))
    patch.setattr(violation, "objection", lambda *_: "")


def expand_the_macros_of_an_atom_twice(patch):
    vocabulary = type(load_text("init { skip }", "model.pml", {}).vocabulary)
    trees = vocabulary.trees

    def expanded_again(self, atoms):
        texts = [self.expand(atom) for atom in atoms]
        found, mentions = trees(self, texts)
        return {atom: found[text] for atom, text in zip(atoms, texts, strict=True)}, mentions

    patch.setattr(vocabulary, "trees", expanded_again)


def share_one_program_among_the_formulas(patch):
    decide_all = Checker.decide_all

    def sharing(self, properties):
        written = [each for each in properties if each.formula and each.stutter]
        atoms = [atom for each in written for atom in atoms_of(each.formula)]
        shared = {id(each): replace(each, model=each.model.with_atoms(atoms)) for each in written}
        return decide_all(self, [shared.get(id(each), each) for each in properties])

    patch.setattr(Checker, "decide_all", sharing)


def prune_over_a_fault(patch):
    def trusting(self, proof):
        yield
        return proof

    patch.setattr(Attempt, "_confirm", trusting)


def show_a_cycle_without_its_prefix(patch):
    build = violation.counterexample
    patch.setattr(violation, "counterexample", lambda *given: replace(build(*given), prefix=()))


def raise_on_a_cycle(patch):
    patch.setattr(shorten, "realise", lambda *_: 1 // 0)


def die_on_a_cycle(patch):
    patch.setattr(shorten, "realise", lambda *_: os.kill(os.getpid(), signal.SIGKILL))


# With these seeds an early case meets the fault, which keeps the test quick.
SEEDS = {
    forget_process_fairness_in_the_search: 126,
    expand_the_macros_of_an_atom_twice: 195,
    share_one_program_among_the_formulas: 5812,
    prune_over_a_fault: 1,
}


@pytest.mark.parametrize(
    ("plant", "kind", "reason"),
    [
        (drop_an_acceptance_mark, "kripke", WRONG_HOLDS),
        (close_a_state_before_its_last_edge, "hoa", WRONG_HOLDS),
        (let_a_class_die_before_its_marks_are_read, "kripke", WRONG_HOLDS),
        (prune_as_if_every_atom_stayed_false, "kripke", WRONG_HOLDS),
        (forget_process_fairness_in_the_search, "promela", "the counterexample is wrong"),
        (expand_the_macros_of_an_atom_twice, "promela", WRONG_HOLDS),
        (
            share_one_program_among_the_formulas,
            "promela",
            "the verdict depends on the other properties",
        ),
        (prune_over_a_fault, "promela", "lazymc says holds, and Spot says unknown"),
        (show_a_cycle_without_its_prefix, "kripke", "the counterexample is wrong"),
        (raise_on_a_cycle, "kripke", "lazymc had an internal error"),
        (die_on_a_cycle, "kripke", "lazymc had an internal error"),
    ],
)
def test_the_fault_is_caught_shrunk_and_reproduced(plant, kind, reason, monkeypatch, tmp_path):
    monkeypatch.setattr(campaign, "MOST_DISAGREEMENTS", 1)
    with monkeypatch.context() as patch:
        plant(patch)
        cases = ["--random", 1000, "--kind", kind, "--seed", SEEDS.get(plant, 0)]
        done = run_command("crosscheck", *cases, "--save", tmp_path / "a b", "--json")
        assert (done.status, done.json()["outcome"]) == (1, "disagree")
        (finding,) = done.json()["findings"]
        assert finding["comparison"]["reason"] == reason
        model = Path(finding["model"])
        assert model.with_name("command.txt").read_text() == finding["command"] + "\n"
        _, *words = shlex.split(finding["command"])
        again = run_command(*words)
        assert again.status == 1
        assert reason in again.out
        if plant is prune_as_if_every_atom_stayed_false:
            assert run_command(*words, "--no-prune").status == 0
    assert run_command(*words).status == 0

    if kind == "promela":
        assert len(model.read_text().splitlines()) <= 20
    else:
        assert run_command("explore", model, "--json").json()["states"] <= 3
    formula = words[words.index("--twin-formula") + 1] if "--twin-formula" in words else words[2]
    assert len(subterms(parse(formula, load(model).vocabulary))) <= 12


def slice_away_what_flows_into_needed_data(patch):
    def unless_read_directly(self, needed):
        return frozenset(self._sources.keys() - needed)

    patch.setattr(slicing.Slicer, "_dropped", unless_read_directly)


def permute_identities_that_are_ordered_or_computed_with(patch):
    patch.setattr(Inference, "_freeze", lambda self, kind, cause="": kind)


def permute_processes_that_the_property_names(patch):
    patch.setattr(Inference, "add_property", lambda *_, **__: None)


def put_visible_steps_in_ample_sets(patch):
    pick = partial_order._pick_candidates
    patch.setattr(partial_order, "_pick_candidates", lambda *given: pick(*given[:2], 0))


def trust_a_violation_found_without_fairness(patch):
    attempt = Attempt.slices

    def only_the_first_search(self, name):
        if self._options.reduce and self._task.fairness in ("weak", "strong"):
            self._task = replace(self._task, fairness=None)
        return attempt(self, name)

    patch.setattr(Attempt, "slices", only_the_first_search)
    patch.setattr(violation, "objection", lambda *_: "")


@pytest.mark.parametrize(
    ("plant", "seed", "switch"),
    [
        (slice_away_what_flows_into_needed_data, 962, "--no-slice"),
        (permute_identities_that_are_ordered_or_computed_with, 2833, "--no-symmetry"),
        (permute_processes_that_the_property_names, 693, "--no-symmetry"),
        (put_visible_steps_in_ample_sets, 17, "--no-reduce"),
        (trust_a_violation_found_without_fairness, 8, "--no-reduce"),
    ],
)
def test_a_fault_in_a_reduction_is_caught_and_goes_with_its_switch(
    plant, seed, switch, monkeypatch, tmp_path
):
    monkeypatch.setattr(campaign, "MOST_DISAGREEMENTS", 1)
    monkeypatch.setattr(campaign, "_SHRINK_SECONDS", 0)
    with monkeypatch.context() as patch:
        plant(patch)
        cases = ["--random", 1000, "--kind", "promela", "--seed", seed]
        done = run_command("crosscheck", *cases, "--save", tmp_path, "--json")
        (finding,) = done.json()["findings"]
        _, *words = shlex.split(finding["command"])
        assert (done.status, run_command(*words).status) == (1, 1)
        assert run_command(*(word for word in words if word != "--vary"), switch).status == 0
    assert run_command(*words).status == 0


def test_an_interruption_while_shrinking_keeps_the_disagreement(monkeypatch, tmp_path):
    raise_on_a_cycle(monkeypatch)
    monkeypatch.setattr(campaign, "shrink", lambda *_: signal.raise_signal(signal.SIGTERM))
    done = run_command("crosscheck", "--random", 99, "--save", tmp_path, "--json")
    assert (done.status, done.json()["disagree"], done.json()["reason"]) == (1, 1, "interrupted")
    assert Path(done.json()["findings"][0]["model"]).exists()
