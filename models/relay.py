"""A sender relays messages over a lossy link, one at a time, each until it is acknowledged.

It has a liveness bug that no fairness excuses. docs/python.md finds and mends it.

Run it: lazymc check models/relay.py:Relay 'F done' --fair strong
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Link:
    acknowledged: int = 0
    """How many messages the sender knows to have arrived."""
    received: int = 0
    data: int | None = None
    """The number of the message on its way, if there is one."""
    ack: int | None = None


class Relay:
    def __init__(self, messages: int = 2) -> None:
        self.messages = messages

    def initial(self) -> Link:
        return Link()

    def steps(self, link: Link) -> Iterator[tuple[str, Link]]:
        if link.acknowledged == self.messages:
            yield "Rest", link
        elif link.data is None and link.ack is None:
            yield "Send", replace(link, data=link.acknowledged)
        if link.data is not None:
            assert link.data <= link.received, "a message was skipped"
            yield "Receive", self.receive(replace(link, data=None), link.data)
            yield "LoseData", replace(link, data=None)
        if link.ack is not None:
            yield "TakeAck", replace(link, ack=None, acknowledged=link.ack + 1)
            yield "LoseAck", replace(link, ack=None)

    def receive(self, link: Link, number: int) -> Link:
        if number < link.received:
            return link  # A duplicate is dropped.
        return replace(link, received=number + 1, ack=number)

    def labels(self, link: Link) -> dict[str, bool]:
        return {"done": link.acknowledged == self.messages}
