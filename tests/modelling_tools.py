"""One small linear program, stated in each modelling tool by that tool's own arithmetic."""

import operator
from dataclasses import dataclass
from fractions import Fraction

SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
FACTORS = [Fraction(n, d) for n in (-7, -2, -1, 1, 2, 4, 11) for d in (1, 1, 3, 7, 10)]


@dataclass
class Program:
    """Variables are (name, lower, upper, whole), and rows (factors, sense, side)."""

    variables: list
    costs: list
    constant: int
    rows: list
    maximise: bool

    def stated(self, x):
        """The objective and the rows in floats, over a tool's variables."""

        def total(factors):
            terms = [float(a) * v for a, v in zip(factors, x, strict=True) if a]
            return sum(terms[1:], terms[0])

        rows = [SENSES[sense](total(factors), float(side)) for factors, sense, side in self.rows]
        return total(self.costs) + self.constant, rows


def random_program(dice):
    """Rows of thirds, sevenths and tenths, tight at one point. The last variable is a slack."""
    names = dice.sample(["x", "y", "bin", "gen", "end", "start", "shift"], 3)
    lowers = [dice.choice([0, 0, -2, 1]) for _ in names]
    variables = [(n, k, k + dice.choice([1, 3]), True) for n, k in zip(names, lowers, strict=True)]
    point = [dice.randint(lower, upper) for _, lower, upper, _ in variables]
    rows = []
    for sense, slack in [
        (dice.choice(list(SENSES)), 0),
        (dice.choice(["<=", ">="]), 0),
        ("==", 1),
    ]:
        factors = dice.choices(FACTORS, k=3)
        rows.append(([*factors, slack], sense, sum(map(operator.mul, factors, point))))
    costs = [*dice.choices(FACTORS, k=3), dice.choice([0, 1])]
    variables.append(("spare", 0, 9, False))
    return Program(variables, costs, dice.choice([0, 5]), rows, dice.random() < 0.5)


def docplex(program):
    from docplex.mp.model import Model

    model = Model()
    x = [
        (model.integer_var if whole else model.continuous_var)(lower, upper, name)
        for name, lower, upper, whole in program.variables
    ]
    objective, rows = program.stated(x)
    model.add_constraints(rows)
    model.set_objective("max" if program.maximise else "min", objective)
    return model


def gurobipy(program):
    import gurobipy

    model = gurobipy.Model()
    x = [
        model.addVar(lower, upper, vtype="CI"[whole], name=name)
        for name, lower, upper, whole in program.variables
    ]
    objective, rows = program.stated(x)
    for row in rows:
        model.addConstr(row)
    model.setObjective(objective, -1 if program.maximise else 1)
    return model


def pyomo(program):
    import pyomo.environ as pyo

    model, x = pyo.ConcreteModel(), []
    for name, lower, upper, whole in program.variables:
        x.append(pyo.Var(bounds=(lower, upper), domain=pyo.Integers if whole else pyo.Reals))
        model.add_component(name, x[-1])
    objective, rows = program.stated(x)
    model.rows = pyo.ConstraintList()
    for row in rows:
        model.rows.add(row)
    model.cost = pyo.Objective(expr=objective, sense=-1 if program.maximise else 1)
    return model


def pulp(program):
    import pulp

    model = pulp.LpProblem("plan", pulp.LpMaximize if program.maximise else pulp.LpMinimize)
    x = [
        model.add_variable(name, lower, upper, "Integer" if whole else "Continuous")
        for name, lower, upper, whole in program.variables
    ]
    objective, rows = program.stated(x)
    for part in (objective, *rows):
        model += part
    return model


def linopy(program):
    import linopy

    model = linopy.Model()
    x = [
        model.add_variables(lower, upper, name=name, integer=whole)
        for name, lower, upper, whole in program.variables
    ]
    # It takes no constant in an objective.
    program.constant = 0
    objective, rows = program.stated(x)
    for row in rows:
        model.add_constraints(row)
    model.add_objective(objective, sense="max" if program.maximise else "min")
    return model


def mip(program):
    import mip

    model = mip.Model(solver_name="CBC")
    x = [
        model.add_var(name, lower, upper, var_type="CI"[whole])
        for name, lower, upper, whole in program.variables
    ]
    objective, rows = program.stated(x)
    for row in rows:
        model += row
    model.objective = (mip.maximize if program.maximise else mip.minimize)(objective)
    return model


def ommx(program):
    from ommx.v1 import DecisionVariable, Instance

    x = [
        (DecisionVariable.integer if whole else DecisionVariable.continuous)(
            10 - k, lower=lower, upper=upper, name=name
        )
        for k, (name, lower, upper, whole) in enumerate(program.variables)
    ]
    objective, rows = program.stated(x)
    return Instance.from_components(
        decision_variables=x,
        objective=objective,
        constraints=rows,
        sense=Instance.MAXIMIZE if program.maximise else Instance.MINIMIZE,
    )


TOOLS = {tool.__name__: tool for tool in (docplex, gurobipy, pyomo, pulp, linopy, mip, ommx)}
