"""The results database. The names here are its public API; each call returns a DataFrame."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DatabaseError

if TYPE_CHECKING:
    from .frames import read_sql, read_view
    from .statistics import fit_decay, paired_ratio, summarise

__all__ = ["DatabaseError", "fit_decay", "paired_ratio", "read_sql", "read_view", "summarise"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On first use, since pandas would slow every command.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = ".frames" if name.startswith("read_") else ".statistics"
        return getattr(import_module(home, __name__), name)
