from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from bigm.tasks import InputError, solve
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.jit import jit, using_threads
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.penalty.prices import RowPrices
from bigm.tasks.penalty.shape import Multiplier, Shape
from bigm.tasks.penalty.terms import Terms, written
from bigm.tasks.solvers.fast_sa import FastAnnealing
from bigm.tasks.solvers.fast_sa.energy import Energy, Square, of_problem, of_qubo
from bigm.tasks.solvers.fast_sa.lanes import LANES, LARGEST_DRAW, draw
from bigm.tasks.solvers.fast_sa.layout import layouts
from bigm.tasks.solvers.fast_sa.replicas import Replicas
from bigm.tasks.solvers.samplers import sampler_of
from bigm.tasks.solvers.simulated_annealing import SimulatedAnnealing
from scipy.stats import chi2, mannwhitneyu
from targets import choose_model, lopsided_model, target_of


def points_of(counts):
    return np.array([list(text) for text in counts], int).repeat(list(counts.values()), axis=0)


def gaussian(n, seed):
    return Quadratic.from_matrix(np.triu(np.random.default_rng(seed).normal(size=(n, n))))


def exact_energy(energy, x):
    on = np.asarray(x, bool)
    total = sum(map(Fraction, energy.w[on[energy.i] & on[energy.j]].tolist()), Fraction(0))
    for weight, bits, coefficients, target in energy.squares:
        total += Fraction(float(weight)) * (int(coefficients @ on[bits]) - int(target)) ** 2
    return total


def boltzmann_p_value(points, energy, temperature):
    """Of Pearson's test, with the rare points pooled."""
    levels = [exact_energy(energy, x) for x in product((0, 1), repeat=energy.n)]
    least = min(levels)
    weights = np.exp([-float(level - least) / temperature for level in levels])
    expected = len(points) * weights / weights.sum()
    seen = np.bincount(points @ 2 ** np.arange(energy.n)[::-1], minlength=len(levels))
    common = expected >= 10
    assert common.sum() >= 4
    misfit = ((seen - expected)[common] ** 2 / expected[common]).sum()
    misfit += (seen - expected)[~common].sum() ** 2 / max(expected[~common].sum(), 1)
    return chi2.sf(misfit, common.sum())


def held_down(size):
    """Five bits with small terms, and huge couplers to two bits that a huge field keeps at 0."""
    matrix = np.pad(gaussian(5, 3).upper_triangle(), (0, 2))
    matrix[:5, 5:] = np.random.default_rng(3).uniform(0.3, 1, (5, 2)) * [size, size**0.5]
    matrix[5, 5], matrix[6, 6] = size / 3, size**0.5 / 7
    return of_qubo(Quadratic.from_matrix(matrix))


WHOLE = Quadratic.from_matrix(np.triu(np.random.default_rng(1).integers(-3, 4, (6, 6))))
ROW = np.arange(6), np.array([1.0, 2, -1, 3, 1, 2]), 4
SMALL = {
    "whole numbers": (of_qubo(WHOLE), 2.0),
    "untidy": (of_qubo(gaussian(6, 0)), 0.8),
    "tiny": (of_qubo(gaussian(6, 1) * 1e-200), 1e-200),
    "huge": (of_qubo(gaussian(6, 2) * 1e200), 1e200),
    "a row": (of_qubo(WHOLE)._replace(squares=[Square(0.5, *ROW)]), 1.5),
    "an untidy row": (of_qubo(gaussian(6, 4))._replace(squares=[Square(0.31, *ROW)]), 1.0),
    "9 orders": (held_down(1e9), 1.0),
    "18 orders": (held_down(1e18), 1.0),
    "80 orders": (held_down(1e80), 1.0),
}


@pytest.mark.parametrize("name", SMALL)
def test_one_temperature_gives_the_boltzmann_distribution(name):
    energy, temperature = SMALL[name]
    solver = FastAnnealing(shots=20_000, sweeps=60, hot=temperature, cold=temperature)
    points = points_of(solver.anneal(energy, 5))
    assert boltzmann_p_value(points, energy, temperature) > 1e-3
    assert boltzmann_p_value(points, energy, 1.15 * temperature) < 1e-6


