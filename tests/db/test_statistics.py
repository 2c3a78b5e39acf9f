import numpy as np
import pandas as pd
import pytest
from bigm.db import DatabaseError, fit_decay, paired_ratio, read_sql, read_view, summarise
from bigm.db.database import Database
from bigm.db.estimators import decay, mean_interval, median_interval
from campaigns import ANNEAL, campaign, run
from commands import bigm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from small_qubo import MODEL
from sqlalchemy import text


@pytest.fixture
def filled(db, tmp_path):
    run(campaign(tmp_path, n="[5, 7, 9]", count=9, more=ANNEAL), db)
    return db


def test_a_summary_equals_pandas_on_the_view(filled):
    rows = read_sql(filled, "SELECT * FROM results")
    for by in (["n", "recipe"], ["recipe", "position"]):
        table = summarise(filled, "gap", by=by).sort_values(by)
        expected = rows.groupby(by).gap.describe()
        ours = table[["count", "mean", "std", "q25", "median", "q75"]].to_numpy(float)
        assert ours == pytest.approx(expected.drop(columns=["min", "max"]).to_numpy())
    assert summarise(filled, "exact", by=[])["mean"].tolist() == [1]


def test_ratios_are_paired_and_fits_use_the_medians(filled):
    runs = read_view(filled, "runs")
    for value, rows in (("gap", read_view(filled)), ("p_optimal", runs)):
        wide = rows.pivot(index=["n", "instance_id"], columns="recipe", values=value)
        table = paired_ratio(filled, "sdp", "qiskit", value)
        expected = (wide.sdp / wide.qiskit).groupby("n").median()
        assert table["median"].tolist() == pytest.approx(expected.tolist())
        assert (table.median_low <= table["median"]).all() and (table.pairs == 9).all()
    medians = runs[runs.recipe == "sdp"].groupby("n").p_optimal.median()
    [beta] = fit_decay(filled, where="recipe=sdp").beta
    assert beta == pytest.approx(decay(medians.index.to_numpy(float), medians.to_numpy()).beta)


def test_a_half_finished_campaign_says_what_is_missing_or_null(db, tmp_path):
    run(campaign(tmp_path, n=5, count=6), db)
    with Database(db, write=True) as database:
        for sql in (
            "spectra WHERE instance_key LIKE '%1'",
            "formulations WHERE instance_key LIKE '%2'",
        ):
            database.write(
                lambda connection, sql=sql: connection.execute(text(f"DELETE FROM {sql}"))
            )
    assert (
        summarise(db, "gap")[["count", "null", "missing"]].to_numpy().tolist() == [[4, 1, 1]] * 2
    )
    [row] = paired_ratio(db, "sdp", "qiskit")[["pairs", "null", "missing"]].to_numpy().tolist()
    assert row == [4, 1, 1]


def test_parameters_are_never_mixed_unasked(db, tmp_path):
    solvers = f"{ANNEAL}{ANNEAL}dt = 2"
    run(campaign(tmp_path, n=6, more=f"degree = [2, 3]\n{solvers}"), db)
    assert summarise(db, "gap", by="recipe").degree.tolist() == [2, 3, 2, 3]
    assert summarise(db, "gap", by="recipe", mix="degree")["count"].tolist() == [8, 8]
    assert set(summarise(db, "p_optimal")["count"]) == {4}
    run(campaign(tmp_path, name="again", n=6, more="degree = 2\ndelta = 3"), db)
    assert set(summarise(db, "gap", by="family", where="recipe=sdp")["count"]) == {4}
    assert "penalty.delta" in summarise(db, "gap", where="recipe=sdp", mix="campaign")
    with pytest.raises(DatabaseError, match="count twice"):
        summarise(db, "gap", mix="campaign")


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (["n>=7", "recipe = sdp"], 18),
        (["n=5,9", "position<2"], 8),
        (["recipe!=sdp", "exact=true"], 27),
        (["source=null"], 54),
        (["source!=null"], 0),
        (["family=x'; DROP TABLE cells; --"], 0),
    ],
)
def test_filters(filled, where, rows):
    assert len(read_view(filled, where=where)) == rows
    assert summarise(filled, "gap", where=where)["count"].sum() == rows


def test_the_command(filled):
    for options, columns in {
        (): {"mean", "std", "q25", "missing"},
        ("c", "--ratio", "sdp/qiskit", "--value", "gap,weight"): {"median_low"},
        ("--fit",): {"beta", "beta_error"},
        ("--by", "solver,recipe"): {"solver"},
    }.items():
        assert columns <= set(bigm("stats", *options, "--db", filled, "--format", "json").rows[0])
    for options, said in {
        ("--by", "recipie"): "did you mean 'recipe'",
        ("--value", "family"): "holds text",
        ("--value", "gap,p_optimal"): "no one view",
        ("--where", "n>six"): "whole number",
        ("--where", "n"): "cannot read",
        ("--by", "solver.sweeps"): "no rows have the setting",
        ("--where", "order>x"): "must be a number",
        ("--ratio", "sdp/l1"): "'l1'",
        ("--mix", "colour"): "not a parameter",
        ("other",): "no campaign 'other'",
    }.items():
        finished = bigm("stats", *options, "--db", filled)
        assert (finished.status, said in finished.err) == (2, True), finished.err


