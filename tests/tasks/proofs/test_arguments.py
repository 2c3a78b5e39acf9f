"""The row-by-row proofs against brute force, on models that are built to trap them."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from bigm.tasks import InfeasibleError, convert, verify
from bigm.tasks.bounds.linear import linear_multipliers
from bigm.tasks.bounds.multipliers import best_multipliers
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.encode import encode
from bigm.tasks.model.encodings import completed, is_cover
from bigm.tasks.model.problem import Style
from bigm.tasks.model.program import Model, Row, Variable
from bigm.tasks.model.row_table import RowTable
from bigm.tasks.penalty.values import Formulation
from bigm.tasks.proofs.arguments import BY_ASSIGNMENT, BY_OPENINGS, RowArgument, shown_by
from bigm.tasks.proofs.pricing import priced, priced_assignment, priced_openings, repairable
from bigm.tasks.spectrum.table import tabulate
from random_models import optimum


def line(bits, lower, upper, sign=1):
    sides = (lower, upper) if sign > 0 else (-upper, -lower)
    return {(k,): sign for k in bits}, *sides


def structure(rng):
    """The number of bits, and rows of one familiar kind."""
    kind = rng.choice(["grid", "grid", "one-hot", "packing", "cover", "count", "knapsack"])
    n = rng.randint(4, 8)

    def some(least=2):
        return rng.sample(range(n), rng.randint(least, min(n, 5)))

    if kind == "grid":
        height, width = rng.choice([(2, 2), (3, 3), (3, 3), (2, 3), (2, 4)])
        cells, need = np.arange(height * width).reshape(height, -1), int(height == width)
        rows = [line(each.tolist(), 1, 1, rng.choice([1, 1, -1])) for each in cells]
        need *= rng.random() < 0.8
        return cells.size, rows + [line(each.tolist(), need, 1) for each in cells.T]
    if kind == "one-hot":
        apart = [range(n // 2), range(n // 2, n)]
        return n, [line(bits, 1, 1) for bits in rng.choice([apart, [some(), some()]])]
    if kind == "packing":
        return n, [line(some(), None, rng.choice([1, 1, 2])) for _ in range(3)]
    if kind == "cover":
        return n, [line(some(), rng.choice([1, 1, 2]), None) for _ in range(2)]
    if kind == "count":
        count = rng.randint(1, n - 2)
        return n, [line(range(n), count, count + rng.choice([0, 0, 1]))]
    sizes = {(k,): rng.randint(1, 7) for k in some(3)}
    return n, [(sizes, None, sum(sizes.values()) // 2)]


def trap(rng):
    """A familiar structure, often spoilt by one more row, with costs of one sign or of both."""
    n, rows = structure(rng)
    n += rng.random() < 0.2
    if rng.random() < 0.5:
        terms = {
            (k,): rng.choice([1, 1, -1, 2, 3]) for k in rng.sample(range(n), rng.randint(1, 3))
        }
        if rng.random() < 0.3:
            terms[tuple(sorted(rng.sample(range(n), 2)))] = rng.choice([-1, 1, 4])
        side = rng.randint(0, 2)
        rows.append((terms, *rng.choice([(None, side), (side, None), (side, side)])))
    low, high = rng.choice([(0, 9), (0, 9), (-9, 0), (-9, 9)])
    density = rng.choice([0, 0.3, 1])
    pairs = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < density]
    objective = {m: rng.randint(low, high) for m in [*((k,) for k in range(n)), *pairs]}
    named = (Row(f"c{k}", *row) for k, row in enumerate(rows))
    return Model(tuple(Variable(f"x{k}") for k in range(n)), objective, tuple(named))


def some_styles(rng, problem):
    bands = [k for k, row in enumerate(problem.constraints) if row.gadget == "band"]
    digits = Style("digits", rng.choice([1, 2]), rng.choice([0, 9]), rng.random() < 0.5)
    return {
        k: Style("witnesses") if is_cover(problem.constraints[k]) else digits
        for k in rng.sample(bands, rng.choice([0, len(bands) > 0]))
    }


def true_margin(problem, formulation, best):
    posed, energy = formulation.posed(problem), formulation.qubo(problem)
    energies = tabulate(energy) + energy.offset
    broken = tabulate(posed.violation) + posed.violation.offset > 0
    assert energies[~broken].min() == pytest.approx(best)
    point = np.flatnonzero(~broken)[-1] >> np.arange(posed.n) & 1
    assert posed.violation.value(completed(posed, point)) == 0
    return energies[broken].min(initial=np.inf) - best


def spoilt(rng, formulation):
    """Other prices and another certificate, near the right ones."""
    prices, certificate = formulation.prices, formulation.certificate
    noise = np.random.default_rng(rng.getrandbits(32))

    def moved(numbers, size):
        return numbers + size * noise.normal(size=len(numbers)) * (
            noise.random(len(numbers)) < 0.3
        )

    weights = np.abs(moved(prices.weights, 1) + rng.choice([-0.4, 0, 1, 5]))
    prices = replace(
        prices, weights=weights, multipliers=moved(prices.multipliers, rng.choice([0, 2]))
    )
    if not certificate.startswith((BY_ASSIGNMENT, BY_OPENINGS)):
        argument = RowArgument.unpacked(certificate, int.from_bytes(certificate[4:8], "little"))
        flips = noise.random(len(argument.duals)) < rng.choice([0, 0.3])
        duals = moved(argument.duals, rng.choice([0, 2]))
        certificate = replace(argument, repaired=argument.repaired ^ flips, duals=duals).packed()
    return replace(formulation, prices=prices, certificate=certificate)


@pytest.mark.parametrize("count", [300, pytest.param(6000, marks=pytest.mark.long)])
def test_no_certificate_shows_more_than_is_true(count):
    proofs, believed = set(), 0
    for seed in range(count):
        rng = random.Random(seed)
        model = trap(rng)
        if (best := optimum(model)) is None:
            continue
        problem, upper = encode(model), float(best) + rng.choice([0, 0, 3])
        draft = Formulation("", 0.0, 0.5, upper, None, encoding=some_styles(rng, problem))
        if (posed := draft.posed(problem)).n > 17:
            continue
        multipliers = best_multipliers(problem, rng.choice([0, 0.01, 9]) if seed % 9 == 0 else 0)
        multipliers = (
            multipliers
            if seed % 2
            else linear_multipliers(problem.objective, RowTable.of(problem), 9)
        )
        choices = [None, repairable(posed), np.zeros(len(posed.constraints), bool)]
        proposals = [priced(problem, draft, multipliers, rows) for rows in choices]
        proposals += [] if draft.encoding else filter(None, [priced_assignment(problem, draft)])
        for formulation, margin in proposals:
            assert 0.5 - 1e-9 <= margin <= true_margin(problem, formulation, best) + 1e-9, seed
            assert formulation.lower_bound <= best, seed
            proofs.add(formulation.proof)
            for other in (spoilt(rng, formulation) for _ in range(3)):
                lower, shown = shown_by(posed, other.terms, other.certificate, upper)
                assert lower <= best, seed
                if shown > 0:
                    believed += 1
                    assert shown <= true_margin(problem, other, best) + 1e-9, seed
    assert proofs >= {"repair", "dual", "bound", "repair + dual", "assignment"}
    assert believed > count


def opening_trap(rng):
    """Choices that need groups opened, with links and conflicts missing, odd or one too many."""
    lines, groups = rng.choice([(2, 2), (3, 2), (2, 3), (3, 3), (4, 2), (4, 3)])
    cells, first = np.arange(lines * groups).reshape(lines, -1), lines * groups
    rows = [line(each.tolist(), 1, 1, rng.choice([1, 1, -1])) for each in cells]
    for opener, members in enumerate(cells.T.tolist(), first):
        linked = [k for k in members if rng.random() < 0.95]
        parts = rng.choice([[linked], [[k] for k in linked]])
        rows += [({(k,): 1 for k in part} | {(opener,): -len(part)}, None, 0) for part in parts]
        for pair in itertools.combinations(members, 2):
            if rng.random() < rng.choice([0, 0.5, 1]):
                both = {(k,): 1 for k in pair}
                rows.append(rng.choice([(both, None, 1), (both | {(opener,): -1}, None, 0)]))
    if rng.random() < 0.4:
        terms = {(k,): rng.choice([1, 1, -1]) for k in rng.sample(range(first + groups), 2)}
        rows.append((terms, *rng.choice([(None, 0), (None, 1), (1, None), (1, 1)])))
    most, least = rng.choice([0, 1, 9]), -(rng.random() < 0.1)
    objective = {(k,): rng.randint(least, most) for k in range(first)} | {(): rng.randint(-9, 9)}
    objective |= {(first + k,): rng.randint(least, 9) for k in range(groups)}
    variables = tuple(Variable(f"x{k}") for k in range(first + groups))
    return Model(variables, objective, tuple(Row(f"c{k}", *row) for k, row in enumerate(rows)))


@pytest.mark.parametrize("count", [200, pytest.param(4000, marks=pytest.mark.long)])
def test_openings_show_no_more_than_is_true(count):
    proven = believed = 0
    for seed in range(count):
        rng = random.Random(seed)
        try:
            problem = encode(opening_trap(rng))
        except InfeasibleError:
            continue
        feasible = tabulate(problem.violation) + problem.violation.offset == 0
        if not feasible.any():
            continue
        best = tabulate(problem.objective)[feasible].min() + problem.objective.offset
        draft = Formulation("", 0.0, 0.5, best + rng.choice([0, 0, 3]), None)
        multipliers = best_multipliers(problem, 9 * (seed % 5 == 0))
        if (proposal := priced_openings(problem, draft, multipliers)) is None:
            continue
        formulation, proven = proposal.formulation, proven + 1
        assert 0.5 <= proposal.margin <= true_margin(problem, formulation, best) + 1e-9, seed
        assert formulation.lower_bound <= best, seed
        for other in (spoilt(rng, formulation) for _ in range(3)):
            shown = shown_by(problem, other.terms, other.certificate, draft.upper_bound).margin
            believed += shown > 0
            assert shown <= 0 or shown <= true_margin(problem, other, best) + 1e-9, seed
    assert min(proven, believed) > count / 4


@pytest.mark.parametrize("recipe", ["auto", "repair"])
def test_a_colouring_needs_the_cost_of_one_colour_and_delta(recipe):
    model = FAMILIES["colouring"](n=20).generate(np.random.default_rng(0), None)
    qubo = convert(model, recipe=recipe, delta=0.5)
    assert (qubo.penalty.weight, qubo.penalty.proof) == (pytest.approx(1.5, 0.01), "openings")
    assert verify(qubo)


def path_model(n, sense):
    rows = [
        Row(f"e{k}", {(k,): 1, (k + 1,): 1}, *((None, 1) if sense == "max" else (1, None)))
        for k in range(n - 1)
    ]
    variables = tuple(Variable(f"x{k}") for k in range(n))
    return Model(variables, {(k,): 1 for k in range(n)}, tuple(rows), sense)


@pytest.mark.parametrize("sense", ["max", "min"])
def test_independent_sets_and_covers_need_one_and_delta(sense):
    qubo = convert(path_model(200, sense), recipe="repair", delta=0.5)
    assert (qubo.penalty.weight, qubo.penalty.proof) == (1.5, "repair")
    assert verify(qubo)


def test_a_repair_proof_with_lower_weights_is_rejected():
    model = path_model(200, "max")
    qubo, weak = convert(model, recipe="repair"), convert(model, weight=0.9)
    prices = replace(qubo.proof.prices, weights=qubo.proof.prices.weights * 0 + 0.9)
    forged = replace(
        qubo,
        energy=weak.energy,
        penalty=replace(qubo.penalty, weight=0.9),
        proof=replace(qubo.proof, prices=prices),
    )
    assert verify(forged).checks[-1].name == "margin"
    assert not verify(forged)
