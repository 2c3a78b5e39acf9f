"""Errors that the user can fix."""


class InputError(ValueError):
    """Bad input. The message names the place, the bad value and the fix."""


class InfeasibleError(InputError):
    """The model is proven to have no feasible point."""
