"""Solvers that sample a QUBO, and the scoring of their samples."""
