"""bigm's converter beside Qiskit's and dimod's, and its time and memory.

    python benchmarks/converters.py table MODELS
    python benchmarks/converters.py cost MODELS

MODELS holds reported/ with expected.json, and public/ with index.csv. Both print Markdown.
"""

import argparse
import copy
import csv
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ENUMERABLE = 24
TIME_LIMIT = 20
PORTFOLIO = "public/qoblib-portfolio-a010-t10-l0.lp"


@dataclass
class Converted:
    """A dimod BQM, its weight, and a function from its sample to the model's values."""

    bqm: object
    weight: float
    values: object
    proven: bool = False


def with_bigm(model, recipe):
    from bigm.tasks import convert, decode, verify

    qubo = convert(model, recipe=recipe, time_limit=TIME_LIMIT)
    return Converted(
        qubo.to_dimod(),
        qubo.penalty.weight,
        lambda sample: decode(qubo, [sample])[0].values.values(),
        bool(verify(qubo)),
    )


def parts(terms):
    """The constant, the linear terms and the quadratic terms."""
    return (
        float(terms.get((), 0)),
        {m[0]: float(value) for m, value in terms.items() if len(m) == 1},
        {m: float(value) for m, value in terms.items() if len(m) == 2},
    )


def sides(row):
    both = (
        [("==", row.lower)] if row.lower == row.upper else [(">=", row.lower), ("<=", row.upper)]
    )
    return [
        (sense, float(value - row.terms.get((), 0))) for sense, value in both if value is not None
    ]


def limits(variable, infinity):
    lower, upper = variable.lower, variable.upper
    return -infinity if lower is None else lower, infinity if upper is None else upper


def with_qiskit(model):
    import dimod
    from qiskit_optimization import INFINITY, QuadraticProgram
    from qiskit_optimization.converters import QuadraticProgramToQubo

    program = QuadraticProgram()
    for variable in model.variables:
        if not variable.integer:
            program.continuous_var(*limits(variable, INFINITY), variable.name)
        elif (variable.lower, variable.upper) == (0, 1):
            program.binary_var(variable.name)
        else:
            program.integer_var(*limits(variable, INFINITY), variable.name)
    (program.maximize if model.sense == "max" else program.minimize)(*parts(model.objective))
    for row in model.rows:
        _, linear, quadratic = parts(row.terms)
        for sense, value in sides(row):
            if quadratic:
                program.quadratic_constraint(linear, quadratic, sense, value)
            else:
                program.linear_constraint(linear, sense, value)
    converter = QuadraticProgramToQubo()
    qubo = converter.convert(program)
    n, objective = qubo.get_num_vars(), qubo.objective
    bqm = dimod.BQM(objective.linear.to_array(), objective.quadratic.to_array(), "BINARY")
    # Inequalities without a slack get one weight and equalities another; this is the larger.
    weight = max(getattr(step, "penalty", None) or 0 for step in converter._converters)
    return Converted(
        bqm, weight, lambda sample: converter.interpret([sample[k] for k in range(n)])
    )


def with_dimod(model):
    import dimod

    cqm, names = dimod.ConstrainedQuadraticModel(), [v.name for v in model.variables]
    for variable in model.variables:
        lower, upper = limits(variable, 2**53 - 1)
        kind = "BINARY" if (lower, upper) == (0, 1) else "INTEGER"
        kind = kind if variable.integer else "REAL"
        cqm.add_variable(kind, variable.name, lower_bound=lower, upper_bound=upper)

    def terms(polynomial, sign=1):
        for m, value in polynomial.items():
            m = m[:1] if m and m == m[:1] * 2 and cqm.vartype(names[m[0]]) is dimod.BINARY else m
            yield (*(names[k] for k in m), sign * float(value))

    cqm.set_objective(terms(model.objective, -1 if model.sense == "max" else 1))
    for row in model.rows:
        for sense, value in sides(row):
            cqm.add_constraint(terms({m: c for m, c in row.terms.items() if m}), sense, value)
    bqm, invert = dimod.cqm_to_bqm(cqm)
    # dimod does not return its weight, so apply its rule and check that the BQM is the same.
    alone = copy.deepcopy(cqm)
    for label in list(alone.constraints):
        alone.remove_constraint(label)
    encoded = dimod.cqm_to_bqm(alone)[0]
    weight = 10 * max(map(abs, [*encoded.linear.values(), *encoded.quadratic.values()]), default=0)
    weight = (weight or 1) if model.rows else 0
    again = dimod.cqm_to_bqm(cqm, weight)[0]
    assert np.allclose(sorted(again.linear.values()), sorted(bqm.linear.values()))
    return Converted(bqm, weight, lambda sample: [invert(sample).get(name, 0) for name in names])


def all_energies(bqm):
    """Bit i of a position is the BQM's variable i."""
    table, names = np.array([float(bqm.offset)]), list(bqm.variables)
    for k, name in enumerate(names):
        step = np.array([float(bqm.get_linear(name))])
        for other in names[:k]:
            step = np.concatenate([step, step + bqm.get_quadratic(name, other, default=0)])
        table = np.concatenate([table, table + step])
    return table


