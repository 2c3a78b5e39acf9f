"""fast-sa beside dwave-samplers and OpenJij on converted QUBOs: the table of docs/fast-sa.md.

Our time runs from the formulation, or the bare QUBO, to the counts. A peer's leaves out building
its model and choosing its temperatures, and it gets whichever settings are quickest in a trial.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from bigm.tasks import clock
from bigm.tasks.jit import using_threads
from bigm.tasks.qubo.conversion import check_request, run_conversion
from bigm.tasks.solvers.fast_sa import FastAnnealing
from bigm.tasks.solvers.fast_sa.energy import of_qubo
from bigm.tasks.solvers.samples import to_bqm
from bigm.tasks.solvers.simulated_annealing import SimulatedAnnealing
from instances import FAMILIES
from scipy.stats import gmean, mannwhitneyu
from timing import Comparison, timed

SIZES = {
    "tsp": (11, 51),
    "qap": (10, 25),
    "gap": (20, 60),
    "setcover": (100, 300),
    "setpart": (100, 2000),
    "mis": (100, 600),
    "colouring": (25, 100),
    "qkp": (100, 200),
    "knapsack": (50, 100),
}
READS, SWEEPS, TRIAL_READS = (10, 100), 1000, 2
COLUMNS = ["dwave-samplers", "dwave-samplers, from a bare QUBO", "OpenJij"]


def converted(family, size, recipe):
    model = FAMILIES[family](n=size).generate(np.random.default_rng(1), None)
    return run_conversion(model, check_request(recipe, "auto", 5, None, {}), None, clock.now())


def dwave_settings(qubo, schedules):
    from dwave.samplers import SimulatedAnnealingSampler

    def sample(betas, reads):
        samples = SimulatedAnnealingSampler().sample(
            bqm, num_reads=reads, beta_schedule_type="custom", beta_schedule=betas, seed=1
        )
        return samples.record.sample[:, np.argsort(list(samples.variables))]

    bqm = to_bqm(qubo)
    return [partial(sample, betas) for betas in schedules]


def openjij_settings(qubo, schedules):
    """Its C++ core, since its sampler spends longer on converting the model than on annealing."""
    from openjij import BinaryQuadraticModel, cxxjij

    def sample(graph, steps, reads):
        system, spins = cxxjij.system.make_classical_ising(graph.gen_spin(0), graph), []
        for read in range(reads):
            system.reset_spins(graph.gen_spin(read))
            cxxjij.algorithm.Algorithm_SingleSpinFlip_run(system, read + 1, steps)
            spins.append(cxxjij.result.get_solution(system))
        return np.array(spins) > 0

    bqm, settings = to_bqm(qubo), []
    for sparse in (True, False):
        model = BinaryQuadraticModel(
            dict(bqm.linear), dict(bqm.quadratic), "BINARY", sparse=sparse
        )
        graph, _ = model.get_cxxjij_ising_graph()
        settings += [partial(sample, graph, [(b, 1) for b in betas]) for betas in schedules]
    return settings


def quickest(settings):
    return min(settings, key=lambda sample: timed(partial(sample, TRIAL_READS), 1)[0])


def measure(conversion):
    """Our seconds and the peer's by column and reads, and both sides' energies."""
    from dwave.samplers.sa.sampler import default_beta_range

    problem, formulation, qubo = conversion.problem, conversion.formulation, conversion.qubo.energy
    own_range = np.geomspace(*default_beta_range(to_bqm(qubo)), SWEEPS)
    schedules = [own_range, FastAnnealing().plan(of_qubo(qubo), 1)[1].clip(max=1e30)]
    dwave, openjij = (
        quickest(each(qubo, schedules)) for each in (dwave_settings, openjij_settings)
    )
    seconds = {}
    for reads in READS:
        solver, repeats = FastAnnealing(shots=reads, sweeps=SWEEPS), 2 if reads == READS[0] else 1
        # The first call also loads the kernel.
        FastAnnealing(shots=1, sweeps=1).sample_rows(problem, formulation, 1)
        rows, counts = timed(partial(solver.sample_rows, problem, formulation, 1), repeats)
        bare, _ = timed(partial(solver.sample, qubo, 1), repeats)
        first, theirs = timed(partial(dwave, reads), repeats)
        second, others = timed(partial(openjij, reads), repeats)
        for column, pair in zip(
            COLUMNS, [(rows, first), (bare, first), (rows, second)], strict=True
        ):
            seconds[column, reads] = pair
        if reads == READS[0]:
            usual = SimulatedAnnealing(shots=reads, sweeps=SWEEPS)
            seconds["sa", reads] = rows, timed(partial(usual.sample, qubo, 1), 1)[0]
    ours = np.array([list(text) for text in counts], int).repeat(list(counts.values()), axis=0)
    # Rounding must not break ties.
    unit = 1e-13 * qubo.norm
    return seconds, [np.round(qubo.values(points) / unit) for points in (ours, theirs, others)]


def on_two_cores():
    conversion = converted("tsp", 31, "sdp")
    work = partial(FastAnnealing(shots=160).sample, conversion.qubo.energy, 1)
    one, counts = timed(work, 5, time.perf_counter)
    with using_threads(2):
        two, again = timed(work, 5, time.perf_counter)
    label = "fast-sa on two cores, 900 bits, 160 reads, by the wall clock"
    return Comparison(label, "one core", two, one, counts == again)


def compare() -> Iterator[Comparison | str]:
    yield f"Times the peer's speed at {READS[0]} / {READS[1]} reads"
    yield f"| Problem | Recipe | Bits | {' | '.join(COLUMNS)} | sa | Lower energy |"
    ratios, chances = [], []
    for family, sizes in SIZES.items():
        for size, recipe in ((size, recipe) for size in sizes for recipe in ("auto", "sdp")):
            conversion = converted(family, size, recipe)
            seconds, (ours, *peers) = measure(conversion)
            ratios.append({key: theirs / own for key, (own, theirs) in seconds.items()})
            chances.append([mannwhitneyu(e, ours).statistic / len(e) / len(ours) for e in peers])
            yield row(
                f"{family} {size}", recipe, conversion.qubo.energy.n, ratios[-1], chances[-1]
            )
    for name, summary in {"Least": np.min, "Geometric mean": gmean, "Most": np.max}.items():
        overall = {key: summary([each[key] for each in ratios]) for key in ratios[0]}
        yield row(name, "", "", overall, summary(chances, axis=0))
    yield on_two_cores()


def row(problem, recipe, bits, ratios, chances):
    cells = [" / ".join(f"{ratios[column, reads]:.1f}" for reads in READS) for column in COLUMNS]
    cells += [f"{ratios['sa', READS[0]]:.0f}", " / ".join(f"{100 * p:.0f}" for p in chances)]
    return f"| {problem} | {recipe} | {bits} | {' | '.join(cells)} |"
