"""The science, as pure functions on frozen values. The names here are its public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import InfeasibleError, InputError
    from .formats.files import read_model
    from .instances.everyday.problems import read_problem
    from .model.arrays import from_arrays
    from .model.builder import ModelBuilder
    from .model.program import Model
    from .qubo.conversion import convert
    from .qubo.decoding import Solution, decode
    from .qubo.files import load_qubo
    from .qubo.solving import solve
    from .qubo.solving.outcome import Outcome
    from .qubo.value import Qubo
    from .qubo.verification import Verdict, verify

__all__ = [
    "InfeasibleError",
    "InputError",
    "Model",
    "ModelBuilder",
    "Outcome",
    "Qubo",
    "Solution",
    "Verdict",
    "convert",
    "decode",
    "from_arrays",
    "load_qubo",
    "read_model",
    "read_problem",
    "solve",
    "verify",
]

# Imported on first use, so that importing any one module of this package stays quick.
_HOMES = {
    "InfeasibleError": ".errors",
    "InputError": ".errors",
    "Model": ".model.program",
    "ModelBuilder": ".model.builder",
    "Outcome": ".qubo.solving.outcome",
    "Qubo": ".qubo.value",
    "Solution": ".qubo.decoding",
    "Verdict": ".qubo.verification",
    "convert": ".qubo.conversion",
    "decode": ".qubo.decoding",
    "from_arrays": ".model.arrays",
    "load_qubo": ".qubo.files",
    "read_model": ".formats.files",
    "read_problem": ".instances.everyday.problems",
    "solve": ".qubo.solving",
    "verify": ".qubo.verification",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)
