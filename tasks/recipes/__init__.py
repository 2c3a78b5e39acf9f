"""The ways to choose a penalty."""
