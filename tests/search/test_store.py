import random

import pytest

from lazymc.options import Options
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE
from lazymc.search.run import Search
from lazymc.search.task import Task, UniversalAutomaton
from tests.search.spaces import Packed, reachable


def explored(space, **options):
    search = Search(space, Task(UniversalAutomaton()), Options(**options))
    assert search.settle(None)
    return search


@pytest.mark.parametrize("bits", [1, 8, 39, 40, 41, 63, 64, 65, 104, 105, 128, 384, 385, 700, 4099])
def test_states_of_any_width_come_back_as_they_went_in(bits):
    rng = random.Random(bits)
    # States that differ in one bit, the highest included, are the ones a careless store confuses.
    flips = [1 << bit for bit in {0, bits - 1, *(rng.randrange(bits) for _ in range(9))}]
    start = rng.getrandbits(bits)
    search = explored(Packed(bits, start, lambda state: [(state ^ flip, 0) for flip in flips]))

    expander = Expander(search.product)
    numbers = reachable(START_STATE, lambda state: [edge[0] for edge in expander.edges(state)])
    stored = [expander.unpack(number)[0] for number in numbers - {START_STATE}]
    assert sorted(stored) == sorted(reachable(start, lambda s: [s ^ flip for flip in flips]))
    assert search.loop.expanded == 2 ** len(flips)


def test_no_state_is_lost_or_doubled_while_the_table_grows():
    size = 100_003
    search = explored(Packed(17, 0, lambda n: [((n + 1) % size, 0), (n * 7 % size, 0)]))
    assert (search.loop.expanded, search.loop.transitions) == (size, 2 * size)


def test_a_state_may_have_more_successors_than_any_buffer_starts_with():
    search = explored(
        Packed(16, 0, lambda n: [(m, 0) for m in range(0 if n else 5000)] or [(0, 0)])
    )
    assert search.loop.expanded == 5000
