"""Feasible points, certified bounds and the recipes that turn them into penalties."""