def test_statistics_follow_the_plan_and_one_flag_brings_the_rest_back(db, tmp_path):
    (tmp_path / "a.lp").write_text(MODEL)
    more = f'[[instances]]\nfiles = "*.lp"\n{ANNEAL}'
    run(campaign(tmp_path, count=5, recipes='["qiskit", "sdp", "l1"]', more=more), db)
    (tmp_path / "a.lp").rename(tmp_path / "b.lp")
    path = campaign(tmp_path, n="[5, 6]", count=3, more=more)
    run(path, db)
    path.write_text(path.read_text().replace("seed = 3", "seed = 4"))
    for each in (db, fresh := tmp_path / "fresh.db"):
        run(path, each)
    for options in ("", "--by recipe", "--view runs", "--ratio sdp/qiskit", "--fit"):
        edited, new = (
            bigm("stats", *options.split(), "--db", each, "--format", "json").rows
            for each in (db, fresh)
        )
        assert edited == [pytest.approx(row) for row in new] and new
    everything = summarise(db, "gap", include_removed=True)
    assert everything["count"].sum() == len(read_view(db)) and set(everything.seed.dropna()) == {
        3,
        4,
    }
    removed = summarise(db, "gap", where="in_plan=false")["count"].sum()
    assert removed == len(read_view(db)) - len(read_view(fresh))


def test_a_run_with_no_feasible_shot_counts_against_its_recipe(db, tmp_path):
    more = "weight = 25\n[gap]\nmax_qubits = 0\n[[solvers]]\nkind = 'sa'\nshots = 1\nsweeps = 20"
    run(campaign(tmp_path, family="spp", n=12, count=15, recipes='["fixed"]', more=more), db)
    excess = read_view(db, "runs").excess
    assert 0 < excess.isna().sum() < 15
    first = bigm("stats", "--db", db, "--format", "json").rows[0]
    assert (first["value"], first["count"], first["mean"]) == ("excess", 15, "inf")
    assert float(first["median"]) == sorted(excess.fillna(np.inf))[7]


def test_settings_group_and_filter_by_their_short_names(db, tmp_path):
    solvers = "".join(f"[[solvers]]\nkind = 'sa'\nshots = 2\nsweeps = {k}\n" for k in (100, 20, 3))
    run(campaign(tmp_path, n=5, count=2, more=solvers), db)
    assert summarise(db, "excess", by="sweeps")["solver.sweeps"].tolist() == ["3", "20", "100"]
    assert summarise(db, "excess", by=[], where="sweeps>=20")["count"].tolist() == [4, 4]
    assert summarise(db, "excess", by=[], where="solver.sweeps!=3.0,20")["count"].tolist() == [4]
    assert summarise(db, "excess", by=[], mix="sweeps")["count"].tolist() == [12]


def test_sweeps_pair_like_with_like_and_repeats_with_their_own(tmp_path):
    more = f"delta = [0.5, 8]\nweight = [50, 900]\n{ANNEAL}repeats = 2"
    path = campaign(tmp_path, n=6, count=3, recipes='["fixed", "sdp", "l1"]', more=more)
    run(path, db := tmp_path / "x.db")
    assert set(summarise(db, "gap")["count"]) == {3}
    assert set(summarise(db, "p_optimal")["count"]) == {6}
    wide = read_view(db, where="recipe=sdp,l1").pivot(
        index=["delta", "instance_id"], columns="recipe", values="gap"
    )
    expected = (wide.sdp / wide.l1).groupby("delta").median()
    assert paired_ratio(db, "sdp", "l1")["median"].tolist() == pytest.approx(expected.tolist())
    table = paired_ratio(db, "sdp", "fixed", "p_optimal")
    assert table["penalty.weight below"].astype(float).tolist() == [50, 900] * 2
    assert table[["pairs", "missing"]].to_numpy().tolist() == [[6, 0]] * 4


def test_repeats_do_not_narrow_an_interval():
    sample = np.random.default_rng(0).uniform(size=41)
    repeated, instances = np.repeat(sample, 10), np.repeat(np.arange(41), 10)
    assert median_interval(repeated, instances) == pytest.approx(median_interval(sample), abs=0.03)
    assert mean_interval(repeated, instances) == pytest.approx(
        tuple(stats.ttest_1samp(sample, 0).confidence_interval())
    )


@pytest.mark.parametrize("size", [24, 101, 400])
def test_the_interval_equals_scipys_bootstrap(size):
    sample = np.random.default_rng(size).uniform(size=size)
    theirs = stats.bootstrap([sample], np.median, method="percentile", random_state=0)
    assert median_interval(sample) == pytest.approx(theirs.confidence_interval, abs=0.6 / size)


@given(st.floats(1e-3, 5), st.floats(-0.2, 1))
def test_the_fit_recovers_an_exact_decay(a, beta):
    n = np.array([6.0, 12, 18])
    assert decay(n, a * np.exp(-beta * n))[:2] == pytest.approx((a, beta), rel=1e-6, abs=1e-8)


def test_the_fits_error_is_the_spread_of_beta():
    n, random = np.arange(4.0, 24), np.random.default_rng(0)
    fits = pd.DataFrame(
        decay(n, np.exp(-0.1 * n) + random.normal(0, 0.01, 20)) for _ in range(300)
    )
    assert fits.beta_error.mean() == pytest.approx(fits.beta.std(), rel=0.15)
