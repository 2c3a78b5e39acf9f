"""A search for the best feasible point by SCIP, on the model as the user stated it."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bits
from ..model.points import evaluate, lift, lower
from ..model.problem import Problem
from ..model.program import Polynomial

# SCIP's verdicts hold to about 1e-6, so they are not believed where coefficients span more.
TRUSTED_RANGE = 1e6


@dataclass(frozen=True, eq=False)
class Outcome:
    """``point`` has been checked in exact arithmetic."""

    point: Bits | None
    optimal: bool = False
    infeasible: bool = False
    timed_out: bool = False


def solve(
    problem: Problem, start: Bits | None, deadline: float, seed: int, patience: int = -1
) -> Outcome:
    """Search until the deadline, or until ``patience`` nodes in a row find nothing better."""
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    variables, level = _load(scip, problem)
    if start is not None:
        _suggest(scip, variables, level, lower(problem, start))
    scip.setParams(
        {
            "limits/time": min(max(deadline - time.monotonic(), 0.0), 1e19),
            "limits/stallnodes": patience,
            "misc/catchctrlc": False,
            "lp/threads": 1,
            "nlp/disable": True,  # Ipopt prints, starts threads and overruns the limit.
            "randomization/randomseedshift": seed % 2**30,
        }
    )
    scip.optimizeNogil()
    status, trusted = scip.getStatus(), all(_span(row.terms) for row in problem.model.rows)
    for rank, solution in enumerate(scip.getSols()):
        values = [v if isinstance(v, int | float) else round(solution[v]) for v in variables]
        if not evaluate(problem.model, values)[1]:
            return Outcome(
                lift(problem, values),
                optimal=status == "optimal" and rank == 0 and trusted,
                timed_out=status == "timelimit",
            )
    return Outcome(
        None, infeasible=status == "infeasible" and trusted, timed_out=status == "timelimit"
    )


def _span(terms: Polynomial) -> bool:
    sizes = [abs(float(value)) for value in terms.values() if value]
    return not sizes or max(sizes) <= TRUSTED_RANGE * min(sizes)


def _load(scip: Any, problem: Problem) -> tuple[list[Any], Any]:
    """Build the model. Returns its variables, numbers where fixed, and the objective's level."""
    from pyscipopt import quicksum

    variables: list[Any] = []
    for expansion in problem.expansions:
        weights = [weight for _, weight in expansion.bits]
        low = expansion.offset + sum(weight for weight in weights if weight < 0)
        high = expansion.offset + sum(weight for weight in weights if weight > 0)
        kind = "B" if (low, high) == (0, 1) else "I"
        variables.append(scip.addVar(vtype=kind, lb=low, ub=high) if weights else low)

    def expression(terms: Polynomial, scale: float) -> Any:
        return quicksum(
            math.prod((variables[k] for k in monomial), start=float(value) * scale)
            for monomial, value in terms.items()
        )

    for row in problem.model.rows:
        scale = 1 / min((abs(float(value)) for value in row.terms.values() if value), default=1)
        total = expression(row.terms, scale)
        if row.lower is not None:
            scip.addCons(total >= float(row.lower) * scale)
        if row.upper is not None:
            scip.addCons(total <= float(row.upper) * scale)

    terms = {monomial: value for monomial, value in problem.model.objective.items() if monomial}
    mean = float(np.mean([abs(float(value)) for value in terms.values()] or [0]))
    sign = -1 if problem.model.sense == "max" else 1
    objective = expression(terms, sign * 100 / (mean or 1))
    if objective.degree() <= 1:
        scip.setObjective(objective)
        return variables, None
    level = scip.addVar(lb=None, obj=1)
    scip.addCons(objective <= level)
    return variables, (level, objective)


def _suggest(scip: Any, variables: list[Any], level: Any, values: list[Any]) -> None:
    solution = scip.createSol()
    for variable, value in zip(variables, values, strict=True):
        if not isinstance(variable, int | float):
            solution[variable] = value
    if level is not None:
        solution[level[0]] = solution[level[1]] + 1e-7
    scip.addSol(solution)
