"""How each kernel's cost grows with n, beside this machine's limits. Prints Markdown."""

import copy
import os
import time
import tracemalloc
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.jit import using_threads
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.anneal_state import State
from bigm.tasks.spectrum.scan import spectra
from instances import problem_of, sdp_target
from timing import print_markdown, timed

STEPS = 10


def seconds(work, repeats, threads=1):
    with using_threads(threads):
        return timed(work, repeats, time.perf_counter)[0]


def limits():
    matrix, numbers = np.ones((2000, 2000)), np.ones(2**27)
    arithmetic = 2 * 2000**3 / seconds(lambda: matrix @ matrix, 3) / 1e9
    memory = 2 * numbers.nbytes / seconds(lambda: np.negative(numbers, out=numbers), 3) / 1e9
    print(f"One core: {arithmetic:.0f} GFlop/s in BLAS, {memory:.0f} GB/s read and written.\n")


def anneal():
    State(Quadratic.from_matrix(np.eye(12))).energy(Anneal().layers(1))  # Loads the kernels.
    rows = {}
    for n in (12, 18, 22, 26):
        energy = Quadratic.from_matrix(np.random.default_rng(0).normal(size=(n, n)) / n**2)
        layers = Anneal(time=4 * STEPS).layers(1)
        tracemalloc.start()
        state = State(energy)
        state.energy(layers[:1])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        repeats = 2 if n > 20 else 20
        empty = seconds(partial(state.energy, []), repeats)
        full = [seconds(partial(state.energy, layers), repeats, threads) for threads in (1, 2)]
        one, two = ((each - empty) / STEPS for each in full)
        # For each amplitude: three complex products, and two multiply-adds a qubit.
        rows[n] = [1e3 * one, 1e3 * two, (18 + 4 * n) * 2**n / one / 1e9, peak / 2**n / 16]
    columns = ["ms a step", "on two cores", "GFlop/s", "memory in states"]
    print_markdown(pd.DataFrame(rows, columns).T.rename_axis("n"))


def scan_afresh(target):
    return spectra(copy.copy(target.problem), [target.formulation])


def scan():
    rows = {}
    for n in (12, 18, 24, 30, 32):
        row = {}
        for family, threads in (("lcbo", 1), ("dense", 1), ("dense", 2)):
            work = partial(scan_afresh, sdp_target(family, n, 0))
            name = f"{family}, ms" if threads == 1 else "on two cores"
            row[name] = 1e3 * seconds(work, 2 if n > 24 else 9, threads)
        rows[n] = row
    print_markdown(pd.DataFrame(rows).T.rename_axis("n"))


def bound():
    rows = {}
    for n in (10, 25, 50, 100, 200, 300):
        functions = [problem_of("portfolio", n, seed, bits=5).objective for seed in range(3)]
        rows[n] = 1e3 * seconds(lambda fs=functions: list(map(lower_bound, fs)), 2) / 3
    print_markdown(pd.Series(rows, name="ms a bound").rename_axis("n"))


if __name__ == "__main__":
    for part in (limits, anneal, scan, bound):
        part()
