"""Models to convert, and brute force on a QUBO file that shares no code with bigm."""

import numpy as np
from random_models import all_bits

MODEL = """Maximize
 obj: 3 x + 2 y + 4 z + [ 2 x * y ] / 2 + 1
Subject To
 c1: x + y + z <= 3
 c2: x - z >= 0
Bounds
 0 <= y <= 3
Binary
 x z
General
 y
End
"""
OPTIMUM = 11


def model_file(folder, text=MODEL):
    path = folder / "model.lp"
    path.write_text(text)
    return path


def knapsack(n):
    """An LP file's text with n binaries, a chain of couplings and one inequality."""
    linear = " + ".join(f"{1 + 7 * k % 11} x{k}" for k in range(n))
    chain = " ".join(f"{'+-'[k % 2]} 6 x{k} * x{k + 1}" for k in range(n - 1))
    row = " + ".join(f"{1 + 5 * k % 7} x{k}" for k in range(n))
    names = " ".join(f"x{k}" for k in range(n))
    return (
        f"Maximize\n {linear} + [ {chain} ] / 2\nSubject To\n {row} <= {n}\nBinary\n {names}\nEnd"
    )


def energies(data):
    """The energy of every bit string; bit i of string k is bit i of the number k."""
    x = all_bits(len(data["bits"])).T.copy()
    total = np.full(x.shape[1], float(data["offset"]))
    for i, j, w in data["terms"]:
        total += w * (x[i] & x[j])
    return total


def minimisers(data):
    table, n = energies(data), len(data["bits"])
    lowest = np.flatnonzero(table <= table.min() + 1e-12 * np.abs(table).max())
    return ["".join(str(k >> bit & 1) for bit in range(n)) for k in lowest]
