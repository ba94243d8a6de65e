"""Two customers take tickets and are served in turn. Ticket numbers grow for ever, so the model has
infinitely many states; mutual exclusion is proved all the same, by a finite abstraction.

Run it: python models/tickets.py
"""

from collections.abc import Iterator
from typing import NamedTuple

import lazymc


class Shop(NamedTuple):
    issued: int
    serving: int
    doing: tuple[str, ...]
    tickets: tuple[int, ...]


def _with(values: tuple, customer: int, value: object) -> tuple:
    return (*values[:customer], value, *values[customer + 1 :])


class Tickets:
    atoms = ("served0", "served1", "waits0", "waits1")

    def initial(self) -> list[Shop]:
        return [Shop(0, 0, ("away", "away"), (0, 0))]

    def successors(self, shop: Shop) -> Iterator[Shop]:
        for customer, doing in enumerate(shop.doing):
            if doing == "away":
                tickets = _with(shop.tickets, customer, shop.issued)
                yield Shop(
                    shop.issued + 1, shop.serving, _with(shop.doing, customer, "waits"), tickets
                )
            elif doing == "served":
                yield shop._replace(
                    serving=shop.serving + 1, doing=_with(shop.doing, customer, "away")
                )
            elif shop.tickets[customer] == shop.serving:
                yield shop._replace(doing=_with(shop.doing, customer, "served"))

    def labels(self, shop: Shop) -> set[str]:
        return {f"{doing}{n}" for n, doing in enumerate(shop.doing) if doing != "away"}

    def abstraction(self) -> "Distances":
        return Distances(self)


class Distances:
    """Only the distance from the number being served matters, and only for tickets in use."""

    def __init__(self, model: Tickets) -> None:
        self.model = model

    def project(self, shop: Shop) -> Shop:
        held = zip(shop.doing, shop.tickets, strict=True)
        tickets = tuple(0 if doing == "away" else ticket - shop.serving for doing, ticket in held)
        return Shop(shop.issued - shop.serving, 0, shop.doing, tickets)

    def successors(self, shop: Shop) -> Iterator[Shop]:
        return map(self.project, self.model.successors(shop))

    def labels(self, shop: Shop) -> set[str]:
        return self.model.labels(shop)


if __name__ == "__main__":
    for formula in ("G !(served0 & served1)", "G (waits0 -> F served0)", "G !served1"):
        result = lazymc.check(Tickets(), formula)
        print(f"{result.verdict}: {formula} ({result.stats.pruned_states} pruned)")
