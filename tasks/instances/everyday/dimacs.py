"""DIMACS graph files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...errors import InputError
from ...model.limits import MAX_BITS
from ...model.program import Number
from .stream import Stream, lines_of


@dataclass(frozen=True)
class Graph:
    """Nodes count from 0, and weigh 1 unless ``weights`` has them. Edges are distinct."""

    nodes: int
    edges: Sequence[tuple[int, int]]
    weights: Mapping[int, Number] = field(default_factory=dict)


def read_graph(text: str) -> Graph:
    lines = [(k, line) for k, line in lines_of(text) if line[0] not in "cC#%"]
    number, header = lines[0] if lines else (1, "")
    words = header.split()
    if len(words) != 4 or words[0].lower() != "p":
        raise InputError(f"line {number}: expected `p edge NODES EDGES`, not {header[:40]!r}")
    sizes = Stream([(number, " ".join(words[2:]))])
    nodes = sizes.whole("the number of nodes", 1, MAX_BITS)
    promised = sizes.whole("the number of edges", 0)
    listed, weights = [], {}
    for number, line in lines[1:]:
        tag, stream = line[0].lower(), Stream([(number, line[1:])])
        if tag not in "en" or stream.left != 2:
            raise InputError(
                f"line {number}: expected `e NODE NODE` or `n NODE WEIGHT`, not {line[:40]!r}"
            )
        node = stream.whole("a node", 1, nodes) - 1
        if tag == "n":
            weights[node] = stream.number("the node's weight")
        else:
            other = stream.whole("a node", 1, nodes) - 1
            listed.append((min(node, other), max(node, other)))
    distinct = dict.fromkeys(listed)
    # A file that lists each edge in both directions may count it once or twice.
    if promised not in (len(listed), len(distinct)):
        raise InputError(
            f"line {lines[0][0]} promises {promised} edges, but there are {len(listed)} up to the "
            f"end at line {number}; the file is cut short, or that count is wrong"
        )
    if loops := [u + 1 for u, v in distinct if u == v]:
        warnings.warn(f"ignoring edges from a node to itself, as at node {loops[0]}", stacklevel=1)
    return Graph(nodes, [(u, v) for u, v in distinct if u != v], weights)
