"""The shaped recipes beside sdp, on instances that nothing was tuned on. Prints Markdown.

python benchmarks/shaped.py gains    gaps and anneals, 200 instances a size
python benchmarks/shaped.py poor-u   the same gaps from worse feasible points
python benchmarks/shaped.py cost     time, memory and width up to 100 bits
python benchmarks/shaped.py engine   our interior-point method beside CVXPY
"""

import argparse
import os
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pandas as pd
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.recipes.shaped import draft
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.solver import Target
from bigm.tasks.spectrum.levels import feasible_levels
from bigm.tasks.spectrum.scan import spectra
from instances import ingredients, problem_of
from timing import print_markdown, timed

SEED = 20261221
DENSE_COUNT = 50
SIZES = (12, 18, 24)
NAMES = ("lcbo", "spp", "portfolio")
TIMES = {"spp": {12: 800, 18: 2000}, "lcbo": {12: 400, 18: 1000}}
TIMES["portfolio"] = TIMES["lcbo"]
SCORES = ["p_optimal", "p_feasible", "approx_ratio"]


def fresh(family, n, number, incumbent="exact", **parameters):
    seed = [SEED, NAMES.index(family), n, number]
    return ingredients(problem_of(family, n, seed, **parameters), incumbent, number)


def measure(given, recipe):
    start = time.process_time()
    formulation = RECIPES[recipe].formulate(given)
    seconds = time.process_time() - start
    [spectrum] = spectra(given.problem, [formulation])
    assert spectrum.exact and formulation.guaranteed
    return formulation, {
        "recipe": recipe,
        "gap": spectrum.gap,
        "ceiling": spectrum.gap_constrained,
        "fallback": formulation.fallback is not None,
        "seconds": seconds,
    }


def over_sdp(rows, keys):
    table = pd.DataFrame(rows)
    plain = table[table.recipe == "sdp"].set_index(keys).gap.rename("plain")
    table = table.join(plain, on=keys)
    return table.assign(gain=table.gap / table.plain, share=table.gap / table.ceiling)


def gains(count):
    rows = []
    for family, n, number in ((f, n, k) for f in NAMES for n in SIZES for k in range(count)):
        given = fresh(family, n, number)
        # A portfolio's one row has every bit, so there the two recipes are the same.
        dense = ["shaped-dense"] if family != "portfolio" and number < DENSE_COUNT else []
        for recipe in ["sdp", "shaped", *dense]:
            formulation, row = measure(given, recipe)
            if n in TIMES[family] and recipe not in dense:
                target = Target(given.problem, formulation, given.incumbent)
                run = Anneal(time=TIMES[family][n], dt=4, shots=10_000).run(target, number)
                row |= {score: getattr(run, score) for score in SCORES}
            rows.append({"family": family, "n": n, "number": number} | row)
    table = over_sdp(rows, ["family", "n", "number"])
    shaped = table[table.recipe != "sdp"].assign(below=lambda t: 100 * (t.gain < 1))
    for part in (shaped, shaped.assign(n="all")):
        print_markdown(
            part.groupby(["recipe", "family", "n"]).agg(
                gain=("gain", "median"),
                percent_below_sdp=("below", "mean"),
                share_of_ceiling=("share", "median"),
                fallbacks=("fallback", "sum"),
                seconds=("seconds", "median"),
            )
        )
    runs = table.dropna(subset="p_optimal").groupby(["family", "n", "recipe"])[SCORES].median()
    ratio = runs.p_optimal.xs("shaped", level="recipe") / runs.p_optimal.xs("sdp", level="recipe")
    print_markdown(runs.join(ratio.rename("ratio_of_p_optimal")))


def poor_u(count):
    """U is moved up from the optimum by a share of the way to the mean feasible value."""
    rows = []
    for family, number in ((f, k) for f in NAMES for k in range(count)):
        given = fresh(family, 18, number)
        levels = feasible_levels(given.problem)
        for share in (0, 0.1, 0.5, 1):
            value = given.incumbent.value + share * (levels.mean - levels.optimum)
            poor = replace(given.incumbent, value=value, point=None, source="user", optimal=False)
            for recipe in ("sdp", "shaped"):
                row = measure(replace(given, incumbent=poor), recipe)[1]
                rows.append({"family": family, "u": share, "number": number} | row)
    table = over_sdp(rows, ["family", "u", "number"])
    print_markdown(table[table.recipe == "shaped"].pivot_table("gain", "family", "u", "median"))


def cost(count):
    rows = []
    for n, number in ((n, k) for n in (25, 50, 100) for k in range(count)):
        given = fresh("portfolio", n, number, "auto", bits=5)
        plain = RECIPES["sdp"].formulate(given)
        start = time.process_time()
        shaped = RECIPES["shaped"].formulate(given)
        assert shaped.guaranteed and shaped.fallback is None
        widths = [each.energy_ceiling - each.energy_floor for each in (plain, shaped)]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([n, time.process_time() - start, peak, *widths, widths[0] / widths[1]])
    columns = ["n", "seconds", "peak MB", "width of sdp", "width of shaped", "ratio"]
    print_markdown(pd.DataFrame(rows, columns=columns).groupby("n").median())


def engine(count):
    """Each design's last semidefinite program, by our method and by CVXPY's two solvers."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from cvxpy_program import solve_with_cvxpy

    rows = []
    for family, number in ((f, k) for f in NAMES for k in range(count)):
        with mock.patch.object(draft, "minimise", wraps=draft.minimise) as spy:
            RECIPES["shaped"].formulate(fresh(family, 24, number))
        asked = spy.call_args.args
        row = {"family": family, "ours": timed(lambda a=asked: draft.minimise(*a))[0]}
        for solver in ("CLARABEL", "SCS"):
            row[solver] = solve_with_cvxpy(asked[0], solver).solver_stats.solve_time
        rows.append(row)
    print_markdown(pd.DataFrame(rows).groupby("family").median())


if __name__ == "__main__":
    parts = {
        "gains": (gains, 200),
        "poor-u": (poor_u, 30),
        "cost": (cost, 3),
        "engine": (engine, 3),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--count", type=int)
    asked = parser.parse_args()
    part, default = parts[asked.part]
    part(asked.count or default)
