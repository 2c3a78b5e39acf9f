"""Up to sixteen independent Metropolis chains, one in each vector lane."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Bits, Floats
from ...jit import jit
from .lanes import (
    LANES,
    LARGEST_DRAW,
    Reals,
    Streams,
    below,
    draw,
    filled,
    first_lane,
    gather,
    load,
    multiply_add,
    store,
    where_below,
    zeros,
)
from .layout import Layout, Reads, Writes

# Entries touched in one call at the most, so that Ctrl-C and time limits are heard.
_WORK_PER_CALL = 2**28
# Random numbers come quicker in a loop of their own.
_DRAWS_AHEAD = 32


class Replicas:
    """They start at uniformly random points, and depend on the seed and their number alone."""

    def __init__(self, layout: Layout, seed: int, number: int, count: int = LANES) -> None:
        self._layout, n, kind = layout, len(layout.curvatures), layout.curvatures.dtype
        words = np.random.SeedSequence([seed % 2**64, number]).generate_state(4 * LANES)
        self._streams = words.astype(np.uint32).reshape(4, LANES)
        self._draws, self._costs = zeros(_DRAWS_AHEAD, LANES, kind), zeros(n, LANES, kind)
        self._moves, self._slots = zeros(n, LANES, kind), zeros(len(layout.at_zero), LANES, kind)
        self._moves[:], self._slots[:] = 1, layout.at_zero[:, None]
        # Every comparison fails in a spare lane, so it never flips and causes no work.
        self._count, self._moves[:, count:] = count, math.nan
        lines, width = layout.matrix.shape
        self._fields = zeros(LANES, width, layout.matrix.dtype)
        self._fields[:, :lines] = layout.at_zero[:lines]
        self._run(np.zeros(1), toll=math.log(2))

    @property
    def bits(self) -> Bits:
        """A row for each replica."""
        return (self._moves.T[: self._count] < 0).astype(np.uint8)

    def costs(self) -> Floats:
        """What flipping each bit would add to the energy, in a row for each replica."""
        self._run(np.zeros(1), toll=math.inf)
        return self._costs.T[: self._count].astype(np.float64)

    def sweep(self, betas: Floats) -> None:
        """Offer each bit a flip, in order, at each inverse temperature."""
        layout = self._layout
        work = self._moves.size + 4 * len(layout.writes.slots) + layout.matrix.size
        step = max(1, _WORK_PER_CALL // work)
        for start in range(0, len(betas), step):
            self._run(betas[start : start + step], toll=0.0)

    def _run(self, betas: Floats, toll: float) -> None:
        layout, kind = self._layout, self._moves.dtype
        tables = layout.curvatures, layout.reads, layout.writes, layout.matrix
        state = self._moves, self._slots, self._fields, self._streams, self._draws, self._costs
        betas = np.minimum(betas, np.finfo(kind).max).astype(kind)
        _sweep(*(*tables, *state, betas, toll))


@jit
def _sweep(
    curvatures: Reals,
    reads: Reads,
    writes: Writes,
    matrix: Reals,
    moves: Reals,
    slots: Reals,
    fields: Reals,
    streams: Streams,
    draws: Reals,
    costs: Reals,
    betas: Reals,
    toll: float,
) -> None:
    """A flip's chance is ``exp(-beta * cost - toll)``. With a toll, the costs are kept.

    A move is 1 where the bit is 0, and -1 where it is 1.
    """
    readers, read_slots, read_factors = reads
    starts, write_slots, write_factors = writes
    width, unused, keep = matrix.shape[1], 0, toll > 0
    for beta in betas:
        entry = np.uint64(0)
        for bit in range(len(curvatures)):
            move = load(moves, bit * LANES)
            pull = filled(move, 0.0)
            # LLVM would unroll a counted loop, which slows one this short. Unsigned indices
            # spare Numba's test for negative ones.
            while readers[entry] == bit:
                slot = load(slots, read_slots[entry] * LANES)
                pull = multiply_add(slot, read_factors[entry], pull)
                entry += np.uint64(1)
            field = gather(move, fields, bit, width) if width else load(slots, bit * LANES)
            # The rows' large parts cancel before the field joins them.
            cost = multiply_add(move, field, multiply_add(move, pull, curvatures[bit]))
            if keep:
                store(costs, bit * LANES, cost)
            barrier = multiply_add(cost, beta, toll)
            if not below(barrier, LARGEST_DRAW):
                continue
            if not unused:
                unused = _DRAWS_AHEAD
                for at in range(0, unused * LANES, LANES):
                    draw(draws, at, streams)
            unused -= 1
            luck = load(draws, unused * LANES)
            flipped = below(barrier, luck)
            if not flipped:
                continue
            step = where_below(barrier, luck, move)
            store(moves, bit * LANES, multiply_add(step, -2.0, move))
            for k in range(starts[bit], starts[bit + 1]):
                at = write_slots[k] * LANES
                store(slots, at, multiply_add(step, write_factors[k], load(slots, at)))
            while width and flipped:
                lane = first_lane(flipped)
                flipped &= flipped - 1
                sign = -moves[bit, np.uint64(lane)]
                for column in range(0, width, LANES):
                    line, at = load(matrix, bit * width + column), lane * width + column
                    store(fields, at, multiply_add(line, sign, load(fields, at)))
