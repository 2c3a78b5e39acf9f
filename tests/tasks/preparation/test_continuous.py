import itertools
import json
import random
from fractions import Fraction

import numpy as np
import pytest
from bigm.tasks import InfeasibleError, InputError, Model, read_model
from bigm.tasks.formats.files import parse_model
from bigm.tasks.model.domains import domains
from bigm.tasks.model.formulas import stated_values
from bigm.tasks.model.integer_row import IntegerRow
from bigm.tasks.model.program import Row, Variable
from bigm.tasks.preparation.continuous import parse_steps
from bigm.tasks.preparation.prepare import prepare
from random_models import feasible_points, value_at
from scipy.optimize import Bounds, LinearConstraint, milp


def solved(model, fixed=()):
    """HiGHS's status and its optimum in the minimised sense, with the first variables fixed."""
    size = len(model.variables)

    def dense(terms):
        return [float(terms.get((k,), 0)) for k in range(size)]

    def ends(parts):
        lowers = [-np.inf if part.lower is None else float(part.lower) for part in parts]
        return lowers, [np.inf if part.upper is None else float(part.upper) for part in parts]

    rows = [*model.rows, Row("none", {}, None, None)]
    constants = np.array([float(row.terms.get((), 0)) for row in rows])
    lowers, uppers = ends(model.variables)
    lowers[: len(fixed)] = uppers[: len(fixed)] = fixed
    sign = 1 if model.sense == "min" else -1
    result = milp(
        sign * np.array(dense(model.objective)),
        integrality=[v.integer and not fixed for v in model.variables],
        bounds=Bounds(lowers, uppers),
        constraints=LinearConstraint([dense(r.terms) for r in rows], *(ends(rows) - constants)),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    value = result.fun + sign * float(model.objective.get((), 0)) if result.success else None
    return result.status, value, result.x


def mixed_model(dice):
    """Two binaries, then continuous variables in rows that are often those of a network."""
    count = dice.randint(1, 5)
    ends = [(0, None), (0, None), (0, 4), (0.5, 3), (None, None), (-2, 2), (None, 1), (1, 1)]
    loose = [Variable(f"y{k}", *dice.choice(ends), integer=False) for k in range(count)]
    sizes = dice.choice([[1], [1], [1, 2], [1, 3, 0.5]])
    rows = []
    for number in range(dice.randint(1, 5)):
        chosen = dice.sample(range(count), min(count, dice.choice([1, 2, 2, 2, 3])))
        signs = [1, -1, 1] if dice.random() < 0.7 else dice.choices([1, -1], k=3)
        terms = {
            (2 + k,): sign * dice.choice(sizes) for k, sign in zip(chosen, signs, strict=False)
        }
        terms |= {(k,): dice.choice([-5, -1, 0, 2, 3]) for k in (0, 1)}
        side = dice.randint(-3, 4)
        sides = dice.choice(
            [(side, None), (side, None), (None, side), (side, side), (side, side + 2)]
        )
        rows.append(Row(f"r{number}", terms, *sides))
    sign = dice.choice([1, -1])
    costs = {(k,): sign * dice.choice([0, 1, 1, 2, 3, -1]) for k in range(2 + count)}
    return Model(
        (Variable("a"), Variable("b"), *loose), costs, tuple(rows), ["min", "max"][sign < 0]
    )


@pytest.mark.parametrize("count", [150, pytest.param(10_000, marks=pytest.mark.long)])
def test_the_optimum_is_that_of_the_continuous_model(count):
    dice, solvable, accepted = random.Random(count), 0, 0
    for _ in range(count):
        model = mixed_model(dice)
        cases = [solved(model, fixed) for fixed in itertools.product((0, 1), repeat=2)]
        best = min((value for status, value, _ in cases if status == 0), default=None)
        is_bounded = all(status in (0, 2) for status, _, _ in cases)
        solvable += best is not None and is_bounded
        try:
            whole = prepare(model)
            if not whole.formulas:
                continue
            domains(whole.variables, list(map(IntegerRow.of, whole.rows)))
        except InfeasibleError:
            assert best is None, model
            continue
        except InputError:
            continue
        assert is_bounded, model
        _, value, x = solved(whole)
        assert value == (best and pytest.approx(best, abs=1e-5)) or abs(value) < 1e-5, model
        if best is not None:
            accepted += 1
            point = list(map(Fraction, stated_values(whole, [round(v) for v in x])))
            for part, level in [
                *((row, value_at(row.terms, point)) for row in model.rows),
                *zip(model.variables, point, strict=True),
            ]:
                assert part.lower is None or level >= part.lower - 1e-9, model
                assert part.upper is None or level <= part.upper + 1e-9, model
    assert accepted > 0.6 * solvable


def read(text):
    return parse_model(text.encode(), "m")


def best_values(model):
    points = feasible_points(model)
    point = (min if model.sense == "min" else max)(points, key=points.get)
    return dict(zip((v.name for v in model.variables), stated_values(model, point), strict=True))


@pytest.mark.parametrize(
    "order",
    [
        "s - t + 1000 first <= 997\n t - s - 1000 first <= -2",
        "first = 1 -> s - t <= -3\n first = 0 -> t - s <= -2",
    ],
)
def test_start_times_need_no_upper_bounds(order):
    rows = f"{order}\n span - s >= 3\n span - t >= 2\n t >= 1.5"
    model = prepare(read(f"min\n span\nst\n {rows}\nbin\n first\nend"))
    assert best_values(model) == {"span": 5, "first": 1, "s": 0, "t": 3}
    assert max(variable.upper for variable in model.variables) < 32


def test_flows_of_a_large_network_are_whole():
    towns = range(8)
    rows = [" + ".join(f"f{i}_{j}" for j in towns) + f" - 9 open{i} <= 0" for i in towns]
    rows += [" + ".join(f"f{i}_{j}" for i in towns) + f" = {j + 1}" for j in towns]
    costs = " + ".join(f"{1 + i * j % 5} f{i}_{j} + open{i}" for i in towns for j in towns)
    names = " ".join(f"open{i}" for i in towns)
    model = read("\n".join(["min", costs, "st", *rows, "bin", names, "end"]))
    whole = prepare(model)
    assert "in steps of 1" in whole.notes[-1]
    assert solved(whole)[1] == pytest.approx(solved(model)[1])


CURVED = "min\n [ 2 t^2 ] / 2 - 0.6 t + b\nst\n t + b >= 0.1\nbounds\n t <= 1\nbin\n b\nend"


def test_a_variable_with_no_proof_takes_a_step():
    with pytest.raises(InputError, match=r"continuous.*'t'.*--step t=0.01"):
        prepare(read(CURVED))
    for steps, value in [({"t": 0.1}, 0.3), ({"*": "1/4"}, 0.25), ({"*": 1, "t": 1 / 3}, 1 / 3)]:
        model = prepare(read(CURVED), steps=steps)
        assert best_values(model) == {"t": value, "b": 0}
        assert "claim is about the model with these steps" in model.notes[0]
        assert Model.from_data(json.loads(json.dumps(model.to_data()))) == model


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("t", "like t=0.01"),
        ("t=0", "positive"),
        ("t=0,5", "positive"),
        ("t=1e99999999", "positive"),
        ("b=1", "is an integer"),
        ("tt=1", "did you mean 't'"),
    ],
)
def test_a_bad_step_is_named(setting, said):
    with pytest.raises(InputError, match=said):
        prepare(read(CURVED), steps=parse_steps([setting]))


def test_a_prepared_model_saves_itself(tmp_path):
    model = prepare(read(CURVED), steps={"t": 0.25})
    model.save(tmp_path / "m.lp")
    assert feasible_points(read_model(tmp_path / "m.lp")) == feasible_points(model)


def test_an_order_that_has_no_bounds_at_all():
    rows = "u - v + 2 uv <= 1\n v - u + 2 vu <= 1\n uv + vu >= 1"
    text = f"max\n 2 uv + vu\nst\n {rows}\nbounds\n u free v free\nbin\n uv vu\nend"
    assert best_values(prepare(read(text))) == {"uv": 1, "vu": 0, "u": 0, "v": 1}


def test_the_variable_that_needs_a_step_is_named_and_not_its_slack():
    with pytest.raises(InputError, match=r"optimum: 't'\. "):
        prepare(read(CURVED.replace("+ b >=", "+ b - surplus =")))


def test_a_grid_that_misses_every_point_does_not_make_the_model_infeasible():
    with pytest.raises(InputError, match=r"on its grids.* steps of 0\.1") as refusal:
        prepare(read(CURVED.replace("t + b >= 0.1", "3 t = 1")), steps={"t": 0.1})
    assert not isinstance(refusal.value, InfeasibleError)
