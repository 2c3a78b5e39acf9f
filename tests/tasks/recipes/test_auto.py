import json

import numpy as np
import pytest
from bigm.tasks import ModelBuilder, convert, decode, load_qubo, read_problem, verify
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.instances.prices import load_prices
from bigm.tasks.penalty.terms import largest_coefficient
from bigm.tasks.qubo.document import checksum
from commands import bigm
from dwave.samplers import SimulatedAnnealingSampler
from small_qubo import model_file

# A size past enumeration, and the proofs that the problem's rows should lead to.
EVERYDAY = {
    "tsp": (9, {"assignment", "repair"}),
    "qap": (8, {"assignment", "repair"}),
    "gap": (15, {"dual"}),
    "setcover": (70, {"repair"}),
    "setpart": (70, {"dual"}),
    "mis": (70, {"repair"}),
    "qkp": (40, {"dual"}),
    "knapsack": (40, {"dual"}),
    "colouring": (16, {"openings"}),
}


def draw(family, n, seed=0):
    prices = load_prices("synthetic", None)
    return FAMILIES[family](n=n).generate(np.random.default_rng(seed), prices)


def test_a_tight_relaxation_is_not_lost_in_a_mix_with_repair():
    random, model = np.random.default_rng(0), ModelBuilder()
    depots = [model.binary(f"y{j}") for j in range(10)]
    cost = sum(int(random.integers(100, 300)) * depot for depot in depots)
    for customer in range(30):
        served = [model.binary(f"x{customer}_{j}") for j in range(10)]
        model.add(sum(served) == 1)
        for choice, depot in zip(served, depots, strict=True):
            model.add(choice <= depot)
            cost += int(random.integers(1, 100)) * choice
    model.minimize(cost)
    found = {name: convert(model, recipe=name, delta=0.5) for name in ("auto", "dual", "repair")}
    assert all(map(verify, found.values()))
    assert min(found, key=lambda name: largest_coefficient(found[name].energy)) == "auto"


@pytest.mark.parametrize("family", EVERYDAY)
def test_everyday_problems_are_proven_with_smaller_coefficients(tmp_path, family):
    size, proofs = EVERYDAY[family]
    model = draw(family, size)
    convert(model).save(tmp_path / "q.json")
    qubo = load_qubo(tmp_path / "q.json")
    penalty, [best] = qubo.penalty, decode(qubo, qubo.proof.point)
    assert penalty.guaranteed and penalty.proof in proofs and verify(tmp_path / "q.json")
    assert best.feasible and best.energy == pytest.approx(penalty.upper_bound)
    assert penalty.lower_bound <= penalty.upper_bound
    plain = convert(model, recipe="sdp", point=best.values)
    assert largest_coefficient(qubo.energy) < largest_coefficient(plain.energy)

    data = json.loads((tmp_path / "q.json").read_text())
    data["penalty"]["delta"] += 10 * penalty.weight
    (tmp_path / "q.json").write_text(json.dumps(data | {"checksum": checksum(data)}))
    assert verify(tmp_path / "q.json").checks[-1].name == "margin"


@pytest.mark.parametrize(
    ("family", "shape"), [("setcover", {"n": 100, "density": 0.5}), ("qkp", {"n": 30})]
)
def test_extra_bits_free_a_sampler_that_binary_slacks_lock_in(family, shape):
    def best(**settings):
        model = FAMILIES[family](**shape).generate(np.random.default_rng(0), None)
        qubo = convert(model, settings=settings)
        samples = SimulatedAnnealingSampler().sample(qubo.to_dimod(), num_reads=10, seed=0)
        first = decode(qubo, samples)[0]
        return len(qubo.bits), abs(first.objective / abs(qubo.penalty.upper_bound) - 1)

    (bits, excess), (fewer, locked) = best(), best(extra_bits=False)
    assert bits > fewer and excess < locked / 2


@pytest.mark.parametrize("family", ["lcbo", "spp", "portfolio"])
def test_the_papers_families_keep_the_gap_of_shaped(family):
    model = draw(family, 15)
    assert convert(model).gap() >= convert(model, recipe="shaped").gap() * (1 - 1e-9)


def test_dual_leaves_a_convex_portfolio_almost_no_gap():
    model = draw("portfolio", 90)
    dual, sdp = (convert(model, recipe=recipe) for recipe in ("dual", "sdp"))
    assert verify(dual) and dual.penalty.weight < sdp.penalty.weight / 20


def test_a_given_point_is_u_and_the_found_one_can_be_shown(tmp_path):
    model = model_file(tmp_path)
    assert convert(model, point={"x": 1}).penalty.upper_bound == -4
    [row] = bigm("convert", model, "--show-point", "--format", "json").rows
    assert row["point"] == {"x": 1, "y": 1, "z": 1} and row["largest_coefficient"] > 0


@pytest.mark.parametrize(
    ("recipe", "weight"), [("mqc", 126), ("vlm", 5460), ("momc", 2730), ("moc", 487.5)]
)
def test_ayodeles_weights_for_had12(shared, recipe, weight):
    qubo = convert(read_problem(shared / "field/qaplib/had12.dat", "qap"), recipe=recipe)
    assert (qubo.penalty.weight, qubo.penalty.guaranteed) == (weight, False)


def test_dimods_weight_gives_its_own_qubo():
    import dimod

    cqm, x = dimod.ConstrainedQuadraticModel(), [dimod.Binary(f"x{k}") for k in range(3)]
    cqm.set_objective(3 * x[0] - 7 * x[1] * x[2] + x[2])
    cqm.add_constraint(sum(x) == 2)
    assert convert(cqm, recipe="dimod").to_dimod().is_almost_equal(dimod.cqm_to_bqm(cqm)[0])
