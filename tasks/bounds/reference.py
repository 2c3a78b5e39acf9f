"""The SDP through CVXPY: slow, but independent of our own methods."""

import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np

from .. import clock
from ..arrays import Floats
from .certificate import triangular_factor
from .relaxation import Dual

# Clarabel is the more accurate, but its time grows as the sixth power of the bits.
CLARABEL_BITS = 50


def solve(cost: Floats, deadline: float, solver: str | None = None, **settings: float) -> Dual:
    solver = solver or ("CLARABEL" if len(cost) <= CLARABEL_BITS + 1 else "SCS")
    y = cp.Variable(cost.shape, symmetric=True)
    cone = y >> 0
    program = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(cost, y))),
        [cone, cp.upper_tri(y[:-1, :-1]) >= 0, y[-1, -1] == 1, cp.diag(y)[:-1] == y[-1, :-1]],
    )
    seconds = min(max(deadline - clock.now(), 1e-3), 1e9)
    settings["time_limit_secs" if solver == "SCS" else "time_limit"] = seconds
    if solver == "CLARABEL":
        settings["max_threads"] = 1
    # Whatever the solver says of its answer, certifying it shows what it is worth.
    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
        program.solve(solver, **settings)
    dual = np.zeros_like(cost) if cone.dual_value is None else cone.dual_value
    return Dual(triangular_factor(dual), timed_out=clock.now() > deadline)
