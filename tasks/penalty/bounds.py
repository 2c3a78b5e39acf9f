"""A certified lower bound on a quadratic function of bits."""

import numpy as np

from ..model.quadratic import Quadratic
from .certificate import TERMWISE, certified_bound, from_dual
from .values import Bound

VERSION = 1


def lower_bound(function: Quadratic, engine: str = "admm", time_limit: float = 60.0) -> Bound:
    if not function.couplers:
        return Bound(certified_bound(function, TERMWISE), TERMWISE, "termwise")
    import cvxpy as cp

    scale = np.abs(function.w).max()
    y = cp.Variable((function.n + 1, function.n + 1), symmetric=True)
    cone = y >> 0
    cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(function.upper_triangle() / scale, y[1:, 1:]))),
        [cone, y >= 0, y[0, 0] == 1, cp.diag(y) == y[0]],
    ).solve("CLARABEL" if function.n < 50 else "SCS")
    certificate = from_dual(cone.dual_value * scale)
    return Bound(certified_bound(function, certificate), certificate, engine)
