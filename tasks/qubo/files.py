"""Reading a QUBO from its JSON file."""

from os import PathLike

from ..errors import InputError
from . import document
from .value import Qubo


def load_qubo(path: str | PathLike[str]) -> Qubo:
    """Read a QUBO's JSON file. One that was changed after it was written is refused."""
    data, intact = document.read(path)
    if not intact:
        raise InputError(
            f"{path} was changed after it was written; use the original, or convert the model "
            "again"
        )
    try:
        return Qubo(**vars(document.from_data(data)))
    except document.DamagedFileError as error:
        raise InputError(f"{path} is damaged: {error}") from None
