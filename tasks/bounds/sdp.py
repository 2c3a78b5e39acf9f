"""A certified lower bound on a quadratic function of bits."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import clock
from ..arrays import Floats, Ints
from ..errors import InputError
from ..jit import one_blas_thread
from ..model.quadratic import Quadratic
from ..options import suggest
from ..penalty.values import Bound
from .certificate import TERMWISE, Block, certified_bound, cut, pack
from .relaxation import Dual, dual_value

VERSION = 2
ENGINES = ["admm", "cvxpy"]
# Up to here the interior-point method is the quicker way to a tight bound.
INTERIOR_BITS = 32
# A connected part with more bits than this is cut into pieces of half as many.
MAX_PART_BITS = {"admm": 1024, "cvxpy": 320}


def lower_bound(function: Quadratic, engine: str = "admm", time_limit: float = 60.0) -> Bound:
    """The SDP bound, solved for each connected part. Running out of time costs only tightness."""
    if engine not in ENGINES:
        raise InputError(f"unknown sdp engine {engine!r}; {suggest(engine, ENGINES)}")
    deadline = clock.now() + time_limit
    termwise = certified_bound(function, TERMWISE)
    if not function.couplers:
        return Bound(termwise, TERMWISE, "termwise")

    parts = sorted(_parts(function, MAX_PART_BITS[engine]), key=len)
    large = sum(len(bits) > INTERIOR_BITS for bits in parts)
    blocks, timed_out = [], False
    with one_blas_thread():
        for bits, cost in zip(parts, _costs(function, parts), strict=True):
            if cost.max() <= 0:
                continue  # Setting every bit reaches the termwise bound.
            now = clock.now()
            if now > deadline:
                timed_out = True
                break
            share = 1.0
            if len(bits) > INTERIOR_BITS:
                share, large = 1 / large, large - 1
            scale = np.abs(cost).max()
            dual = _method(engine, len(bits))(cost / scale, now + share * (deadline - now))
            timed_out |= dual.timed_out
            if (factor := _worth_storing(cost, dual.factor * np.sqrt(scale))) is not None:
                blocks.append(Block(bits, factor))
    certificate = pack(blocks)
    value = certified_bound(function, certificate)
    if value <= termwise:
        return Bound(termwise, TERMWISE, "termwise", timed_out)
    return Bound(value, certificate, engine, timed_out)


def _method(engine: str, bits: int) -> Callable[[Floats, float], Dual]:
    if engine == "cvxpy":
        from . import reference

        return reference.solve
    if bits > INTERIOR_BITS:
        from . import admm

        return admm.solve
    from . import interior

    return interior.solve


def _parts(function: Quadratic, largest: int) -> Iterator[Ints]:
    """The sets of bits that each get an SDP."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree

    n, i, j, w = function.n, function.i, function.j, function.w
    # A bit with no negative term is 0 at the SDP's optimum.
    useful = np.zeros(n, np.bool_)
    useful[i[w < 0]] = useful[j[w < 0]] = True
    edges = useful[i] & useful[j] & (i != j)
    graph = csr_array((-np.abs(w[edges]), (i[edges], j[edges])), shape=(n, n))
    labels = connected_components(graph, directed=False)[1]
    for bits in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]):
        if len(bits) > largest:
            # Walking the tree of the heaviest couplings keeps most of them inside one piece.
            tree = minimum_spanning_tree(graph[bits][:, bits])
            walk = bits[depth_first_order(tree, 0, directed=False, return_predecessors=False)]
            yield from np.array_split(walk, -(-2 * len(bits) // largest))
        elif len(bits) > 1:
            yield bits


def _costs(function: Quadratic, parts: list[Ints]) -> Iterator[Floats]:
    """Each part's matrix C, with its share of the couplings that were cut."""
    shares, matrices = cut(function, parts)
    for bits, cost in zip(parts, matrices, strict=True):
        cost[np.diag_indices(len(bits))] += shares[bits]
        yield cost


def _worth_storing(cost: Floats, factor: Floats) -> NDArray[Any] | None:
    """The factor, in half the bytes if that loses next to nothing; None if it proves nothing."""
    factor[-1, -1] = 0  # This entry only ever lowers the bound.
    value = dual_value(cost, factor @ factor.T)
    if not value > dual_value(cost, np.zeros_like(cost)):
        return None
    if len(cost) > INTERIOR_BITS + 1 and np.abs(factor).max() < 1e30:
        short = factor.astype(np.float32)
        rounded = short.astype(np.float64)
        if dual_value(cost, rounded @ rounded.T) >= value - 2e-5 * abs(value):
            return short
    return factor
