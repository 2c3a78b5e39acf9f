"""The generated families beside the authors' instances."""

from pathlib import Path

import numpy as np
import pytest
from bigm.tasks.formats.files import read_model
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.instances.prices import load_prices
from bigm.tasks.model.encode import encode
from bigm.tasks.points.incumbent import find_incumbent
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from targets import target_of


@pytest.fixture(scope="module")
def sp500(shared):
    return load_prices("sp500-monthly.csv", shared / "reference")


def traits(model):
    target = target_of(model)
    f, rows = target.problem.objective, target.problem.equations
    return {
        "couplers": f.couplers,
        "mean size": np.abs(f.w).mean(),
        "rows": len(rows),
        "entries": sum(len(row.bits) for row in rows),
        "right side": sum(row.target for row in rows),
        "qiskit M": target.problem.written_norm,
        "sdp M": target.formulation.weight,
    }


@pytest.mark.parametrize("n", [12, 18])
@pytest.mark.parametrize("family", ["lcbo", "spp", "portfolio"])
def test_the_distribution_is_the_published_one(shared, sp500, family, n):
    random, drawing = np.random.default_rng(0), FAMILIES[family](n=n)
    generated = [drawing.generate(random, sp500) for _ in range(150)]
    published = list(map(read_model, sorted((shared / f"reference/{family}/{n}").iterdir())))
    ours, theirs = ([traits(model) for model in models] for models in (generated, published))
    for name in ours[0]:
        a, b = ([each[name] for each in side] for side in (ours, theirs))
        assert set(a) == set(b) or stats.mannwhitneyu(a, b).pvalue > 0.002, name
    if family != "portfolio":
        for values in (lambda m: m.objective.values(), lambda m: m.rows[0].terms.values()):
            a, b = (
                {v for model in side for v in values(model)} for side in (generated, published)
            )
            assert (min(a), max(a)) == (min(b), max(b))


def test_a_published_portfolio_follows_from_the_prices(shared, sp500):
    columns = [sp500.assets.index(name) for name in ("TDY", "WDC")]
    ours = FAMILIES["portfolio"](n=6).of_assets(sp500, columns)
    theirs = read_model(shared / "reference/portfolio/6/random10042_6.lp")
    assert ours.objective == pytest.approx(dict(theirs.objective), rel=1e-9)
    assert (ours.rows[0].terms, ours.rows[0].upper) == (theirs.rows[0].terms, 7)
    assert sp500.label == "sp500"


@given(st.integers(0, 999), st.integers(2, 20), st.integers(1, 8), st.floats(0.05, 1))
def test_every_draw_is_feasible_and_seeded(seed, n, degree, density):
    for family in (
        FAMILIES["lcbo"](n=n, degree=degree),
        FAMILIES["spp"](n=n, density=density),
        FAMILIES["portfolio"](n=n - n % 2, bits=2, gamma=density),
    ):
        prices = load_prices("synthetic", Path())
        model, again = (family.generate(np.random.default_rng(seed), prices) for _ in range(2))
        assert model == again and encode(model).n == family.n
        assert find_incumbent(encode(model), "exact", 1).optimal


@pytest.mark.parametrize("family", ["lcbo", "spp"])
def test_large_draws_are_feasible(family):
    problem = encode(FAMILIES[family](n=90).generate(np.random.default_rng(0), None))
    assert find_incumbent(problem, "auto", 2).point
