"""Reads a place/transition net from PNML (ISO/IEC 15909-2).

Whatever might change the meaning of a net and is not understood is refused, never passed over.
"""

from __future__ import annotations

from collections.abc import Iterator

from lazymc.frontends.explicit import nearest
from lazymc.petri.net import MOST_TOKENS, Net, summed
from lazymc.petri.reading.documents import Element, parse

_TYPES = ("ptnet", "ptNetb")
_COLOURED = ("symmetricnet", "highlevelnet", "pt-hlpng")
_IGNORED = ("name", "graphics", "toolspecific")
_REFERENCES = {"referencePlace": "place", "referenceTransition": "transition"}
_LABELS = {"place": "initialMarking", "arc": "inscription"}
_ATTRIBUTES = {"id", "source", "target", "ref", "name"}
_PLAIN = "lazymc reads plain place/transition nets"


def read_net(text: str, file: str) -> Net:
    nodes: dict[str, Element] = {}
    arcs = []
    for element in _contents(_the_net(parse(text, file, _IGNORED))):
        _check_parts(element)
        if element.tag == "arc":
            arcs.append(element)
        elif (other := nodes.setdefault(_attribute(element, "id"), element)) is not element:
            element.fail(
                f"the id '{element.attributes['id']}' is used twice", f"see line {other.line}"
            )
    places = [name for name, node in nodes.items() if node.tag == "place"]
    transitions = [name for name, node in nodes.items() if node.tag == "transition"]
    numbers = {name: k for names in (places, transitions) for k, name in enumerate(names)}
    real = _resolved(nodes)
    inputs: list[list[tuple[int, int]]] = [[] for _ in transitions]
    outputs: list[list[tuple[int, int]]] = [[] for _ in transitions]
    for arc in arcs:
        source, target = (_end(arc, side, real) for side in ("source", "target"))
        if nodes[source].tag == nodes[target].tag:
            arc.fail(f"this arc joins two {nodes[source].tag}s", "join a place and a transition")
        if nodes[source].tag == "place":
            inputs[numbers[target]].append((numbers[source], _label(arc, 1)))
        else:
            outputs[numbers[source]].append((numbers[target], _label(arc, 1)))
    initial = tuple(_label(nodes[name], 0) for name in places)
    net = Net(places, transitions, initial, [*map(summed, inputs)], [*map(summed, outputs)])
    for name, taken, given in zip(transitions, net.inputs, net.outputs, strict=True):
        if any(weight > MOST_TOKENS for _, weight in (*taken, *given)):
            nodes[name].fail(f"the arcs of '{name}' add up to more than 2^62 - 1")
    return net


def _the_net(root: Element) -> Element:
    if root.tag == "property-set":
        root.fail(
            "this is a file of properties, not a net", "give the net first, and this after -F"
        )
    if root.tag != "pnml":
        root.fail(f"this is XML, but <{root.tag}> does not start PNML", "a net starts with <pnml>")
    net = root.only("net")
    kind = _attribute(net, "type").rstrip("/").rpartition("/")[2]
    if kind in _COLOURED:
        net.fail(f"coloured nets ({kind}) are not supported", "unfold it to a place/transition net")
    if kind not in _TYPES:
        net.fail(f"nets of type '{kind}' are not supported", f"{_PLAIN}, of type ptnet")
    return net


def _contents(net: Element) -> Iterator[Element]:
    """The nodes and arcs of every page, in the order of the file."""
    todo = net.children[::-1]
    while todo:
        element = todo.pop()
        if element.tag == "page":
            todo += element.children[::-1]
        elif element.tag in ("place", "transition", "arc", *_REFERENCES):
            yield element
        else:
            element.fail(f"<{element.tag}> is not supported", _PLAIN)


def _check_parts(element: Element) -> None:
    for name, value in element.attributes.items():
        if not (
            name in _ATTRIBUTES or name.startswith("xml") or (name, value) == ("type", "normal")
        ):
            element.fail(f"the attribute {name}='{value}' is not supported", _PLAIN)
    for child in element.children:
        if child.tag == _LABELS.get(element.tag):
            continue
        kind = child.attributes.get("value") or "".join(each.text for each in child.children)
        if child.tag not in ("type", "arctype") or element.tag != "arc":
            child.fail(f"<{child.tag}> is not supported in <{element.tag}>", _PLAIN)
        if (kind or child.text) != "normal":
            child.fail(f"arcs of type '{kind or child.text}' are not supported", _PLAIN)


def _attribute(element: Element, name: str) -> str:
    if not element.attributes.get(name):
        element.fail(f"this <{element.tag}> has no {name}")
    return element.attributes[name]


def _label(element: Element, least: int) -> int:
    """The marking of a place or the weight of an arc, which is `least` if it is left out."""
    tag = _LABELS[element.tag]
    return element.only(tag).only("text").number(least) if any(element.named(tag)) else least


def _resolved(nodes: dict[str, Element]) -> dict[str, str]:
    """For each id, that of the place or transition that it stands for."""
    real = {name: name for name, node in nodes.items() if node.tag not in _REFERENCES}
    for first in nodes:
        chain, name = {}, first
        while name not in real:
            node = chain[name] = nodes[name]
            name = _attribute(node, "ref")
            if name in chain:
                node.fail(f"the references from '{first}' go round in a circle")
            if name not in nodes or nodes[name].tag not in (node.tag, _REFERENCES[node.tag]):
                node.fail(f"there is no {_REFERENCES[node.tag]} '{name}'", nearest(name, nodes))
        real |= dict.fromkeys(chain, real[name])
    return real


def _end(arc: Element, side: str, real: dict[str, str]) -> str:
    if (name := _attribute(arc, side)) not in real:
        arc.fail(f"the {side} of this arc, '{name}', is no node of the net", nearest(name, real))
    return real[name]
