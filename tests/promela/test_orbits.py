"""Of the conjuncts that say the same of symmetric processes, one is checked."""

import pytest

import lazymc
from tests.promela.twins import model_of

LOCK = """
#define N 4
byte owner = {owner}; bool wants[N], stuck[N];
{active} proctype P({parameter}) {{
    byte other;
    do
    :: wants[{me}] = true;
       atomic {{ !stuck[{me}] && (owner == 255 || owner == {me}) -> owner = {me} }};
       other = owner;
cs:    atomic {{ wants[other] = false; owner = 255 }}
    od
}}
{init}
"""
SERVED = "forall i in 0..N-1: wants[i] ~> owner == i"
RUN = "init {{ byte k; atomic {{ {} for (k : 0 .. N-1) {{ run P(k) }} }} }}"


def lock(owner=255, start=None):
    """With a `start`, an `init` runs that and then the processes."""
    if start is None:
        return model_of(
            LOCK.format(owner=owner, active="active [N]", parameter="", me="_pid", init="")
        )
    init = RUN.format(start)
    return model_of(LOCK.format(owner=owner, active="", parameter="byte me", me="me", init=init))


def checked(model, formula, **options):
    """The verdict, which must be that without symmetry, and the conjuncts that were checked."""
    result = lazymc.check(model, formula, **options)
    assert result.verdict == lazymc.check(model, formula, symmetry=False, **options).verdict
    if result.counterexample:
        assert lazymc.replay(model, result)
    share, found, _ = result.stats.symmetry.removeprefix("on: ").partition(" conjuncts checked")
    return result.verdict, share if found else "all"


@pytest.mark.parametrize("start", [None, ""])
@pytest.mark.parametrize(
    ("fair", "verdict"), [(None, "violated"), ("weak", "violated"), ("strong", "holds")]
)
def test_one_process_stands_for_all(start, fair, verdict):
    assert checked(lock(start=start), SERVED, fair=fair) == (verdict, "1 of 4")


def test_the_search_is_no_larger_than_that_for_one_process():
    one, each = "wants[0] ~> owner != 255", "forall i in 0..N-1: wants[i] ~> owner != 255"
    states = [lazymc.check(lock(), formula).stats.product_states for formula in (one, each)]
    assert states[0] == states[1]


def test_one_pair_stands_for_all_pairs():
    formula = (
        "forall i in 0..N-1: forall j in 0..N-1: i != j -> G (P[i]@cs -> !P[j]@cs W !wants[i])"
    )
    assert checked(lock(), formula) == ("holds", "1 of 12")


def test_a_witness_for_some_process_needs_one_search():
    assert checked(lock(), "exists i in 0..N-1: G F P[i]@cs", witness=True) == ("holds", "1 of 4")


def test_invariants_about_each_process_keep_the_whole_group():
    result = lazymc.check(lock(), "forall i in 0..N-1: G (P[i]@cs -> wants[i])")
    assert (result.verdict, result.stats.symmetry) == ("holds", "on: 4 × P")


def test_a_process_that_the_first_state_names_stands_for_itself():
    formula = "forall i in 0..N-1: !P[i]@cs W owner == 255"
    assert checked(lock(owner=2), formula) == ("violated", "2 of 4")


def test_a_process_that_the_start_up_sets_apart_stands_for_itself():
    model = lock(start="wants[3] = true;")
    assert checked(model, "forall i in 0..N-1: X !wants[i]") == ("violated", "2 of 4")


def test_an_atom_that_differs_only_during_the_start_up_is_not_exchanged():
    text = """
    bool up[3];
    proctype P(byte me) { do :: up[me] = false od }
    init { up[2] = true; atomic { up[2] = false; run P(0); run P(1); run P(2) } }
    """
    assert checked(model_of(text), "forall i in 0..2: !up[i] W false") == ("violated", "2 of 3")


def test_processes_that_exit_in_order_differ_for_a_formula_that_counts_steps():
    model = model_of("active [3] proctype P() { skip; last: skip }")
    formula = "forall i in 0..2: G (P[i]@last -> F[0:9] !P[i]@last)"
    assert checked(model, formula)[1] == "all"


def test_a_fault_in_the_atom_of_another_process_is_not_missed():
    text = """
    byte at[3]; bool cell[2], quiet[3];
    active [3] proctype P() { quiet[_pid] = true; at[_pid] = 2; do :: skip od }
    """
    formula = "forall i in 0..2: !cell[at[i]] W quiet[i]"
    assert checked(model_of(text), formula) == ("unknown", "all")


def test_conjuncts_that_differ_in_more_than_the_process_are_all_checked():
    formula = "forall i in 0..N-1: G (P[i]@cs -> F[0:30 - 10 * i] !P[i]@cs)"
    assert checked(lock(), formula) == ("violated", "all")
