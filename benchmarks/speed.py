"""Time bigm beside its peers on one core, check that the answers agree, and print ratios.

Each module in pairs/ has a function ``compare`` that yields ``timing.Comparison`` values.
"""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

from timing import Comparison

PAIRS = sorted(path.stem for path in (Path(__file__).parent / "pairs").glob("[a-z]*.py"))


def describe(result: Comparison) -> str:
    ratio = result.theirs / result.ours
    remarks = {True: ["answers agree"], False: ["ANSWERS DIFFER"], None: []}[result.agree]
    if result.target is not None:
        remarks.append(f"target {result.target:g} {'met' if ratio >= result.target else 'MISSED'}")
    if result.note:
        remarks.append(result.note)
    return (
        f"{result.work}\n    {ratio:.{0 if ratio >= 100 else 2}f} times {result.peer} "
        f"({result.ours:.3g} s against {result.theirs:.3g} s); {'; '.join(remarks)}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pairs", nargs="*", help=f"any of {', '.join(PAIRS)} (default: all)")
    chosen = parser.parse_args().pairs or PAIRS
    if unknown := [name for name in chosen if name not in PAIRS]:
        parser.error(f"unknown pair {unknown[0]!r}; choose from: {', '.join(PAIRS)}")

    # Libraries read these when they load.
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    agreed = True
    for name in chosen:
        for result in import_module(f"pairs.{name}").compare():
            print(describe(result), flush=True)
            agreed &= result.agree is not False
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
