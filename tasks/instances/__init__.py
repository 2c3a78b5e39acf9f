"""Families of random instances."""
