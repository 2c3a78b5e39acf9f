"""Enumeration of a QUBO's energy levels."""
