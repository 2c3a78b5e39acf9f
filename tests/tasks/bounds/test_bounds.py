import itertools
import subprocess
import sys

import numpy as np
import pytest
from bigm.tasks.bounds import admm, interior
from bigm.tasks.bounds import sdp as bounds
from bigm.tasks.bounds.anderson import Anderson
from bigm.tasks.bounds.certificate import TERMWISE, certified_bound
from bigm.tasks.bounds.cone import Cone
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.errors import InputError
from bigm.tasks.model.quadratic import Quadratic
from hypothesis import given
from hypothesis import strategies as st
from random_models import all_bits
from scipy.linalg import block_diag, eigvalsh
from threadpoolctl import threadpool_limits

SEEDS = st.integers(0, 2**32)


def gaussian(n, seed=0):
    return Quadratic.from_matrix(np.random.default_rng(seed).normal(size=(n, n)))


@st.composite
def functions(draw):
    random, n = np.random.default_rng(draw(SEEDS)), draw(st.integers(1, 10))
    matrix = random.integers(-9, 10, (n, n)) * (random.random((n, n)) < draw(st.floats(0.1, 1)))
    spread = 10.0 ** (random.integers(-3, 4, n) * draw(st.sampled_from([0, 0, 1, 3])))
    scale = draw(st.sampled_from([1, 1e-100, 1e-6, 1e6, 1e100]))
    return Quadratic.from_matrix(
        matrix * np.outer(spread, spread) * scale, draw(st.integers(-1, 1))
    )


def check(function, bound):
    assert bound.value == certified_bound(function, bound.certificate)
    assert certified_bound(function, TERMWISE) <= bound.value
    points = all_bits(function.n)
    best = points[np.argmin(function.values(points))]
    assert bound.value <= function.value(best) + 1e-15 * np.abs(function.w).sum()


