"""Campaigns: from a file to rows in the database. The names here are its public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .running import Summary, run_campaign

__all__ = ["Summary", "run_campaign"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On first use, since a worker needs none of it.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".running", __name__), name)
