"""A QUBO's proof, checked again from its model and without a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..bounds.certificate import TERMWISE, termwise_range
from ..errors import InputError
from ..model import encode
from ..model.feasibility import feasible_among
from ..model.points import evaluate, lower
from ..model.problem import Problem
from ..model.program import Model
from ..model.rounding import value_up
from ..penalty.exactness import Ruling, has_grid, rule, shortfall
from ..penalty.terms import Terms, error_bound, error_of
from ..proofs.arguments import shown_by
from ..spectrum.values import MAX_ENUMERATED_BITS
from . import document
from .contents import Contents, formulation_of
from .value import Qubo

# Files name the gadgets that made them, so a new version joins this table and none ever leaves.
ENCODERS: dict[int, Callable[[Model], Problem]] = {1: encode.encode}

# Larger models are enumerated only where the certificate does not decide.
_QUICK_BITS = 26
# A bound computed again on another processor may differ by this share of its terms' sizes.
_LEEWAY = 1e-10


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
    contents: Contents | str | PathLike[str] = qubo
    intact = True
    if not isinstance(contents, Contents):
        data, intact = document.read(contents)
        try:
            contents = document.from_data(data)
        except document.DamagedFileError as error:
            return Verdict((Check("file", False, str(error)),))
        del data
    if intact and contents.proof.encoder > max(ENCODERS):
        raise InputError("this QUBO uses the gadgets of a newer bigm; upgrade bigm")

    checks: list[Check] = []
    try:
        for check in _checks(contents):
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


def _checks(qubo: Contents) -> Iterator[Check]:
    """Each check may assume that none before it has failed."""
    penalty, formulation = qubo.penalty, formulation_of(qubo)
    problem = formulation.posed(ENCODERS[qubo.proof.encoder](qubo.model))
    yield _check(
        "bits",
        (problem.bits, problem.expansions) == (qubo.bits, qubo.expansions),
        f"the model gives these {problem.n} bits and variables",
        "the bits or variables are not those of the model",
    )

    terms, stated = formulation.terms, f"the weight {penalty.weight:.6g}"
    allowed, error = 2 * error_bound(problem, terms), error_of(problem, terms, qubo.energy)
    largest = terms.prices.weights.max(initial=0) if terms.prices else penalty.weight
    yield _check(
        "energy",
        0 <= penalty.weight == largest and error <= allowed,
        f"the terms are the model's, with {stated}",
        f"the terms differ by {error:.3g} from the model's with {stated}",
    )
    upper, check = _upper_bound(qubo, problem)
    yield check

    if terms.prices and qubo.proof.certificate is None and not penalty.guaranteed:
        yield Check("exact", None, f"{penalty.recipe} has no proof: its QUBO may miss the optimum")
        return
    floor, margin = shown_by(problem, terms, qubo.proof.certificate or TERMWISE, upper)
    sizes = problem.objective.norm + (terms.shape.term(problem).norm if terms.shape else 0)
    leeway = _LEEWAY * (sizes + abs(floor))
    claimed = floor if penalty.lower_bound is None else penalty.lower_bound
    yield _check(
        "lower bound",
        claimed <= floor + leeway,
        f"L = {floor:.6g} is certified",
        f"the certificate proves L = {floor:.9g}, not {claimed:.9g}",
    )
    if not problem.faithful:
        detail = f"{penalty.recipe} has no proof: some of its rows have no slack bits"
        yield Check("exact", False if penalty.guaranteed else None, detail)
        return

    promised = penalty.delta * (1 - 1e-5) - leeway - allowed if penalty.guaranteed else -math.inf
    ruling, blur, method = rule(problem, margin, error), None, "the certificate"
    undecided = not ruling.exact or ruling.margin < promised
    carries = len(problem.encoding) and penalty.proof == "enumeration"
    if carries or problem.n <= (MAX_ENUMERATED_BITS if undecided else _QUICK_BITS):
        from ..spectrum.levels import feasible_levels
        from ..spectrum.scan import enumerated_margin

        if (levels := feasible_levels(problem)) is None:
            yield Check("enumeration", False, "the model has no feasible point")
            return
        detail = f"over 2^{problem.n} bit strings, the optimum's energy is {levels.optimum:.6g}"
        yield Check("enumeration", True, detail)
        found, blur = enumerated_margin(problem, terms)
        if found - blur > margin or margin <= 0:
            margin, method = found, "enumeration"
            ruling = rule(problem, found - blur, error)
    if problem.constraints and margin < promised - (blur or 0):
        yield Check("margin", False, f"{method} gives {margin:.6g}, not {penalty.delta:.6g}")
    yield _rounding(qubo, problem, ruling)
    yield _conclusion(qubo, problem, terms, ruling, margin, blur, method)


def _upper_bound(qubo: Contents, problem: Problem) -> tuple[float, Check]:
    f, claimed = problem.objective, qubo.penalty.upper_bound
    if qubo.proof.point is None:
        value, source = termwise_range(f)[1], "the objective's upper bound"
    else:
        on = np.array(list(qubo.proof.point), np.uint8)
        if not feasible_among(problem, on[None])[0] or evaluate(qubo.model, lower(problem, on))[1]:
            return math.inf, Check("upper bound", False, "the stored point is not feasible")
        value, source = value_up(f, on), "the objective at the stored feasible point"
    return value, _check(
        "upper bound",
        abs(value - claimed) <= _LEEWAY * f.norm,
        f"U = {value:.6g} is {source}",
        f"{source} is {value:.9g}, not U = {claimed:.9g}",
    )


def _rounding(qubo: Contents, problem: Problem, ruling: Ruling) -> Check:
    stated, found = qubo.penalty.tolerance, ruling.tolerance
    if stated is not None and not found <= stated * (1 + 1e-6):
        return Check(
            "rounding", False, f"the terms give a tolerance of {found:.3g}, not {stated:g}"
        )
    if not found:
        return Check("rounding", True, "tolerance 0: rounding cannot reorder feasible points")
    level = "beyond the objective's step" if has_grid(problem) else "beyond rounding level"
    detail = f"tolerance {found:.3g}, which is {'at rounding level' if ruling.ordered else level}"
    return Check("rounding", ruling.ordered or None, detail)


def _conclusion(
    qubo: Contents,
    problem: Problem,
    terms: Terms,
    ruling: Ruling,
    margin: float,
    blur: float | None,
    method: str,
) -> Check:
    """``blur`` is that of the enumerated ``margin``, and None if nothing was enumerated."""
    if ruling.exact:
        if ruling.margin == math.inf:
            return Check("exact", True, "every bit string is feasible")
        unsure = qubo.proof.point is None and blur is None
        detail = f"by {method}, infeasible points lie {margin:.6g} or more above the optimum"
        return Check("exact", True, detail + (", if the model is feasible" if unsure else ""))
    drowned = shortfall(problem, ruling, qubo.penalty.delta)
    if blur is None:
        if margin > 0 or not problem.constraints:
            return Check("exact", None, drowned)
        weight = qubo.penalty.weight - margin
        shown = "no margin" if terms.prices else f"only weights above {weight:.6g}"
        detail = f"the certificate proves {shown}, and {problem.n} bits are too many to enumerate"
        return Check("exact", None, detail)
    noise = blur + ruling.error
    if margin < -noise or (margin <= noise < qubo.penalty.delta / 2 and ruling.ordered):
        place = f"lies {-margin:.6g} below" if margin < -noise else "ties, up to rounding, with"
        return Check("exact", False, f"an infeasible point {place} the optimum; raise the weight")
    from ..spectrum.scan import minimisers_are_optima

    decided = minimisers_are_optima(problem, terms, qubo.energy, ruling)
    if decided:
        return Check("exact", True, "in exact arithmetic on the terms, each minimiser is optimal")
    return Check(
        "exact", decided, drowned if decided is None else f"a minimiser is wrong: {drowned}"
    )


def _check(name: str, passed: bool, success: str, failure: str) -> Check:
    return Check(name, bool(passed), success if passed else failure)
