"""A user's recipes, solvers and families: their files, and how they reach a worker."""

import hashlib
import inspect
import linecache
import pickle
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError
from .text import read_text


@dataclass(frozen=True)
class PluginFile:
    name: str
    text: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        return cls(str(path), read_text(path))

    def load(self) -> dict[str, "Plugin"]:
        """Run the text, which registers what it defines. Returns that by title."""
        name = f"bigm_plugin_{hashlib.sha256(self.text.encode()).hexdigest()[:16]}"
        module = sys.modules[name] = _Module(name, self)
        # Tracebacks show its lines on machines that lack the file.
        lines = self.text.splitlines(keepends=True)
        linecache.cache[self.name] = (len(self.text), None, lines, self.name)
        try:
            exec(compile(self.text, self.name, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(self._describe(error)) from None
        return module.__plugins__

    def _describe(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.name]
        if isinstance(error, SyntaxError) and not lines:
            return f"{self.name}, line {error.lineno}: not valid Python: {error.msg}"
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return f"{self.name}{f', line {lines[-1]}' if lines else ''}: {kind}{error}"


class _Module(ModuleType):
    def __init__(self, name: str, file: PluginFile) -> None:
        super().__init__(name)
        self.__file__, self.__plugin_file__ = file.name, file
        self.__plugins__: dict[str, Plugin] = {}


def load_files(paths: Iterable[Path]) -> None:
    homes: dict[str, Path] = {}
    for path in {path.resolve(): path for path in paths}.values():
        for title in PluginFile.read(path).load():
            if homes.setdefault(title, path) != path:
                raise InputError(f"{homes[title]} and {path} both define {title}; rename one")


class Plugin:
    """One entry of a user's. Pickled, it carries its code, which runs at the first ``entry``.

    Args:
        definitions: The decorated function or class, and then its settings class.
    """

    def __init__(self, title: str, entry: Any, definitions: tuple[Any, ...]) -> None:
        self.title, self._entry, self._definitions = title, entry, definitions
        self._module = sys.modules.get(definitions[0].__module__)
        self._code: PluginFile | bytes | None = None
        if isinstance(self._module, _Module):
            if title in self._module.__plugins__:
                raise InputError(f"{title} is defined twice; rename one")
            self._module.__plugins__[title] = self
            self._code = self._module.__plugin_file__
        self._source = self._code.text if self._code else _source_of(self._module)

    @property
    def entry(self) -> Any:
        if self._entry is None:
            self._entry = _unpacked(self._code, self.title)
        return self._entry

    def version(self, declared: int) -> int:
        """A number that follows its code. ``declared`` stands for whatever else it rests on."""
        from .code_digest import digest_of, live_code, written_code

        main = self._definitions[0]
        name = getattr(main, "__qualname__", "<unnamed>")
        in_file, parts = isinstance(self._code, PluginFile), [str(declared)]
        if self._source:
            parts += written_code(self._source, name.partition(".")[0], script=not in_file)
        if not in_file and (not self._source or "<" in name):
            parts += live_code(self._definitions, main.__module__, set())
        if not in_file:
            self._code = None  # The values that it reads may have changed since it was pickled.
        return digest_of(parts)

    def __getstate__(self) -> dict[str, Any]:
        self._code = self._code or self._by_value()
        return {"title": self.title, "_entry": None, "_code": self._code}

    def _by_value(self) -> bytes:
        # Only a batch for Ray is ever pickled, so this import is at hand.
        cloudpickle: Any = sys.modules["ray"].cloudpickle
        if self._module:
            cloudpickle.register_pickle_by_value(self._module)
        try:
            return bytes(cloudpickle.dumps(self._entry))
        except Exception as error:
            raise InputError(
                f"{self.title} cannot be sent to a worker: {error}. Put it in a file and name that"
                " in plugins, or use no workers"
            ) from None
        finally:
            if self._module:
                cloudpickle.unregister_pickle_by_value(self._module)


def _source_of(module: ModuleType | None) -> str | None:
    try:
        return inspect.getsource(module) if module else None
    except (OSError, TypeError):
        return None


def _unpacked(code: PluginFile | bytes | None, title: str) -> Any:
    return _loaded(code)[title].entry if isinstance(code, PluginFile) else _unpickled(code)


_loaded = cache(PluginFile.load)
_unpickled = cache(pickle.loads)
