"""The bigm command."""
