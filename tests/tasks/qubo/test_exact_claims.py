"""Each recipe's claim, in exact arithmetic on the files as written, over 18 orders of size."""

import json
import math
import random
from collections import Counter
from fractions import Fraction

import pytest
from bigm.tasks import convert, verify
from bigm.tasks.model.encode import encode
from bigm.tasks.model.program import Model, Row, Variable
from exact_energies import TooManyBranchesError, _table, ising_terms, least_energies, whole_terms
from random_models import feasible_points, rational

RECIPES = [*["sdp", "repair", "dual", "l1", "qiskit", "optimal"] * 3, "auto", "shaped"]
RECIPES += ["shaped-dense", "search", "fixed"]


def costs(rng, count):
    """Numbers of one kind, many of them all but equal."""
    kind = rng.choice(["six digits", "whole", "decimals", "real", "wide"])
    size = 10 ** rng.randint(0, 12)
    base = [rng.randint(1, 9) * 10**5 if kind == "six digits" else size * rng.uniform(0.1, 1)]
    base = [base[0] * factor for factor in (1, 1, 0.5, -1)]

    def one():
        near = rng.choice(base)
        if kind in ("six digits", "whole"):
            return int(near) + rng.randint(-9, 9)
        if kind == "decimals":
            return round(near / 1e6 + rng.randint(-9, 9) * 1e-6, 6)
        if kind == "real":
            return near / 1e6 * (1 + rng.uniform(-1, 1) * 10 ** -rng.randint(0, 15))
        return float(f"{rng.randint(-99, 99)}e{rng.randint(-6, 10)}")

    return kind, [one() for _ in range(count)]


