import numpy as np
import pytest
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.solvers.simulated_annealing import SimulatedAnnealing
from bigm.tasks.spectrum.scan import smallest_weight, spectra
from targets import choose_model, ingredients, lopsided_model, target_of


def test_it_finds_a_lopsided_optimum_and_repeats_itself():
    target = target_of(lopsided_model())
    run = SimulatedAnnealing().run(target, 2**63 + 5)
    assert max(run.counts, key=run.counts.get) == "110"
    assert (run.shots, run.best_value, run.shot_duration) == (100, -8, 1000)
    assert run == SimulatedAnnealing().run(target, 2**63 + 5)


def test_it_takes_hundreds_of_bits():
    costs = np.random.default_rng(0).integers(1, 50, (100, 2))
    model = from_arrays(np.diag(costs.ravel()), np.kron(np.eye(100, dtype=int), [1, 1]), [1] * 100)
    run = SimulatedAnnealing(shots=5).run(target_of(model, incumbent="solver"), 0)
    assert run.p_feasible == 1
    assert costs.min(axis=1).sum() <= run.best_value < costs.mean(axis=1).sum()


@pytest.mark.parametrize("solver", ["sa", "anneal"])
@pytest.mark.parametrize("seed", range(3))
def test_search_lands_beside_the_smallest_exact_weight(solver, seed):
    settings = RECIPES["search"].settings(delta=0.5, search_solver=solver, search_shots=300)
    given = ingredients(choose_model(6, 1, seed), settings=settings)
    found, sdp, l1 = (RECIPES[name].formulate(given) for name in ("search", "sdp", "l1"))
    smallest = smallest_weight(given.problem, 1e-9)
    assert smallest < found.weight <= smallest + 2 * found.delta + 1e-6
    assert spectra(given.problem, [found])[0].exact
    assert found.guaranteed == (found.weight == sdp.weight)
    assert found.guaranteed or "no guarantee" in found.note
    assert found.solver_calls == np.ceil(np.log2(sdp.weight / 0.5))
    assert found.solver_calls_from_l1 == np.ceil(np.log2(l1.weight / 0.5)) > found.solver_calls
