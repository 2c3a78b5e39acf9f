"""Graph colouring. ``x_v_c`` gives node v the colour c, and ``y_c`` pays for that colour."""

import heapq

from ...model.limits import check_bits, check_terms
from ...model.program import Model, Row
from .dimacs import Graph, read_graph
from .parts import Answer, Values, choices, count_row, grid, items, linear


def parse(text: str, *, colours: int | None = None) -> Model:
    return model(read_graph(text), colours)


def model(graph: Graph, colours: int | None = None) -> Model:
    nodes, width = graph.nodes, colours or greedy_colours(graph)
    check_bits((nodes + 1) * width)
    check_terms((2 * len(graph.edges) + 3 * nodes) * width, f"a palette of {width} colours")
    cells, used = range(nodes * width), range(nodes * width, (nodes + 1) * width)
    rows = [count_row(f"node_{v + 1}", cells[v * width :][:width], 1, 1) for v in range(nodes)]
    rows += [
        count_row(f"edge_{u + 1}_{v + 1}_{c + 1}", (u * width + c, v * width + c), None, 1)
        for u, v in graph.edges
        for c in range(width)
    ]
    rows += [
        Row(f"uses_{v + 1}_{c + 1}", {(v * width + c,): 1, (used[c],): -1}, None, 0)
        for v in range(nodes)
        for c in range(width)
    ]
    return Model(grid(nodes, width) + items("y", width), linear([1] * width, used), tuple(rows))


def greedy_colours(graph: Graph) -> int:
    """How many colours DSATUR takes: it always colours the node that sees the most colours."""
    neighbours: list[list[int]] = [[] for _ in range(graph.nodes)]
    for u, v in graph.edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    seen: list[set[int]] = [set() for _ in neighbours]
    waiting = sorted((0, -len(around), node) for node, around in enumerate(neighbours))
    colour: dict[int, int] = {}
    while waiting:
        node = heapq.heappop(waiting)[2]
        if node not in colour:
            colour[node] = min(set(range(len(seen[node]) + 1)) - seen[node])
            for other in neighbours[node]:
                seen[other].add(colour[node])
                heapq.heappush(waiting, (-len(seen[other]), -len(neighbours[other]), other))
    return max(colour.values()) + 1


def answer(values: Values) -> Answer:
    return choices("colours", values)
