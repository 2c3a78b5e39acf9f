"""The shaped design's semidefinite program, given to CVXPY as it stands."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array


def solve_with_cvxpy(program, solver="CLARABEL"):
    size = len(program.cost)
    z = cp.Variable(size)
    rows = [program.rows @ z[: program.rows.shape[1]] >= program.limits]
    rows.append(z[size - program.signed :] >= 0)
    for cone in program.cones:
        basis = csr_array(np.column_stack([cone.at(unit).ravel() for unit in np.eye(size)]))
        rows.append(cp.reshape(basis @ z, cone.matrices.shape[1:], "C") >> 0)
    problem = cp.Problem(cp.Minimize(program.cost @ z), rows)
    problem.solve(solver)
    return problem
