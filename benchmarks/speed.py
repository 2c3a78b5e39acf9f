"""Time bigm beside its peers on one core, check that the answers agree, and print ratios.

Each module in pairs/ has a function ``compare`` that yields ``timing.Comparison`` and
``timing.Measure`` values, or lines of text.
"""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

from processes import ONE_THREAD
from timing import Comparison

PAIRS = sorted(path.stem for path in (Path(__file__).parent / "pairs").glob("[a-z]*.py"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pairs", nargs="*", help=f"any of {', '.join(PAIRS)} (default: all)")
    chosen = parser.parse_args().pairs or PAIRS
    if unknown := [name for name in chosen if name not in PAIRS]:
        parser.error(f"unknown pair {unknown[0]!r}; choose from: {', '.join(PAIRS)}")

    os.environ.update(ONE_THREAD)  # Libraries read these when they load.
    agreed = True
    for name in chosen:
        for result in import_module(f"pairs.{name}").compare():
            print(result, flush=True)
            agreed &= not (isinstance(result, Comparison) and result.agree is False)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
