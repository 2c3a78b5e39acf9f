"""What families, recipes and solvers share: checked settings."""

from difflib import get_close_matches
from typing import ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

from .errors import InputError

T = TypeVar("T", bound="Options")


class Options(BaseModel):
    """Frozen settings whose fields are keys of the campaign file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # The fields whose text keeps its letter case in a campaign file.
    cased: ClassVar[frozenset[str]] = frozenset()


def suggest(word: object, choices: list[str]) -> str:
    """The end of a message about an unknown word: its nearest spelling and all choices."""
    text = str(word).lower()
    # In a short word, two swapped letters would count as no match at all.
    swapped = [choice for choice in choices if sorted(choice) == sorted(text)]
    nearest = swapped or get_close_matches(text, choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(choices)}"


def mixed(settings: type[Options], base: type[T], **members: object) -> type[T]:
    """A user's settings class, with the fields and methods of ``base`` and these members."""
    if not (isinstance(settings, type) and issubclass(settings, Options)):
        raise InputError(f"settings must be a subclass of Settings, not {settings!r}")
    bases = (settings,) if issubclass(settings, base) else (settings, base)
    members = {
        "__module__": settings.__module__,
        "cased": frozenset(settings.model_fields),
    } | members
    return type(settings.__name__, (base,) if settings is Options else bases, members)


def first_line(documented: object) -> str:
    return (documented.__doc__ or "").strip().partition("\n")[0]