def test_a_group_with_spare_lanes_has_the_same_distribution():
    solver = FastAnnealing(shots=5, sweeps=40, hot=2, cold=2)
    points = np.concatenate([points_of(solver.sample(WHOLE, seed)) for seed in range(600)])
    assert len(points) == 3000
    assert boltzmann_p_value(points, of_qubo(WHOLE), 2) > 1e-3


def test_replicas_are_independent():
    [layout, *_] = layouts(of_qubo(WHOLE))
    ends = []
    for number in range(500):
        group = Replicas(layout, 0, number)
        group.sweep(np.full(30, 0.3))
        ends.append(group.bits.ravel())
    lane = np.arange(LANES).repeat(WHOLE.n)
    across = np.corrcoef(np.array(ends).T)[lane[:, None] != lane]
    assert np.abs(across).max() < 5 / 500**0.5


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_draws_are_those_of_xoshiro(kind):
    @jit
    def fill(out, state):
        for row in range(len(out)):
            draw(out, row * LANES, state)

    state = np.random.default_rng(0).integers(2**32, size=(4, LANES), dtype=np.uint32)
    state[:, 0], state[:, 1] = [1, 2, 3, 4], [2**32 - 1, 1, 1, 0]
    compiled, defined = np.zeros((2, 2000, LANES), kind)
    fill(compiled, state.copy())
    getattr(fill, "py_func", fill)(defined, state)
    assert np.abs(compiled - defined).max() < 2e-5
    # The reference generator's first outputs from the state 1, 2, 3, 4.
    words = np.array([5, 12295, 25178119, 27286542, 39879690])
    assert compiled[:5, 0] == pytest.approx(-np.log((words >> 1 | 1) / 2**31), abs=2e-5)
    assert 31 * np.log(2) < LARGEST_DRAW


@pytest.mark.parametrize("seed", range(12))
def test_no_error_builds_up_in_any_layout(seed):
    random = np.random.default_rng(seed)
    n, count = (70, 2600) if seed % 2 else (25, 90)
    i, j = np.sort(random.integers(n, size=(2, count)), axis=0)
    w = random.normal(size=count) * 10 ** random.uniform(-3, [0, 12, 40][seed % 3], count)
    rows = [
        Square(2.0**k, np.arange(k, 20), random.integers(1, 9, 20 - k) * 1.0, 30) for k in (0, 9)
    ]
    energy = Energy(n, i, j, w, rows)
    for layout in layouts(energy):
        assert bool(len(layout.matrix)) == bool(seed % 2)
        group = Replicas(layout, seed, 0)
        group.sweep(np.geomspace(0.01 / np.abs(w).max(), 1000, 300))
        x, costs = group.bits[seed], group.costs()[seed]
        here, digits = exact_energy(energy, x), 10 * np.finfo(layout.curvatures.dtype).eps
        for bit in range(0, n, 6):
            cost = float(exact_energy(energy, x ^ (np.arange(n) == bit)) - here)
            rounding = digits * (abs(cost) + 8 * float(layout.curvatures[bit]))
            assert abs(costs[bit] - cost) <= layout.error + rounding
    assert layout.error == 0


@pytest.mark.parametrize("family", ["tsp", "gap", "setcover", "colouring", "knapsack", "qkp"])
@pytest.mark.parametrize("form", ["weight", "prices", "shape"])
def test_rows_kept_as_residuals_have_the_energy_of_the_written_qubo(family, form):
    random = np.random.default_rng(0)
    problem = encode(
        FAMILIES[family](n=30 if family in ("setcover", "colouring") else 7).generate(random, None)
    )
    count, others, terms = len(problem.equations), len(problem.penalties), Terms(3.25)
    if form == "prices":
        prices = RowPrices(random.uniform(1, 9, count + others), random.normal(size=count))
        terms = Terms(9.0, prices=prices)
    if form == "shape":
        factors = [Multiplier(0.3, np.arange(4), random.normal(size=4)) for _ in range(count)]
        terms = Terms(3.25, Shape(tuple(factors), tuple(random.normal(size=others))))
    energy, points = of_problem(problem, terms), random.integers(2, size=(8, problem.n))
    assert energy.squares
    values = np.array([float(exact_energy(energy, x)) for x in points])
    wanted = written(problem, terms).values(points)
    assert values - values[0] == pytest.approx(wanted - wanted[0], rel=1e-9)


