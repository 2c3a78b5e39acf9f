"""bigm list: the recipes, solvers and families that there are."""

import shutil
from itertools import groupby
from textwrap import fill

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
    rows = [
        [noun, name, text.replace("``", ""), ", ".join(kind.model_fields)]
        for noun, name, kind, text in entries
    ]
    if format is not Format.TABLE:
        print_table(["kind", "name", "help", "settings"], rows, format)
        return
    width, indent = shutil.get_terminal_size().columns, " " * (4 + max(len(r[1]) for r in rows))
    for noun, group in groupby(rows, key=lambda row: row[0]):
        print(noun)
        for _, name, text, settings in group:
            line = f"{text} [{settings}]" if settings else text
            head = f"  {name}".ljust(len(indent))
            print(fill(line, width, initial_indent=head, subsequent_indent=indent) or head)
