"""The names of recipes, solvers and families: ours and the user's, entered by one decorator."""

import re
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Generic, TypeVar

from .errors import InputError
from .options import suggest
from .plugin_files import Plugin

T = TypeVar("T")

ENTRY_POINTS = "bigm.plugins"
_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,63}")


class Registry(Generic[T]):
    """Entries by name. The module behind one of ours is imported only when it is asked for.

    Args:
        noun: Also the decorator's name. A line that starts with ``@noun("name"`` in any module
            of the package announces an entry.
    """

    def __init__(self, noun: str, package: str | None) -> None:
        self.noun = noun
        self._package = str(package)
        self._entries: dict[str, T] = {}
        self._plugins: dict[str, Plugin] = {}

    def __iter__(self) -> Iterator[str]:
        _load_installed()
        return iter(sorted({*self._built_in, *self._entries}))

    def __contains__(self, name: str) -> bool:
        return name in self._entries or name in self._built_in or name in list(self)

    def __getitem__(self, name: str) -> T:
        if name not in self._entries:
            if name in self._built_in:
                import_module(self._built_in[name])
            elif name not in self:
                raise InputError(f"unknown {self.noun} {name!r}; {suggest(name, list(self))}")
        return self._entries[name]

    def check_name(self, name: object) -> None:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"a {self.noun} needs a name of lower-case letters, digits, '.', '-' and '_', as"
                f' in @{self.noun}("mine"), not {getattr(name, "__name__", name)!r}'
            )

    def add(self, name: str, entry: T, *definitions: object) -> T:
        """A user's entry may replace an earlier one, as when a notebook's cell runs again."""
        if name not in self._built_in:
            self._plugins[name] = Plugin(f"the {self.noun} {name!r}", entry, definitions)
        elif definitions[0].__module__ != self._built_in[name]:
            raise InputError(f"the {self.noun} {name!r} is built in; give yours another name")
        self._entries[name] = entry
        return entry

    def plugin(self, name: str) -> Plugin | None:
        return self._plugins.get(name)

    def is_built_in(self, name: str) -> bool:
        return name in self._built_in

    @cached_property
    def _built_in(self) -> dict[str, str]:
        """Modules by name, from their text: importing them all would slow every command."""
        folder = Path(__file__).parent / self._package.rpartition(".")[2]
        announcement = re.compile(rb'^@%b\(\s*"([^"]+)"' % self.noun.encode(), re.MULTILINE)
        modules: dict[str, str] = {}
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder).with_suffix("").parts
            module = ".".join([self._package, *parts]).removesuffix(".__init__")
            modules |= {name.decode(): module for name in announcement.findall(path.read_bytes())}
        return modules


@cache
def _load_installed() -> None:
    import warnings
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            message = f"the plug-in {entry.value} is left out: {type(error).__name__}: {error}"
            warnings.warn(message, stacklevel=1)