@pytest.mark.filterwarnings("error")
@given(functions(), st.sampled_from([0, 1, 3, 15, 400]), st.booleans(), st.sampled_from([4, 99]))
def test_the_bound_is_true_however_early_the_solver_stops(function, ticks, first_order, largest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("time.monotonic", itertools.count().__next__)
        patch.setattr(bounds, "INTERIOR_BITS", 0 if first_order else 32)
        patch.setitem(bounds.MAX_PART_BITS, "admm", largest)
        bound = lower_bound(function, time_limit=ticks)
    check(function, bound)


@pytest.mark.parametrize("seed", range(4))
def test_both_methods_reach_the_value_that_cvxpy_finds(seed, monkeypatch):
    function = gaussian(12, seed)
    reference = lower_bound(function, "cvxpy")
    check(function, reference)
    assert lower_bound(function).value == pytest.approx(reference.value, rel=1e-6)
    monkeypatch.setattr(bounds, "INTERIOR_BITS", 0)
    assert lower_bound(function).value == pytest.approx(reference.value, rel=admm.TOLERANCE)


def test_parts_add_up_to_the_whole():
    first, second = gaussian(7), gaussian(6, 1)
    joined = block_diag(first.upper_triangle(), [[-2]], second.upper_triangle(), [[3]])
    order = np.random.default_rng(0).permutation(len(joined))
    whole = lower_bound(Quadratic.from_matrix(joined[np.ix_(order, order)], 5))
    assert whole.value == pytest.approx(lower_bound(first).value + lower_bound(second).value + 3)


def test_a_part_that_is_cut_still_beats_the_termwise_bound(monkeypatch):
    random, ring = np.random.default_rng(0), np.arange(60)
    function = Quadratic.from_terms(
        60, [*ring, *ring], [*ring, *np.roll(ring, 1)], random.normal(size=120)
    )
    whole = lower_bound(function).value
    monkeypatch.setitem(bounds.MAX_PART_BITS, "admm", 40)
    termwise = certified_bound(function, TERMWISE)
    assert (termwise + whole) / 2 < lower_bound(function).value <= whole * (1 - admm.TOLERANCE)


@pytest.mark.parametrize(
    ("matrix", "least"),
    [
        (np.zeros((0, 0)), 0),
        (np.diag([1, -2]), -2),
        (np.ones((50, 50)), 0),
        (-np.ones((50, 50)), -2500),
    ],
)
def test_trivial_functions_need_no_solver(matrix, least):
    bound = lower_bound(Quadratic.from_matrix(matrix))
    assert (bound.value, bound.engine) == (pytest.approx(least), "termwise")


@pytest.mark.parametrize("engine", bounds.ENGINES)
def test_running_out_of_time_is_reported(engine):
    function = gaussian(120)
    bound = lower_bound(function, engine, time_limit=0.02)
    assert bound.timed_out
    assert bound.value == certified_bound(function, bound.certificate)


def test_the_result_does_not_depend_on_threads():
    results = []
    for count in (1, 2):
        with threadpool_limits(count):
            results.append(lower_bound(gaussian(130)))
    assert results[0] == results[1]
    assert not results[0].timed_out


def test_an_unknown_engine_is_named():
    with pytest.raises(InputError, match="did you mean 'admm'"):
        lower_bound(gaussian(3), "adm")


def test_naming_a_recipe_imports_no_solver():
    code = (
        "import sys; from bigm.tasks.bounds import sdp as bounds;"
        "from bigm.tasks.points import incumbent; from bigm.tasks.recipes import plain;"
        "print({'cvxpy', 'pyscipopt', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def definite(random, size):
    root = random.normal(size=(size, size + 2))
    return root @ root.T


def test_the_newton_matrix_matches_its_definition():
    random, sides = np.random.default_rng(0), interior.Constraints(5)
    y, w, lift = definite(random, 6), definite(random, 6), sides.vectors
    matrices = [sides.combined(unit) for unit in np.eye(sides.count)]
    out = np.zeros((sides.count, sides.count))
    interior.newton_matrix(lift @ y @ lift.T, lift @ w @ lift.T, sides.u, sides.v, out)
    plain = [[np.trace(a @ y @ b @ w) for b in matrices] for a in matrices]
    np.testing.assert_allclose(out, np.triu(plain), atol=1e-10)


@given(SEEDS, st.sampled_from([0.01, 1, 100]))
def test_the_step_length_matches_the_eigenvalues(seed, size):
    random = np.random.default_rng(seed)
    matrix, move = definite(random, 6), (definite(random, 6) - definite(random, 6)) * size
    vector, d_vector = random.random(4), random.normal(size=4) * size / 10
    longest = -1 / min(-1, *eigvalsh(move, matrix), *(d_vector / vector))
    assert 0.99 * longest <= interior.reach(matrix, move, vector, d_vector) <= longest * (1 + 1e-9)


def of_kind(kind, n=40):
    """Functions whose SDPs differ in rank and in scale."""
    random = np.random.default_rng(n)
    normal, sizes = random.normal(size=(n, n)), 10.0 ** random.uniform(-2, 2, n)
    edges, items = np.triu(random.random((n, n)) < 0.5, 1), random.integers(1, 100, n)
    return Quadratic.from_matrix(
        {
            "cut": 2 * edges - np.diag((edges + edges.T).sum(axis=1)),
            "independent set": 2 * edges - np.eye(n),
            "partition": np.outer(items, items) - np.diag(items * items.sum()),
            "wide": normal * np.outer(sizes, sizes),
        }[kind]
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["cut", "independent set", "partition", "wide"])
def test_admm_comes_within_its_tolerance_of_the_interior_point_method(kind, monkeypatch):
    function = of_kind(kind)
    bound = lower_bound(function, time_limit=600)
    monkeypatch.setattr(bounds, "INTERIOR_BITS", function.n)
    exact = lower_bound(function, time_limit=600).value
    assert exact * (1 + 1.1 * admm.TOLERANCE) <= bound.value <= exact * (1 - 1e-6)


def test_following_the_eigenvectors_reaches_the_projection():
    random, cone = np.random.default_rng(0), Cone()
    basis, noise = np.linalg.qr(random.normal(size=(60, 60)))[0], random.normal(size=(60, 60))
    matrix = basis * np.r_[30, 2, 0.5, -np.geomspace(0.05, 100, 57)] @ basis.T
    cone.exact(np.triu(matrix))
    matrix += 1e-3 * (noise + noise.T)
    root = [cone.near(np.triu(matrix)) for _ in range(8)][-1]
    values, vectors = np.linalg.eigh(matrix)
    np.testing.assert_allclose(root @ root.T, vectors * values.clip(0) @ vectors.T, atol=1e-6)


def test_mixing_solves_a_slow_linear_iteration():
    random, mixer, point = np.random.default_rng(0), Anderson(6), np.zeros(6)
    rates, goal = np.geomspace(0.01, 1, 6), random.normal(size=6)
    for _ in range(40):
        residual = rates * (goal - point)
        point = mixer.next(point + residual, residual)
    np.testing.assert_allclose(point, goal, atol=1e-5)
