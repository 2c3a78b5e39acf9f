"""The old home of a name that the LP writer imports."""

from .numerals import INFINITY

__all__ = ["INFINITY"]
