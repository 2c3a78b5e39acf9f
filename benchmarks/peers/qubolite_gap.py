"""Runs in qubolite's environment: prints the CPU seconds and the gap of a saved matrix."""

import sys

import numpy as np
from qubolite import qubo
from timing import timed


def main() -> None:
    instance = qubo(np.load(sys.argv[1]))
    print(*timed(lambda: instance.spectral_gap(max_threads=1), repeats=3))
