"""What figures show, read back from their Matplotlib objects."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from bigm.cli.figures import plot
from bigm.cli.figures.canvas import Canvas, Size
from bigm.cli.figures.looks import Look
from bigm.cli.figures.scales import Scale
from bigm.cli.figures.spread import Box
from bigm.db import read_view
from bigm.tasks import InputError
from campaigns import campaign, run
from commands import bigm
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

TIMES = [10, 20, 40]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    solvers = f"[[solvers]]\nkind = 'anneal'\ntime = {TIMES}\nshots = 3\n"
    run(campaign(folder, count=7, more=solvers), folder / "x.db")
    return folder / "x.db"


def line(axes, name):
    [found] = [each for each in axes.lines if each.get_label() == name]
    return found.get_xydata()


def test_a_sweep_gives_a_curve_of_medians_for_each_recipe_and_a_panel_for_each_size(swept):
    figure = plot(swept, x="time", y="p_optimal", by="recipe")
    medians = read_view(swept, "runs").groupby(["n", "recipe", "time"]).p_optimal.median()
    assert [axes.get_title() for axes in figure.axes] == [f"lcbo, anneal, n {n}" for n in (5, 7)]
    for axes, n in zip(figure.axes, (5, 7), strict=True):
        for recipe, bars in zip(("qiskit", "sdp"), axes.collections, strict=True):
            x, y = line(axes, recipe).T
            assert x.tolist() == TIMES and y == pytest.approx(medians[n, recipe].to_numpy())
            low, high = np.array(bars.get_segments())[:, :, 1].T
            assert (low <= y).all() and (y <= high).all() and (low < high).all()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_settings_are_pooled_only_on_request(swept):
    assert len(plot(swept, x="n", y="p_optimal").axes) == len(TIMES)
    assert len(plot(swept, x="n", y="p_optimal", by="time").axes) == 2
    assert len(plot(swept, "p-optimal").axes) == len(TIMES)
    [axes] = plot(swept, x="recipe", y="p_optimal", mix=["n", "time"], statistic="mean").axes
    means = read_view(swept, "runs").groupby("recipe").p_optimal.mean()
    assert axes.lines[0].get_ydata() == pytest.approx(means.to_numpy())


def test_a_result_is_drawn_against_a_run(swept):
    [axes] = plot(swept, x="gap", y="p_optimal", where=["n=7", "time=20"]).axes
    runs = read_view(swept, "runs", where=["n=7", "time=20", "recipe=sdp"])
    both = runs.merge(read_view(swept), on=["instance_id", "recipe"])
    expected = sorted(zip(both.gap, both.p_optimal, strict=True))
    assert sorted(map(tuple, line(axes, "sdp"))) == expected


def test_a_profile_counts_the_instances_within_each_excess(swept):
    [axes] = plot(swept, "profile", where="time=10").axes
    runs = read_view(swept, "runs", where="time=10")
    assert runs.excess.isna().any()
    for recipe, own in runs.groupby("recipe"):
        x, y = line(axes, recipe).T
        assert y == pytest.approx([(own.excess <= limit).sum() / 14 for limit in x])


@pytest.mark.parametrize(("size", "inches"), [("column", 3.375), ("8.6cm", 3.386), ("7x3in", 7)])
def test_a_figure_has_the_size_that_is_asked_for_and_nothing_sticks_out(swept, size, inches):
    figure = plot(swept, "gap-ratio", size=size)
    figure.savefig(content := io.BytesIO(), format="png")
    assert Image.open(content).width / 300 == pytest.approx(inches, abs=0.01)
    drawn = figure.get_tightbbox()
    assert min(drawn.min) >= 0 and (drawn.max <= figure.get_size_inches()).all()


def test_one_size_names_the_recipes_on_an_axis(swept):
    [axes] = plot(swept, "weight", where="n=5").axes
    assert [name.get_text() for name in axes.get_yticklabels()] == ["qiskit", "sdp"]


def test_bad_requests(swept, tmp_path):
    for options, said in {
        "--x time": "both --x and --y",
        "--x tyme --y p_optimal": "did you mean 'time'",
        "--x n --y family": "no measured number",
        "--x n --y gap --by n": "different columns",
        "--x n --y gap --where n>99": "no rows have",
        "--x n --y gap --log z": "xy or none",
        "--kind weight --size 0x3": "from 1 to 40 inches",
    }.items():
        finished = bigm("plot", *options.split(), "--db", swept, "-o", tmp_path)
        assert (finished.status, said in finished.err) == (2, True), finished.err
    with pytest.raises(InputError, match="give both x and y"):
        plot(swept)
    assert not list(tmp_path.iterdir())


def test_thirty_series_differ_in_two_ways():
    looks = pd.DataFrame(Look.numbered(k) for k in range(30))
    for pair in (["colour", "marker"], ["colour", "line"]):
        assert not looks.duplicated(pair).any()


@given(st.lists(st.floats(1e-30, 1e30) | st.sampled_from([0, np.inf, 1]), min_size=1))
def test_a_triangle_marks_only_what_the_axis_cannot_hold(values):
    values = np.array(values, float)
    scale = Scale.fit("log", Box.of(values, "log").five, values)
    canvas = Canvas(Size(), [""], "")
    scale.mark_beyond(canvas, canvas.axes[0], np.zeros(len(values)), values, "black")
    marked = {each.get_marker(): each.get_ydata()[0] for each in canvas.axes[0].lines}
    expected = {"v": scale.low} if values.min() < scale.low else {}
    assert marked == expected | ({"^": scale.high} if values.max() > scale.high else {})


def test_a_report_without_gaps_leads_with_the_excess(tmp_path):
    more = "[gap]\nmax_qubits = 0\n[[solvers]]\nkind = 'sa'\nshots = 5\nsweeps = 50"
    run(campaign(tmp_path, n=12, count=3, more=more), tmp_path / "x.db")
    assert bigm("report", "--db", tmp_path / "x.db", "-o", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text()
    assert "on 3 instances, the median excess" in re.search("<li>(.*?)</li>", page)[1]
    assert "within each excess" in re.search("<figcaption>(.*?)<", page)[1]
