"""A QUBO's proof, checked again from its model and without a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ..bounds.certificate import TERMWISE, certified_bound, termwise_range
from ..errors import InputError
from ..model import encode
from ..model.points import evaluate, lower
from ..model.problem import Problem
from ..model.program import Model
from ..model.rounding import sum_down, value_up
from ..penalty.values import Formulation
from ..proofs.formulation import rounding_error
from ..spectrum.values import MAX_BITS
from ..text import read_text
from . import document
from .value import Qubo

# Files name the gadgets that made them, so a new version joins this table and none ever leaves.
ENCODERS: dict[int, Callable[[Model], Problem]] = {1: encode.encode}

# Larger models are enumerated only where the certificate does not decide.
_QUICK_BITS = 26
# A bound computed again on another processor may differ by this share of its terms' sizes.
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Check:
    """``passed`` is None where the check decides nothing."""

    name: str
    passed: bool | None
    detail: str


@dataclass(frozen=True)
class Verdict:
    """True if every claim of the QUBO holds and it is proven exact.

    Attributes:
        checks: What was checked, in order. The last one is the reason for a false verdict.
    """

    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return self.checks[-1].passed is True

    @property
    def exact(self) -> bool | None:
        """Whether every minimiser is an optimum. None if undecided, or if a claim is false."""
        return self.checks[-1].passed if self.checks[-1].name == "exact" else None

    @property
    def reason(self) -> str:
        return self.checks[-1].detail


def verify(qubo: Qubo | str | PathLike[str]) -> Verdict:
    """Check a QUBO, or its JSON file, against the model that it holds.

    Raises:
        InputError: If the file is not a QUBO file, or comes from a newer release.
    """
    intact = True
    if not isinstance(qubo, Qubo):
        data = document.parse(read_text(Path(qubo)), str(qubo))
        intact = data.get("checksum") == document.checksum(data)
        try:
            qubo = document.from_data(data)
        except document.DamagedFileError as error:
            return Verdict((Check("file", False, str(error)),))
    if intact and qubo.proof.encoder > max(ENCODERS):
        raise InputError("this QUBO uses the gadgets of a newer bigm; upgrade bigm")

    checks: list[Check] = []
    try:
        for check in _checks(qubo):
            checks.append(check)
            if check.passed is False:
                break
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        # The stored model, shape and certificate may hold anything at all.
        reason = str(error) if isinstance(error, InputError) else repr(error)
        checks.append(Check("file", False, f"the QUBO cannot be rebuilt: {reason}"))
    if not intact and (checks[-1].passed or checks[-1].name == "exact"):
        checks[-1] = Check("file", False, "it was changed after it was written")
    return Verdict(tuple(checks))


def _checks(qubo: Qubo) -> Iterator[Check]:
    """Each check may assume that none before it has failed."""
    penalty, shape = qubo.penalty, qubo.proof.shape
    problem = ENCODERS[qubo.proof.encoder](qubo.model)
    yield _check(
        "bits",
        (problem.bits, problem.expansions) == (qubo.bits, qubo.expansions),
        f"the model gives these {problem.n} bits and variables",
        "the bits or variables are not those of the model",
    )

    formulation = Formulation(
        penalty.recipe,
        penalty.weight,
        penalty.delta,
        penalty.upper_bound,
        penalty.lower_bound,
        guaranteed=False,
        energy_floor=-math.inf,
        energy_ceiling=math.inf,
        couplers=qubo.energy.couplers,
        shape=shape,
    )
    drift = (formulation.qubo(problem) + qubo.energy * -1).norm
    rounding = rounding_error(problem, penalty.weight, shape)
    yield _check(
        "energy",
        penalty.weight >= 0 and drift <= rounding < math.inf,
        f"the terms are the model's, with the weight {penalty.weight:.6g}",
        f"the terms differ by {drift:.3g} from the model's with the weight {penalty.weight:.6g}",
    )
    # Rounding may raise an optimum and lower an infeasible point.
    noise = 2 * (rounding + drift)

    rest = problem.objective if shape is None else problem.objective + shape.term(problem)
    tolerance = _TOLERANCE * rest.norm
    upper, check = _upper_bound(qubo, problem)
    yield check

    floor = certified_bound(rest, qubo.proof.certificate or TERMWISE)
    claimed = floor if penalty.lower_bound is None else penalty.lower_bound
    yield _check(
        "lower bound",
        claimed <= floor + tolerance,
        f"L = {floor:.6g} is certified",
        f"the certificate proves L = {floor:.9g}, not {claimed:.9g}",
    )

    margin = sum_down([floor, penalty.weight, -upper]) if problem.violation.norm else math.inf
    promised = penalty.delta - tolerance - noise if penalty.guaranteed else -math.inf
    method = "the certificate"
    undecided = margin <= noise or margin < promised
    if problem.n <= (MAX_BITS if undecided else _QUICK_BITS):
        margin, check = _enumerated(problem, formulation)
        method = "enumeration"
        yield check
    if margin < promised:
        yield Check("margin", False, f"{method} gives {margin:.6g}, not {penalty.delta:.6g}")
    yield _conclusion(qubo, margin, noise, method)


def _upper_bound(qubo: Qubo, problem: Problem) -> tuple[float, Check]:
    f, claimed = problem.objective, qubo.penalty.upper_bound
    if qubo.proof.point is None:
        value, source = termwise_range(f)[1], "the objective's upper bound"
    else:
        on = np.array(list(qubo.proof.point), np.uint8)
        if problem.violation.value(on) or evaluate(qubo.model, lower(problem, on))[1]:
            return math.inf, Check("upper bound", False, "the stored point is not feasible")
        value, source = value_up(f, on), "the objective at the stored feasible point"
    return value, _check(
        "upper bound",
        abs(value - claimed) <= _TOLERANCE * f.norm,
        f"U = {value:.6g} is {source}",
        f"{source} is {value:.9g}, not U = {claimed:.9g}",
    )


def _enumerated(problem: Problem, formulation: Formulation) -> tuple[float, Check]:
    """The lowest infeasible energy minus the optimum, over all bit strings."""
    from ..spectrum.scan import feasible_levels, spectra

    if feasible_levels(problem) is None:
        return -math.inf, Check("enumeration", False, "the model has no feasible point")
    (spectrum,) = spectra(problem, [formulation])
    margin = math.inf if spectrum.margin is None else spectrum.margin
    detail = f"over 2^{problem.n} bit strings, the optimum's energy is {spectrum.optimum:.6g}"
    return margin, Check("enumeration", True, detail)


def _conclusion(qubo: Qubo, margin: float, noise: float, method: str) -> Check:
    if margin == math.inf:
        return Check("exact", True, "every bit string is feasible")
    if noise >= qubo.penalty.delta and margin >= -noise:
        # Rounding on this scale also reorders the feasible points.
        margin = qubo.penalty.delta
    elif margin > noise:
        unsure = qubo.proof.point is None and method != "enumeration"
        detail = f"by {method}, infeasible points lie {margin:.6g} or more above the optimum"
        return Check("exact", True, detail + (", if the model is feasible" if unsure else ""))
    elif method == "enumeration" and (margin < -noise or margin == 0):
        place = f"lies {-margin:.6g} below" if margin else "ties, up to rounding, with"
        return Check("exact", False, f"an infeasible point {place} the optimum; raise the weight")
    if margin >= -noise:
        detail = f"double precision cannot hold a margin of {margin:.3g} beside these terms"
        return Check("exact", None, detail)
    return Check(
        "exact",
        None,
        f"the certificate proves only weights above {qubo.penalty.weight - margin:.6g}, and "
        f"{len(qubo.bits)} bits are too many to enumerate",
    )


def _check(name: str, passed: bool, success: str, failure: str) -> Check:
    return Check(name, bool(passed), success if passed else failure)
