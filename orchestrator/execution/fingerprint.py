"""Which bigm, and which libraries, this is."""

import hashlib
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_LIBRARIES = (
    "numpy scipy numba cvxpy scs clarabel pyscipopt qibo dwave-samplers ionq-core ray sqlalchemy"
)


@cache
def fingerprint() -> str:
    """The version and a hash of the code that workers run: two checkouts may share a version."""
    root, code = Path(__file__).parents[2], hashlib.sha256()
    for package in ("tasks", "orchestrator"):
        for path in sorted((root / package).rglob("*.py")):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('bigm')}+{code.hexdigest()[:8]}"


def versions() -> dict[str, str]:
    found = {"bigm": fingerprint(), "python": platform.python_version()}
    for name in _LIBRARIES.split():
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found
