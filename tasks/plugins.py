"""What a user's own recipe, solver or family is written with. The names here are public."""

from .instances.family import family
from .options import Options as Settings
from .recipes.recipe import Ingredients, recipe
from .solvers.solver import solver

__all__ = ["Ingredients", "Settings", "family", "recipe", "solver"]