@pytest.mark.parametrize("orders", [0, 6, 30, 200])
def test_it_finds_the_optimum_of_each_of_many_parts_of_unlike_sizes(orders):
    parts = [gaussian(6, seed) for seed in range(6)]
    matrix = np.zeros((36, 36))
    for k, (part, size) in enumerate(zip(parts, np.logspace(-orders, orders, 6), strict=True)):
        matrix[6 * k : 6 * k + 6, 6 * k : 6 * k + 6] = size * part.upper_triangle()
    points = points_of(FastAnnealing().sample(Quadratic.from_matrix(matrix), 0))
    for part, bits in zip(parts, np.split(points, 6, axis=1), strict=True):
        least = part.values(list(product((0, 1), repeat=6))).min()
        assert (part.values(bits) < least + 1e-9).mean() > 0.6


@pytest.mark.parametrize("family", ["mis", "gap", "setpart"])
def test_its_energies_are_as_low_as_those_of_dwave_samplers(family):
    size = 10 if family == "gap" else 60
    problem = encode(FAMILIES[family](n=size).generate(np.random.default_rng(0), None))
    qubo = written(problem, Terms(2 * np.abs(problem.objective.w).max()))
    ours, theirs = (
        qubo.values(points_of(kind(shots=200, sweeps=300).sample(qubo, 0)))
        for kind in (FastAnnealing, SimulatedAnnealing)
    )
    assert mannwhitneyu(ours, theirs, alternative="greater").pvalue > 0.01


def test_a_seed_fixes_the_shots_whatever_the_threads():
    qubo, solver = gaussian(80, 0), FastAnnealing(shots=70, sweeps=5)
    counts = solver.sample(qubo, 2**63 + 5)
    with using_threads(3):
        assert list(solver.sample(qubo, 2**63 + 5).items()) == list(counts.items())
    assert sum(counts.values()) == 70
    assert FastAnnealing(shots=32, sweeps=5).sample(qubo, 2**63 + 5).keys() < counts.keys()
    assert solver.sample(qubo, 5) != counts


@pytest.mark.parametrize(
    ("limit", "value"), [("replicas._WORK_PER_CALL", 1000), ("layout._DENSE_COUPLERS", -10)]
)
def test_many_calls_and_a_dense_matrix_keep_the_distribution(limit, value, monkeypatch):
    monkeypatch.setattr(f"bigm.tasks.solvers.fast_sa.{limit}", value)
    counts = FastAnnealing(shots=4000, sweeps=40, hot=2, cold=2).sample(WHOLE, 0)
    assert boltzmann_p_value(points_of(counts), of_qubo(WHOLE), 2) > 1e-3


@pytest.mark.parametrize("sweeps", [1, 2, 50])
def test_qubos_with_next_to_nothing_in_them(sweeps):
    solver = FastAnnealing(shots=200, sweeps=sweeps)
    assert solver.sample(Quadratic.from_terms(0, [], [], []), 0) == {"": 200}
    assert len(solver.sample(Quadratic.from_terms(3, [], [], []), 0)) == 8
    assert solver.sample(Quadratic.from_terms(2, [1], [1], [-1e-300]), 0).keys() == {"01", "11"}


def test_a_run_is_scored():
    run = FastAnnealing().run(target_of(lopsided_model()), 0)
    assert max(run.counts, key=run.counts.get) == "110"
    assert (run.backend, run.shots, run.best_value, run.shot_duration) == (
        "fast-sa",
        100,
        -8,
        1000,
    )
    assert FastAnnealing().run(target_of(choose_model(10, 4)), 0).p_optimal > 0


def test_solve_takes_it():
    costs = np.random.default_rng(0).permutation(40).reshape(8, 5)
    model = from_arrays(np.diag(costs.ravel()), np.kron(np.eye(8, dtype=int), [1] * 5), [1] * 8)
    assert solve(model, solver="fast-sa", time_limit=5).best.objective == costs.min(axis=1).sum()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hot": 2}, "both hot and cold"),
        ({"hot": 1, "cold": 2}, "hot = 1 is below cold = 2"),
        ({"hot": 1, "cold": 0}, "setting cold"),
        ({"sweeps": 0}, "setting sweeps"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        sampler_of("fast-sa", settings, 10)
