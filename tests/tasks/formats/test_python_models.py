import itertools

import dimod
import numpy as np
import pytest
from bigm.tasks import InputError, ModelBuilder, convert, decode, from_arrays, verify
from bigm.tasks.formats.foreign import as_model
from bigm.tasks.model.encode import encode
from qiskit_optimization import QuadraticProgram
from random_models import feasible_points
from scipy.sparse import csr_array


def test_the_builder_means_what_python_means():
    def objective(x, y, z):
        return (x - 2 * y) ** 3 / 4 + np.float64(0.5) * z * y - (1 - z)

    def rows(x, y, z):
        return [x * y + z <= 2, 3 - y >= -x, z * (y - 1) == 0]

    builder = ModelBuilder()
    variables = builder.integer("x", -1, 2), builder.integer("y", 0, 3), builder.binary("z")
    builder.maximize(objective(*variables))
    for row in rows(*variables):
        builder.add(row)
    box = itertools.product(range(-1, 3), range(4), range(2))
    expected = {point: objective(*point) for point in box if all(rows(*point))}
    assert feasible_points(builder.build()) == expected
    qubo = convert(builder, recipe="sdp")
    assert verify(qubo) and decode(qubo, qubo.proof.point)[0].objective == max(expected.values())


def test_the_builder_refuses_what_would_be_misread():
    builder = ModelBuilder()
    x = builder.binary("x")
    for mistake in (
        lambda: builder.add(0 <= x <= 1),
        lambda: builder.add(x != 1),
        lambda: builder.add(3 <= 4),
        lambda: x + ModelBuilder().binary("y"),
        lambda: x**0.5,
        lambda: x * float("nan"),
        lambda: convert(42),
    ):
        with pytest.raises(InputError):
            mistake()


def test_a_long_sum():
    builder = ModelBuilder()
    builder.minimize(sum(k * builder.binary(f"x{k}") for k in range(1, 20_001)))
    assert sum(builder.build().objective.values()) == 20_000 * 20_001 // 2


def test_dimod_agrees_with_its_own_enumeration():
    x, y, z = (
        dimod.Binary("x"),
        dimod.Integer(7, lower_bound=-1, upper_bound=2),
        dimod.Binary((1,)),
    )
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(y * y - 2.5 * x * y + z + 3)
    cqm.add_constraint(x + y + 1 <= 2)
    cqm.add_constraint(x * y - z >= -1)
    samples = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    expected = {tuple(r.sample[v] for v in cqm.variables): r.energy for r in samples.data()}
    assert feasible_points(as_model(cqm)) == expected
    cqm.add_constraint(x + z == 1, weight=2)
    with pytest.raises(InputError, match="soft"):
        as_model(cqm)


def test_qiskit_agrees_with_its_own_evaluation():
    program = QuadraticProgram()
    program.binary_var("x"), program.integer_var(-2, 2, "y"), program.integer_var(0, 3, "z")
    program.maximize(1.5, {"x": 2, "z": -1}, {("y", "x"): 3, ("y", "y"): -1})
    program.linear_constraint({"y": 1, "z": 1}, "==", 2)
    program.quadratic_constraint({"x": 1}, {("y", "z"): 1}, ">=", -2)
    box = itertools.product(range(2), range(-2, 3), range(4))
    expected = {
        p: program.objective.evaluate(list(p)) for p in box if program.is_feasible(list(p))
    }
    assert (feasible_points(as_model(program)), as_model(program).sense) == (expected, "max")
    program.continuous_var(0, 1, "w")
    program.minimize(linear={"w": -1}, quadratic={("w", "w"): 1})
    with pytest.raises(InputError, match=r"continuous.*'w'"):
        convert(program)


def test_arrays_dense_and_sparse():
    Q, A = np.array([[1, 2], [3, -4]]), np.array([[1, 1]])
    assert from_arrays(Q, A, [1]) == from_arrays(csr_array(Q), csr_array(A), [1])
    assert encode(from_arrays(Q)).objective.value([1, 1]) == 2


@pytest.mark.parametrize(
    ("row", "bits"),
    [
        (lambda x: x[0] + x[1] <= 1, 0),
        (lambda x: sum(x) <= 1, 0),
        (lambda x: sum(x) <= 99, 0),
        (lambda x: 10 * sum(x) <= 59, 3),
        (lambda x: 0.1 * sum(x) >= 0.7, 0),
        (lambda x: x[0] * x[1] * x[2] + x[3] + x[4] == 1, 2),
    ],
)
def test_no_bit_is_spent_that_is_not_needed(row, bits):
    builder = ModelBuilder()
    builder.add(row([builder.binary(f"x{k}") for k in range(8)]))
    assert encode(builder.build()).n == 8 + bits
