"""Spot as an oracle: it translates the formula, builds the product and tests it for emptiness.

Spot may never return, and cannot be interrupted: call this in a child process (see `workers`).
"""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from typing import Any

import spot
from spot import buddy, gen

from lazymc.errors import LimitReached
from lazymc.ltl.terms import Term, always, atom, negate
from lazymc.oracles import graph as graphs
from lazymc.oracles.answers import Answer
from lazymc.oracles.graph import BEYOND, Graph, View
from lazymc.oracles.spot_formulas import Sides, name_of, sides_of
from lazymc.results import Counterexample, Verdict

_MOST_SETS: int = spot.mark_t.max_accsets()
_WHOLE = 12
"""A formula with more temporal operators than this is translated in parts."""
_ASSUMPTION = 6  # the most temporal operators in one
_DICTIONARY = spot.make_bdd_dict()


def decide(view: View, graph: Graph, formula: Term | None, most: int) -> Answer:
    """Whether every fair run of `graph` satisfies `formula`, or if None has no watched step.

    The verdict is `unknown` where no run violates it, but a run-time fault cuts one short that
    still might. Raises `LimitReached` for what is too large for Spot.
    """
    violation = _formulas(view, formula).fails
    system = _automaton(graph, view, most, beyond=False)
    effort, started = _Effort(), time.perf_counter()
    verdict: Verdict = "violated" if effort.meets(system, violation) else "holds"
    seconds, faults = time.perf_counter() - started, graph.open_ended
    if faults and verdict == "holds":
        compound = any("&&" in name or "||" in name for name in view.atoms)
        letters = _possible_letters(view, graph) if compound else None
        system = _automaton(graph, view, most, beyond=True, letters=letters)
        verdict = "unknown" if _Effort().meets(system, violation) else "holds"
    return Answer(
        "Spot",
        verdict,
        "a run-time fault cuts short a run that might violate it" if verdict == "unknown" else "",
        faults=faults,
        model_states=len(graph.letters) - 1,
        automaton_states=effort.automaton_states,
        product_states=effort.product_states,
        seconds=seconds,
    )


def objection(view: View, formula: Term | None, counterexample: Counterexample, most: int) -> str:
    """Why this is no fair run of the model that violates the property; "" if it is one."""
    wanted, violation = _formulas(view, formula)
    graph = graphs.along(view, counterexample, most)
    system = _automaton(graph, view, most, beyond=True, letters=_possible_letters(view, graph))
    if system.is_empty():
        return "it is no fair run of the model"
    if graph.open_ended and _Effort().meets(system, wanted):
        return "it has no cycle, and can go on so that the property holds"
    return "" if _Effort().meets(system, violation) else "it satisfies the property"


def _possible_letters(view: View, graph: Graph) -> set[int] | None:
    """None for all. One atom of a twin may stand for several of ours, so only these are certain."""
    return set(graph.letters[1:]) if view.twin and view.atoms else None


def buchi_automaton(formula: Term) -> dict[str, list[tuple[str, str]]]:
    """Each state's conditions and targets, spelled for a never claim. The first is initial."""
    automaton = spot.translate(str(formula), "Buchi", "state-based", "low", dict=_DICTIONARY)

    def label(state: int) -> str:
        accepting = any(automaton.acc().accepting(edge.acc) for edge in automaton.out(state))
        return f"{'accept' if accepting else 'state'}{state}"

    def condition(edge: Any) -> str:
        return str(spot.bdd_to_formula(edge.cond, _DICTIONARY).to_str("spin"))

    return {
        label(state): [(condition(edge), label(edge.dst)) for edge in automaton.out(state)]
        for state in [automaton.get_init_state_number(), *range(automaton.num_states())]
    }


def literature() -> list[str]:
    """The published collections of formulas, and the first members of each scalable family."""
    collections = [gen.LTL_DAC_PATTERNS, gen.LTL_EH_PATTERNS, gen.LTL_SB_PATTERNS]
    collections += [gen.LTL_P_PATTERNS, gen.LTL_HKRSS_PATTERNS]
    families = [gen.LTL_CCJ_ALPHA, gen.LTL_CCJ_BETA, gen.LTL_GH_Q, gen.LTL_GH_R, gen.LTL_GO_THETA]
    families += [gen.LTL_GF_EQUIV, gen.LTL_GF_IMPLIES, gen.LTL_GF_EQUIV_XN, gen.LTL_MS_PHI_H]
    families += [gen.LTL_MS_PHI_R, gen.LTL_MS_PHI_S, gen.LTL_U_LEFT, gen.LTL_R_RIGHT]
    families += [gen.LTL_TV_F1, gen.LTL_TV_G2, gen.LTL_TV_UU, gen.LTL_FXG_OR, gen.LTL_GXF_AND]
    patterns = gen.ltl_patterns(*collections, *[(family, 2, 3) for family in families])
    return [formula.to_str(parenth=True) for formula in patterns]


def _formulas(view: View, formula: Term | None) -> Sides:
    if formula is None:
        return sides_of(always(negate(atom("flagged"))), ("flagged",))
    return sides_of(formula, view.atoms)


