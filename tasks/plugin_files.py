"""Files that hold a user's recipes, solvers and families."""

import hashlib
import linecache
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from .errors import InputError
from .text import read_text


@dataclass(frozen=True)
class PluginFile:
    name: str
    text: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        return cls(str(path), read_text(path).replace("\r\n", "\n"))

    @property
    def module(self) -> str:
        return f"bigm_plugin_{hashlib.sha256(self.text.encode()).hexdigest()[:16]}"

    def load(self) -> None:
        """Run the text, which registers what it defines."""
        module = sys.modules[self.module] = ModuleType(self.module)
        module.__file__ = self.name
        # Tracebacks show its lines on machines that lack the file.
        lines = self.text.splitlines(keepends=True)
        linecache.cache[self.name] = (len(self.text), None, lines, self.name)
        try:
            exec(compile(self.text, self.name, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[self.module]
            raise InputError(self._describe(error)) from None

    def _describe(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.name]
        if isinstance(error, SyntaxError) and not lines:
            return f"{self.name}, line {error.lineno}: not valid Python: {error.msg}"
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return f"{self.name}{f', line {lines[-1]}' if lines else ''}: {kind}{error}"
