import itertools
import operator
import random
from importlib.util import find_spec

import pytest
from bigm.tasks import InputError
from bigm.tasks.model.formulas import stated_values
from bigm.tasks.preparation.prepare import prepare
from modelling_tools import SENSES, TOOLS, random_program
from needs import need
from random_models import feasible_points

WRITERS = {
    "docplex": lambda model, path: model.export_as_lp(f"{path}.lp"),
    "gurobipy": lambda model, path: model.write(f"{path}.lp"),
    "pyomo": lambda model, path: model.write(
        f"{path}.lp", io_options={"symbolic_solver_labels": True}
    ),
    "pulp": lambda model, path: model.writeMPS(f"{path}.mps"),
}


def intended(program):
    """Each feasible point, by name, with its objective, from the fractions that were meant."""
    *whole, _ = program.variables
    points = {}
    for point in itertools.product(*(range(lower, upper + 1) for _, lower, upper, _ in whole)):
        factors, _, side = program.rows[-1]
        x = [*point, side - sum(map(operator.mul, factors, point))]
        holds = (SENSES[s](sum(map(operator.mul, a, x)), b) for a, s, b in program.rows)
        if 0 <= x[-1] <= 9 and all(holds):
            named = zip((name for name, *_ in program.variables), map(float, x), strict=True)
            points[frozenset(named)] = sum(map(operator.mul, program.costs, x)) + program.constant
    return points


def found(model, names):
    return {
        frozenset(
            (v.name.lstrip("_"), value)
            for v, value in zip(model.variables, stated_values(model, point), strict=True)
            if v.name.lstrip("_") in names
        ): objective
        for point, objective in feasible_points(model).items()
    }


@pytest.mark.parametrize("tool", TOOLS)
def test_random_models_come_through_each_tool_exactly(tool, tmp_path):
    if tool == "ommx":
        pytest.importorskip(tool, reason="needs OMMX, which wants an older protobuf than Ray's")
    need(find_spec(tool), tool)
    dice = random.Random(tool)
    for _ in range(4 if tool == "linopy" else 25):
        program = random_program(dice)
        source, names = TOOLS[tool](program), {name for name, *_ in program.variables}
        model = prepare(source)
        assert model.sense == ("max" if program.maximise else "min")
        assert found(model, names) == intended(program)
        if tool in WRITERS:
            WRITERS[tool](source, tmp_path / "m")
            [path] = tmp_path.iterdir()
            assert found(prepare(path), names).keys() == intended(program).keys()


def logic(b, x, y, z):
    return (b or x + y == 2) and (not b or x - z <= -1) and not (y and z)


def test_indicators_and_sets_from_gurobi_and_cplex(tmp_path):
    import gurobipy
    from docplex.mp.model import Model

    gurobi = gurobipy.Model()
    b = gurobi.addVar(vtype="B", name="b")
    x, y, z = (gurobi.addVar(-1, 3, vtype="I", name=name) for name in "xyz")
    gurobi.addConstr((b == 0) >> (x + y == 2))
    gurobi.addConstr((b == 1) >> (x / 3 - z / 3 <= -1 / 3))
    gurobi.addSOS(1, [y, z])
    cplex = Model()
    b = cplex.binary_var("b")
    x, y, z = (cplex.integer_var(-1, 3, name) for name in "xyz")
    cplex.add_indicator(b, x + y == 2, 0)
    cplex.add_if_then(b >= 1, x - z <= -1)
    cplex.add_sos1([y, z])
    cplex.minimize(b + x)
    for suffix in ("lp", "mps"):
        gurobi.write(str(tmp_path / f"gurobi.{suffix}"))
        cplex.get_cplex().write(str(tmp_path / f"cplex.{suffix}"))
    points = itertools.product((0, 1), *[range(-1, 4)] * 3)
    expected = {frozenset(zip("bxyz", p, strict=True)) for p in points if logic(*p)}
    for source in (gurobi, cplex, *tmp_path.iterdir()):
        assert found(prepare(source), set("bxyz")).keys() == expected, source


def test_names_come_back_as_the_tool_has_them():
    import gurobipy
    import linopy
    import pandas as pd
    import pyomo.environ as pyo
    from docplex.mp.model import Model

    gurobi = gurobipy.Model()
    gurobi.addVars(["New York", "Rome"], vtype="B", name="x", obj=1)
    cplex = Model()
    cplex.minimize(cplex.binary_var("x[New York]") + cplex.binary_var("x[Rome]"))
    pyomo = pyo.ConcreteModel()
    pyomo.x = pyo.Var(["New York", "Rome"], domain=pyo.Binary)
    pyomo.cost = pyo.Objective(expr=sum(pyomo.x.values()))
    arrays = linopy.Model()
    towns = pd.Index(["New York", "Rome"], name="town")
    arrays.add_objective(arrays.add_variables(coords=[towns], name="x", binary=True).sum())
    for source in (gurobi, cplex, pyomo, arrays):
        assert [v.name for v in prepare(source).variables] == ["x[New York]", "x[Rome]"]
    pyomo.row = pyo.Constraint(expr=pyo.sin(pyomo.x["Rome"]) <= 0)
    with pytest.raises(InputError, match="Pyomo cannot write"):
        prepare(pyomo)