def _automaton(
    graph: Graph, view: View, most: int, *, beyond: bool, letters: Iterable[int] | None = None
) -> Any:
    """Each edge reads its target's letter. With `beyond`, any word may follow an open end: over
    these `letters`, if they are given."""
    if graph.sets > _MOST_SETS // 2:
        graph = graphs.with_one_set(graph, most * graph.sets)
    if 2 * graph.pairs >= _MOST_SETS:
        raise LimitReached(f"Spot has too few acceptance sets for {graph.pairs} processes")
    automaton = spot.make_twa_graph(_DICTIONARY)
    width = 1 if view.watched else len(view.atoms)
    variables = [automaton.register_ap(name_of(bit)) for bit in range(width)]
    literals = [(buddy.bdd_nithvar(each), buddy.bdd_ithvar(each)) for each in variables]
    clauses = [f"Inf({i})" for i in range(graph.sets)]
    clauses += [f"(Fin({2 * i}) | Inf({2 * i + 1}))" for i in range(graph.pairs)]
    count = graph.sets + 2 * graph.pairs
    automaton.set_acceptance(count, " & ".join(clauses) or "t")

    @cache
    def condition(letter: int) -> Any:
        cube = buddy.bddtrue
        for bit in reversed(range(width)):
            cube = buddy.bdd_and(cube, literals[bit][letter >> bit & 1])
        return cube

    sink = len(graph.letters)
    automaton.new_states(sink + 1)
    later = buddy.bddtrue
    if letters is not None:
        later = reduce(buddy.bdd_or, map(condition, letters), buddy.bddfalse)
    automaton.new_edge(sink, sink, later, _marks((1 << count) - 1))
    for source, edges in enumerate(graph.edges):
        for target, marks in edges:
            if target != BEYOND:
                automaton.new_edge(source, target, condition(graph.letters[target]), _marks(marks))
            elif beyond:
                automaton.new_edge(source, sink, later)
    return automaton


@lru_cache(maxsize=1024)
def _marks(bits: int) -> Any:
    return spot.mark_t([bit for bit in range(bits.bit_length()) if bits >> bit & 1])


@dataclass
class _Effort:
    """The states that Spot has built for one question."""

    automaton_states: int = 0
    product_states: int = 0

    def meets(self, system: Any, formula: Any) -> bool:
        """Whether some run of `system` satisfies `formula`.

        Spot has 32 acceptance sets, and translates long conjunctions slowly. So a large formula is
        taken apart: each disjunct is tried alone, and each conjunct multiplied in by itself.
        """
        if _is_small(formula):
            return not self._times(system, _translated(formula, generic=False)).is_empty()
        attempts = [(system, [spot.negative_normal_form(formula)])]
        while attempts:
            product, parts = attempts.pop()
            while parts:
                part = parts.pop()
                if _is_small(part) or part.kind() not in (spot.op_And, spot.op_Or):
                    product = self._times(product, _translated(part, generic=True))
                elif part.kind() == spot.op_And:
                    parts += part
                else:
                    first, *others = part
                    attempts += [(product, [*parts, other]) for other in others]
                    parts.append(first)
            if not product.is_empty():
                return True
        return False

    def _times(self, product: Any, automaton: Any) -> Any:
        if product.num_sets() + automaton.num_sets() >= _MOST_SETS:
            product = spot.simplify_acceptance(spot.scc_filter(product))
        if product.num_sets() + automaton.num_sets() >= _MOST_SETS > product.num_sets():
            product = spot.cleanup_acceptance(spot.partial_degeneralize(product))
        if product.num_sets() + automaton.num_sets() > _MOST_SETS:
            raise LimitReached(f"the question needs more than Spot's {_MOST_SETS} acceptance sets")
        product = spot.product(product, automaton)
        self.automaton_states += automaton.num_states()
        self.product_states = max(self.product_states, product.num_states())
        return product


def _is_small(formula: Any, operators: int = _WHOLE) -> bool:
    # Atoms have names in small letters, so each capital letter is a temporal operator.
    return sum(map(str.isupper, formula.to_str())) <= operators


@lru_cache(maxsize=16)
def _translated(formula: Any, *, generic: bool) -> Any:
    """With `generic` acceptance, a fairness assumption is one state and no guess."""
    if not formula.is_ltl_formula():
        # The simplifier of Spot 2.13 changes the meaning of some nested repetitions.
        return spot.scc_filter(spot.ltl_to_tgba_fm(formula, _DICTIONARY))
    # Spot's simulation makes a response deterministic, without which a product of many explodes.
    # On anything larger it can take minutes over an automaton that was built in milliseconds.
    settings = spot.option_map()
    if not (generic and _is_small(formula, _ASSUMPTION)):
        settings.set("simul", 0)
    translator = spot.translator(_DICTIONARY, settings)
    translator.set_type(
        spot.postprocessor.Generic if generic else spot.postprocessor.GeneralizedBuchi
    )
    translator.set_level(spot.postprocessor.Medium if generic else spot.postprocessor.Low)
    return translator.run(formula)
