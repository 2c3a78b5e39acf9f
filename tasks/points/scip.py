"""A search for the best feasible point by SCIP, on the model as the user stated it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import clock
from ..arrays import Bits
from ..model.points import evaluate, lift, lower
from ..model.problem import Problem
from ..model.program import Polynomial

# SCIP reads its clock seldom while it sets up a model, which takes this long for each term.
_SECONDS_PER_TERM = 1e-4
_SMALL_TERMS = 5000
# With a point in hand, it stops after this many nodes, or seconds, without a better one.
_PATIENT_NODES = 500
_PATIENT_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """``point`` has been checked in exact arithmetic. SCIP's beliefs hold to about 1e-6."""

    point: Bits | None
    believed_optimal: bool = False
    believed_infeasible: bool = False
    timed_out: bool = False


def solve(problem: Problem, start: Bits | None, seed: int, patient: bool) -> Outcome:
    """Search until the clock's deadline; or, unless ``patient``, for as long as that pays."""
    model = problem.model
    polynomials = [model.objective, *(row.terms for row in model.rows)]
    size = sum(map(len, polynomials)) / 5 + problem.objective.couplers + len(model.rows)
    if size * _SECONDS_PER_TERM >= clock.left():
        return Outcome(None, timed_out=True)
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    try:
        variables, level = _load(scip, problem)
        if start is not None:
            _suggest(scip, variables, level, lower(problem, start))
        scip.setParams(
            {
                "limits/stallnodes": -1 if patient else _PATIENT_NODES,
                "misc/catchctrlc": False,
                # On a large model, these two ignore the clock for seconds.
                "misc/usesymmetry": 5 if patient and size < _SMALL_TERMS else 0,
                "propagating/probing/maxprerounds": -1 if size < _SMALL_TERMS else 0,
                "constraints/knapsack/dualpresolving": False,  # Its table can take gigabytes.
                "lp/threads": 1,
                "nlp/disable": True,  # Ipopt prints, starts threads and overruns the limit.
                "randomization/randomseedshift": seed % 2**30,
            }
        )
        _search(scip, patient)
    except Exception as error:
        if not str(error).startswith("SCIP"):
            raise
        return Outcome(None)  # The model's numbers are beyond it.
    status = scip.getStatus()
    timed_out = status == "timelimit" and clock.left() < 0.05
    for rank, solution in enumerate(scip.getSols()):
        values = [v if isinstance(v, int | float) else round(solution[v]) for v in variables]
        if not evaluate(model, values)[1]:
            return Outcome(
                lift(problem, values), status == "optimal" and not rank, False, timed_out
            )
        if not clock.left():
            break
    return Outcome(None, False, status in ("infeasible", "inforunbd"), timed_out)


def _search(scip: Any, patient: bool) -> None:
    best = scip.getSolObjVal(scip.getSols()[0]) if scip.getSols() else math.inf
    while True:
        seconds = clock.left() if patient else min(clock.left(), _PATIENT_SECONDS)
        spent = scip.getSolvingTime() if scip.getStatus() == "timelimit" else 0.0
        scip.setParam("limits/time", min(spent + seconds, 1e19))
        scip.optimizeNogil()
        if scip.getStatus() != "timelimit" or clock.left() < 0.01:
            return
        if scip.getNSols():
            best, before = scip.getPrimalbound(), best
            if not patient and best >= before - 1e-6 * abs(best):
                return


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
