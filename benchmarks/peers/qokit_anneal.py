"""Runs in QOKit's environment: simulates the layers in a folder, and prints the CPU seconds."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from qokit.fur import choose_simulator
from timing import timed


def build_kernel(folder: Path) -> None:
    """QOKit's package has the C sources, but neither their headers nor the library."""
    paths = import_module("qokit.fur.c.csim.libpath")
    if paths.is_available():
        return
    names = ("diagonal", "fur", "qaoa_fur")
    for name in names:
        (folder / f"{name}.h").write_text("#include <math.h>\n#include <stddef.h>\n")
    source = "".join(f'#include "{paths.code_dir}/src/{name}.c"\n' for name in names)
    paths.libpath = folder / "libcsim.so"
    flags = ["-Ofast", "-march=native", "-fopenmp", "-fPIC", "-shared", f"-I{folder}"]
    command = ["cc", *flags, "-x", "c", "-", "-o", paths.libpath, "-lm"]
    subprocess.run(command, input=source, text=True, check=True)


def main() -> None:
    folder = Path(sys.argv[1])
    build_kernel(folder)
    given = np.load(folder / "given.npz")
    costs, gammas, betas = given["costs"], given["gammas"], given["betas"]
    simulator = choose_simulator("c")(len(costs).bit_length() - 1, costs=costs)
    seconds, probabilities = timed(
        lambda: simulator.get_probabilities(simulator.simulate_qaoa(gammas, betas)), repeats=3
    )
    np.save(folder / "probabilities.npy", probabilities)
    print(seconds)
