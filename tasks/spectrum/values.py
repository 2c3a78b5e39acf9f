"""What enumeration finds."""

from dataclasses import dataclass

MAX_ENUMERATED_BITS = 32


@dataclass(frozen=True)
class FeasibleLevels:
    """The objective over the feasible points.

    Attributes:
        point: The first optimal bit string, as text with bit 0 first.
        runner_up: The next distinct value; None with one feasible level.
        rise: From the optimum to the runner-up, which a difference of the two could blur.
        certain: False if too many points lie within rounding of the optimum to rank them exactly.
    """

    optimum: float
    point: str
    runner_up: float | None
    worst: float
    mean: float
    count: int
    rise: float | None = None
    certain: bool = True


@dataclass(frozen=True)
class Spectrum:
    """A QUBO's extreme levels, beside those of the constrained problem.

    Attributes:
        e1: The next distinct level above ``e0``; None if the spectrum is flat.
        margin: The lowest infeasible energy minus the optimum; None if every point is feasible.
        exact: Whether every minimiser of the QUBO is an optimum of the problem.
    """

    e0: float
    e1: float | None
    e_max: float
    gap: float | None
    optimum: float
    runner_up: float | None
    worst: float
    gap_constrained: float | None
    margin: float | None
    exact: bool
