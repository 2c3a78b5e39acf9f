"""The paper's Aria-1 results beside our ideal and noisy simulations. Prints Markdown.

    python benchmarks/aria.py FOLDER

FOLDER holds runs.csv, which matches each hardware run to a file in instances/.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from bigm.orchestrator.ionq.stand_in.simulator import probabilities
from bigm.tasks import read_model
from bigm.tasks.model.encode import encode
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.solvers.ionq import IonQ
from bigm.tasks.solvers.noise import NOISE_MODELS
from bigm.tasks.solvers.solver import Target
from instances import ingredients
from timing import print_markdown

if __name__ == "__main__":
    folder, rows = Path(sys.argv[1]), {}
    solver = IonQ(time=100, dt=10, basis="x", noise="aria-1")
    for run in pd.read_csv(folder / "runs.csv").itertuples():
        given = ingredients(encode(read_model(folder / "instances" / run.closest_instance)))
        state, row = int(f"{run.optimal_state:06b}"[::-1], 2), {}
        for recipe in ("sdp", "qiskit"):
            target = Target(given.problem, RECIPES[recipe].formulate(given), given.incumbent)
            # The device also ran the last layers, which our own jobs leave out.
            job = replace(solver.job(target), circuit=solver.circuit(target))
            program = job.payload(["ms"])["input"]
            row[f"{recipe}: ideal"] = probabilities(program, None)[state]
            row[f"{recipe}: noisy"] = probabilities(program, NOISE_MODELS["aria-1"])[state]
            row[f"{recipe}: device"] = getattr(run, f"p_optimal_device_{recipe}")
        rows[run.run] = row
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print_markdown(table.rename_axis("run"))
