"""`representative(state)`: fewer states, the same verdicts, and traces of the model as written."""

from random import Random
from types import SimpleNamespace

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.oracles.random_formulas import Formulas


class Crowd:
    """Each member follows `table`: from its own mode and whether anyone is in mode 1."""

    atoms = ("p", "q", "first")

    def __init__(self, table, size, representative=sorted):
        self.table, self.size = table, size
        self.representative = lambda state: tuple(representative(state))

    def initial(self):
        return (0,) * self.size

    def steps(self, state):
        for member, mode in enumerate(state):
            for target in self.table[mode, 1 in state]:
                yield ("Move", member), (*state[:member], target, *state[member + 1 :])

    def labels(self, state):
        return {"p": state.count(2) > 1, "q": 3 in state, "first": state[0] == 1}


RING = {(mode, busy): [(mode + 1) % 4] for mode in range(4) for busy in (False, True)}


def test_a_proof_visits_one_state_of_each_orbit():
    model = Crowd(RING, 5)
    reduced, whole = (lazymc.check(model, property="deadlock", symmetry=s) for s in (True, False))
    assert (reduced.stats.product_states, whole.stats.product_states) == (56, 4**5)
    assert reduced.stats.symmetry == "on: the model's representative()"
    assert lazymc.explore(model).states == 4**5


def partly_sorted(state):
    """Not canonical: members in modes 2 and 3 keep their order."""
    return sorted(state, key=lambda mode: -min(mode, 2))


@pytest.mark.parametrize("representative", [sorted, partly_sorted])
def test_verdicts_are_those_without_symmetry_and_traces_replay(representative):
    saved = violated = 0
    for seed in range(120):
        random = Random(seed)
        table = {key: random.sample(range(4), random.choice([0, 1, 1, 1, 2])) for key in RING}
        table[0, False] = [1, random.randrange(4)]
        model, formula = Crowd(table, 3, representative), str(Formulas(random, "pq").any())
        fair = random.choice([None, None, "weak", "strong"])
        reduced = lazymc.check(model, formula, fair=fair, graph=True)
        whole = lazymc.check(model, formula, fair=fair, symmetry=False)
        assert reduced.verdict == whole.verdict, seed
        assert reduced or lazymc.replay(model, reduced), seed
        saved += bool(reduced) and reduced.stats.product_states < whole.stats.product_states
        violated += not reduced
    assert min(saved, violated) > 10


def test_an_atom_about_one_member_is_refused():
    with pytest.raises(InputError, match=r"differ on 'first'\n.*symmetry=False"):
        lazymc.check(Crowd(RING, 3), "G !first")
    assert not lazymc.check(Crowd(RING, 3), "G !first", symmetry=False)


def test_a_representative_that_loses_behaviour_is_an_error_not_a_proof():
    model = Crowd(RING, 3, lambda state: [0 if mode == 1 else mode for mode in state])
    with pytest.raises(InputError, match="their steps do not match"):
        lazymc.check(model, "G !q")


def chain(length, representative):
    """The first of two flags is set once the clock has passed two thirds."""

    def successors(state):
        clock = state[0]
        late = 3 * clock > 2 * length
        return [(min(clock + 1, length), late, False)]

    return SimpleNamespace(
        initial=lambda: (0, 0, 0), successors=successors, representative=representative
    )


def test_an_earlier_property_does_not_spare_a_later_ones_atoms_the_check():
    model = chain(1500, lambda state: (state[0], *sorted(state[1:])))
    asked, atoms = [lazymc.Named("deadlock"), "G !ahead"], {"ahead": lambda s: s[1] > s[2]}
    with pytest.raises(InputError, match="differ on 'ahead'"):
        lazymc.check_all(model, asked, atoms=atoms)


def test_a_small_model_is_checked_exactly():
    model = SimpleNamespace(
        initial=lambda: [0, 10],
        successors=lambda n: [n + (n % 10 < 9)],
        representative=lambda n: 0 if n == 10 else n,
        atoms={"bad": lambda n: n == 19},
    )
    with pytest.raises(InputError, match="maps 10 to 0, but their steps do not match"):
        lazymc.check(model, "G !bad")
