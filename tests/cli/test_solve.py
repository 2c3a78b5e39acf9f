import pytest
from commands import bigm

SQUARE = (
    "DIMENSION: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 30 40\n3 30 0\n4 0 40\n5 0 20\n"
)
QUICK = ["--time-limit", 600, "--set", "calls=20", "--format", "json"]


@pytest.fixture
def tour(tmp_path):
    (tmp_path / "t.tsp").write_text(SQUARE)
    return [tmp_path / "t.tsp", "--problem", "tsp"]


def test_the_best_tour_comes_first_with_its_bound_and_file(tour, tmp_path):
    finished = bigm("solve", *tour, *QUICK, "-o", tmp_path / "t.sol")
    best = finished.rows[0]
    assert (finished.status, best["objective"], best["bound"], best["distance"]) == (
        0,
        140,
        140,
        0,
    )
    assert best["tour"] in ([1, 3, 2, 4, 5], [1, 5, 4, 2, 3])
    assert best["found_by"] == "sampler"
    assert (tmp_path / "t.sol").read_text().startswith("# Objective value = 140")


def test_no_feasible_sample_is_a_failure_unless_polishing_repairs_one(tour, tmp_path):
    weak = ["solve", *tour, *QUICK, "--set", "weight=0.001", "-o", tmp_path / "t.sol"]
    finished = bigm(*weak, "--no-polish")
    assert finished.status == 1
    assert "most often broken: " in finished.err
    assert not finished.rows[0]["feasible"]
    assert not (tmp_path / "t.sol").exists()
    repaired = bigm(*weak)
    assert (repaired.status, repaired.rows[0]["found_by"]) == (0, "polish")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "t.json"], "end the name in .sol"),
        (["--solver", "no.such:Sampler"], "cannot be imported"),
        (["--recipe", "tunde"], "did you mean 'tuned'"),
        (["--time-limit", 0], "time limit must be"),
        (["--set", "sampler=sa"], "name the solver"),
    ],
)
def test_bad_arguments(tour, arguments, message):
    finished = bigm("solve", *tour, *arguments)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