def judge(tool, model, optimum):
    """The result, bits, weight and gap. ``optimum`` is None where refusal is right."""
    from bigm.tasks.model.points import evaluate

    try:
        converted = tool(model)
    except (AssertionError, AttributeError):
        raise
    except Exception as error:
        print(f"  {type(error).__name__}: {str(error)[:100]}", file=sys.stderr)
        return "refused" if optimum is not None else "right", None, None, None
    names = list(converted.bqm.variables)
    if optimum is None:
        return "wrong", len(names), converted.weight, None
    if len(names) > ENUMERABLE:
        return "proven" if converted.proven else "unchecked", len(names), converted.weight, None

    table = all_energies(converted.bqm)
    lowest = table <= table.min() + 1e-12 * np.abs(table).max()
    right = True
    for state in np.flatnonzero(lowest).tolist():
        values = converted.values({name: state >> k & 1 for k, name in enumerate(names)})
        objective, broken = evaluate(model, values)
        if broken or not math.isclose(objective, optimum, abs_tol=1e-9):
            right = False
            break
    gap = None if lowest.all() else (table[~lowest].min() - table.min()) / np.ptp(table)
    return "right" if right else "wrong", len(names), converted.weight, gap if right else None


def cases(folder):
    """Each file with its optimum, which is None if no QUBO should come of it."""
    for name, case in json.loads((folder / "reported/expected.json").read_text()).items():
        yield folder / f"reported/{name}.lp", case["objective"]
    for case in csv.DictReader((folder / "public/index.csv").read_text().splitlines()):
        # The continuous variables of flugpl are proven to lie on a grid.
        is_refused = "REFUSE" in case["kind"] and case["file"] != "flugpl.mps"
        convertible = not is_refused and case["optimum"]
        yield folder / "public" / case["file"], float(case["optimum"]) if convertible else None


def print_row(*cells):
    shown = ("" if c is None else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def table(folder):
    from bigm.tasks import read_model

    warnings.simplefilter("ignore")
    tools = {
        "bigm": lambda model: with_bigm(model, "sdp"),
        "default": lambda model: with_bigm(model, None),
        "Qiskit": with_qiskit,
        "dimod": with_dimod,
    }
    figures = ["bits", "M", "gap"]
    header = ["file", "bigm", *figures, "default's gap", "Qiskit", *figures, "dimod", *figures]
    print_row(*header)
    print_row(*["---"] * len(header))
    scores, more_bits = {name: Counter() for name in tools}, []
    for path, optimum in cases(folder):
        results = {name: judge(tool, read_model(path), optimum) for name, tool in tools.items()}
        ours, default, qiskit, other = results.values()
        label = path.stem + (" (refuse)" if optimum is None else "")
        print_row(label, *ours, default[3], *qiskit, *other)
        for name, result in results.items():
            scores[name][result[0]] += 1
        if None not in (ours[1], qiskit[1]) and ours[1] > qiskit[1]:
            more_bits.append(path.stem)

    kinds = ["right", "proven", "unchecked", "refused", "wrong"]
    print()
    print_row("tool", *kinds)
    print_row(*["---"] * 6)
    for name, score in scores.items():
        print_row(name, *(score[kind] for kind in kinds))
    print(f"\nFiles on which bigm uses more bits than Qiskit: {', '.join(more_bits) or 'none'}.")


def measure(*arguments):
    """Wall seconds, CPU seconds and peak megabytes of a Python process."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def twenty_bits():
    """A dense quadratic knapsack with 15 items, 5 slack bits and a row that counts the items."""
    random, items = np.random.default_rng(0), range(15)
    linear = " ".join(f"{random.integers(1, 30):+} x{k}" for k in items)
    pairs = " ".join(f"{random.integers(-9, 10):+} x{i} * x{j}" for j in items for i in range(j))
    load = " ".join(f"{random.integers(1, 10):+} x{k}" for k in items)
    names = [f"x{k}" for k in items]
    return (
        f"Maximize\n {linear} + [ {pairs} ] / 2\nSubject To\n {load} <= 30\n"
        f" {' + '.join(names)} = 6\nBinary\n {' '.join(names)}\nEnd\n"
    )


def cost(folder):
    with tempfile.TemporaryDirectory() as scratch:
        small, output = Path(scratch, "small.lp"), Path(scratch, "qubo.json")
        small.write_text(twenty_bits())
        convert = ["-m", "bigm.cli", "convert", "-o", output]
        quick = {"`import cvxpy`": ["-c", "import cvxpy"], "20 bits": [*convert, small]}
        # The first round fills the caches. Taking turns spreads any other load evenly.
        rounds = [[measure(*command) for command in quick.values()] for _ in range(8)][1:]
        assert len(json.loads(output.read_text())["bits"]) == 20
        medians = [
            [statistics.median(figure) for figure in zip(*runs, strict=True)]
            for runs in zip(*rounds, strict=True)
        ]
        print_row("command", "wall s", "CPU s", "peak MB")
        print_row(*["---"] * 4)
        for name, figures in zip(quick, medians, strict=True):
            print_row(name, *figures)
        for limit in (10, 60):
            figures = measure(*convert, folder / PORTFOLIO, "--time-limit", limit)
            print_row(f"710 bits, `--time-limit {limit}`", *figures)
        print_row("710 bits, `verify`", *measure("-m", "bigm.cli", "verify", output))
        print(f"\n20 bits take {medians[1][0] / medians[0][0]:.2f} times as long as the import.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["table", "cost"])
    parser.add_argument("models", type=Path)
    given = parser.parse_args()
    {"table": table, "cost": cost}[given.what](given.models)
