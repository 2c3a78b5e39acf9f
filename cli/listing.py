"""bigm list: the recipes, solvers and families that there are."""

from .options import PluginOption, load_plugins
from .tables import Format, FormatOption, print_table


def list_all(plugins: PluginOption = None, format: FormatOption = Format.TABLE) -> None:
    """List the recipes, solvers and families, with their settings."""
    from ..tasks.instances.family import FAMILIES
    from ..tasks.options import first_line
    from ..tasks.recipes.recipe import RECIPES
    from ..tasks.solvers.solver import SOLVERS

    load_plugins(plugins)
    entries = [("recipe", name, RECIPES[name].settings, RECIPES[name].help) for name in RECIPES]
    for registry in (SOLVERS, FAMILIES):
        entries += [(registry.noun, n, registry[n], first_line(registry[n])) for n in registry]
    rows = [[noun, name, text, " ".join(kind.model_fields)] for noun, name, kind, text in entries]
    print_table(["kind", "name", "help", "settings"], rows, format)
