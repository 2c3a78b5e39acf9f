"""A block's named models: its files, or those given in memory."""

import glob
import os
from collections.abc import Callable
from pathlib import Path

from ...tasks import text
from ...tasks.errors import InputError
from ..campaign.optima import read_optima
from ..campaign.spec import Block, Campaign
from .keys import digest
from .sources import GivenModel, ModelFile, NoModel, Source


class Shelf:
    """
    Attributes:
        keys: Instance keys by name.
        optima: The user's best known values by name.
    """

    def __init__(self, campaign: Campaign, block: Block, notify: Callable[[str], None]) -> None:
        self._base, self._models, self._block = campaign.base, campaign.models, block
        self.keys = dict(sorted(block.stored_models.items()))
        for name in _find_files(self._base, block.files) if block.files else ():
            file = self._read(name)
            if isinstance(file, NoModel):
                notify(f"{file.reason}, so it fails.")
            self.keys[name] = digest(name) if isinstance(file, NoModel) else file.instance_key
        self.optima: dict[str, float] = {}
        if block.best_known:
            path = self._base / Path(block.best_known).expanduser()
            self.optima = read_optima(path, self.keys, self._base)
            if lacking := [name for name in self.keys if name not in self.optima]:
                notify(
                    f"{block.best_known} has no value for {len(lacking)} of the {len(self.keys)}"
                    f" models in {block.label}, such as {lacking[0]}."
                )

    def source(self, name: str) -> Source:
        if self._block.files:
            try:
                return self._read(name)
            except InputError as error:
                return NoModel(str(error))
        if self.keys[name] in self._models:
            return GivenModel(self._models[self.keys[name]])
        return NoModel(f"the model {name} is not in this database; use the one that stored it")

    def _read(self, name: str) -> ModelFile | NoModel:
        path = self._base / name
        if path.is_file() and path.stat().st_size > text.MAX_FILE_BYTES:
            return NoModel(f"{name}: larger than the limit of {text.MAX_FILE_BYTES // 2**20} MiB")
        return ModelFile(name, text.read_bytes(path), self._block.problem)


def _find_files(base: Path, pattern: str) -> list[str]:
    """Their paths, which are relative to ``base`` if the pattern is."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 - Path would drop a final slash
    names = (
        [pattern]
        if (base / pattern).is_file()
        else glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207 - it may be absolute
    )
    files = sorted({Path(name).as_posix() for name in names if (base / name).is_file()})
    if not files:
        raise InputError(
            f"files = {pattern!r} matches no file; a relative pattern starts from {base}"
        )
    for name in files:
        if name.encode(errors="replace").decode() != name:
            raise InputError(f"the file name {name!r} is not valid Unicode; rename the file")
    return files
