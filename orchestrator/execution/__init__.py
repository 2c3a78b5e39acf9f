"""Batches, workers and Ray."""
