"""Maximum independent set. ``x_v`` takes node v."""

from ...model.program import Model
from .dimacs import Graph, read_graph
from .parts import chosen_set, count_row, items, linear

answer = chosen_set


def parse(text: str) -> Model:
    return model(read_graph(text))


def model(graph: Graph) -> Model:
    objective = linear(graph.weights.get(node, 1) for node in range(graph.nodes))
    rows = tuple(count_row(f"edge_{u + 1}_{v + 1}", (u, v), None, 1) for u, v in graph.edges)
    return Model(items("x", graph.nodes), objective, rows, "max")