def untidy_model(rng):
    count = rng.randint(2, 5)
    variables = [Variable(f"x{k}") for k in range(count)]
    if count < 5 and rng.random() < 0.3:
        variables[0] = Variable("x0", -1, rng.randint(1, 2))
    monomials = [(k,) for k in range(count)] + [()] * (rng.random() < 0.3)
    if rng.random() < 0.4:
        monomials += {tuple(sorted(rng.choices(range(count), k=2))) for _ in range(count)}
    kind, numbers = costs(rng, len(monomials))
    points = [[rng.randint(v.lower, v.upper) for v in variables] for _ in range(2)]
    rows = []
    for k in range(rng.choice([1, 1, 2])):
        size = 10 ** rng.choice([0, 1, 3, 6, 6, 9, 12] if kind != "six digits" else [6])
        row = [rng.randint(-size // 4, size) for _ in range(count)]
        # Two points fit an equation, so that there is something to reorder.
        if differing := [j for j in range(count) if abs(points[0][j] - points[1][j]) == 1]:
            miss = sum(a * (p - q) for a, p, q in zip(row, *points, strict=True))
            row[differing[0]] -= miss * (points[0][differing[0]] - points[1][differing[0]])
        value = sum(a * x for a, x in zip(row, points[0], strict=True))
        sides = [(value, value), (value - rng.randint(0, 9), value + rng.randint(0, 3))]
        sides += [(None, value + rng.randint(0, size)), (value - 1, None)] * (size <= 10**6)
        unit = Fraction(1, 10**6 if kind != "six digits" and rng.random() < 0.2 else 1)
        lower, upper = (None if side is None else side * unit for side in rng.choice(sides))
        rows.append(Row(f"c{k}", {(j,): a * unit for j, a in enumerate(row) if a}, lower, upper))
    objective = dict(zip(monomials, numbers, strict=True))
    return kind, Model(tuple(variables), objective, tuple(rows), rng.choice(["min", "max"]))


def wrong_by(data, terms, model):
    """How far the worst minimiser is from the optimum, and the margin of the infeasible points."""
    leading, sign = data["origins"].count("variable"), -1 if model.sense == "max" else 1
    values = {point: sign * value for point, value in feasible_points(model).items()}
    energies = {}
    for bits, energy in least_energies(terms, len(data["bits"]), leading).items():
        each = [data["variables"][variable.name] for variable in model.variables]
        point = tuple(v["offset"] + sum(w * bits[k] for k, w in v["bits"]) for v in each)
        energies[point] = min(energy, energies.get(point, energy))
    lowest, optimum = min(energies.values()), min(values.values())
    miss = max(values.get(p, math.inf) - optimum for p, e in energies.items() if e == lowest)
    outside = min((e for p, e in energies.items() if p not in values), default=math.inf)
    return miss, outside - lowest


def check(seed, folder):
    try:
        return check_with(seed, folder, {})
    except TooManyBranchesError:
        # A guided row couples twenty slack bits and more, which can be beyond exact branching.
        check_with(seed, folder, {"extra_bits": False})
        return "only without extra bits"


def check_with(seed, folder, settings):
    rng = random.Random(seed)
    (kind, model), recipe = untidy_model(rng), RECIPES[seed % len(RECIPES)]
    if recipe in ("optimal", "search") and encode(model).n > 16:
        recipe = "sdp"
    weight = 10 ** rng.uniform(-3, 15) if recipe == "fixed" else None
    delta = rng.choice(["auto", "auto", 0.5])
    # Past enumeration, a search takes longer than all else, and any feasible point will do.
    values = rng.choice(list(feasible_points(model)))
    point = {v.name: value for v, value in zip(model.variables, values, strict=True)}
    point = point if encode(model).n > 26 and rng.random() < 0.9 else None
    qubo = convert(
        model,
        recipe=recipe,
        weight=weight,
        delta=delta,
        point=point,
        exact_digits=True,
        settings=settings,
    )
    qubo.save(folder / "q.json")
    data, verdict = json.loads((folder / "q.json").read_text()), verify(folder / "q.json")
    claim = data["penalty"]
    if kind == "six digits" and recipe not in ("fixed", "search"):
        assert claim["guaranteed"], seed
    if not claim["guaranteed"] and verdict.exact is None:
        assert recipe in ("fixed", "search") or "double precision" in "".join(data["notes"]), seed
        return "not claimed"
    miss, margin = wrong_by(data, data["terms"], model)
    level = 1e-9 * sum(abs(rational(c)) for m, c in model.objective.items() if m) * 9
    assert not verdict or miss <= (level if kind == "real" else 0), seed
    if not claim["guaranteed"]:
        return "not claimed"
    assert verdict, (seed, verdict.reason)
    assert miss <= claim["tolerance"] <= (level if kind == "real" else 0), seed
    assert margin >= claim["delta"] * (1 - 1e-5), seed
    qubo.save(folder / "q.ising.json")
    spins = ising_terms(json.loads((folder / "q.ising.json").read_text()))
    if whole_terms(spins) != whole_terms(data["terms"]):
        assert wrong_by(data, spins, model)[0] <= claim["tolerance"], seed
    return "in digits" if "encoding" in data["proof"] else "as written"


@pytest.mark.parametrize("count", [250, pytest.param(20_000, marks=pytest.mark.long)])
def test_what_is_claimed_is_true(tmp_path, count):
    seen = Counter(check(seed, tmp_path) for seed in range(count))
    print(seen)
    assert min(seen["in digits"], seen["as written"]) > count / 10 > seen["not claimed"] / 2
    assert seen["only without extra bits"] <= count / 1000


def test_terms_added_up_a_few_at_a_time_are_the_same(tmp_path, monkeypatch):
    def written(seed):
        qubo = convert(untidy_model(random.Random(seed))[1], recipe="repair", exact_digits=True)
        energy = qubo.energy
        return energy.i.tolist(), energy.j.tolist(), energy.w.tolist(), energy.offset

    at_once = [written(seed) for seed in range(12)]
    monkeypatch.setattr("bigm.tasks.penalty.terms._BATCH", 5)
    monkeypatch.setattr("bigm.tasks.model.problem._PIECE_TERMS", 20)
    assert [written(seed) for seed in range(12)] == at_once
    assert Counter(check(seed, tmp_path) for seed in range(24))["as written"] > 10


@pytest.mark.parametrize("widest", [0, 20], ids=["branching", "elimination"])
def test_the_ways_to_minimise_agree(widest, monkeypatch):
    monkeypatch.setattr("exact_energies._WIDEST_TABLE", widest)
    rng = random.Random(0)
    terms = [(i, j, rng.randint(-9, 9) * 2**60 + 1) for j in range(16) for i in range(j + 1)]
    table = _table(whole_terms(terms)[0], 16).reshape(-1, 4).min(axis=0)
    found = least_energies(terms, 16, 2)
    assert [found[k % 2, k // 2] for k in range(4)] == list(table)
