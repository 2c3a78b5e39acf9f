"""How large a model may be. `tasks.text` holds the limit on files."""

from ..errors import InputError

MAX_BITS = 100_000
MAX_TERMS = 10_000_000
# Doubles hold every integer up to here.
MAX_INTEGER = 2**53
# The sizes of a row's numbers add up to at most this, which leaves room in 64 bits.
MAX_ROW_TOTAL = 2**61
# Leaves room to square the objective's coefficients.
MAX_OBJECTIVE = 1e100


def check_bits(count: int, what: str = "bits") -> None:
    if count > MAX_BITS:
        raise InputError(f"the model has more than the limit of {MAX_BITS:,} {what}; split it")


def check_terms(count: int, cause: str) -> None:
    if count > MAX_TERMS:
        raise InputError(
            f"{cause} takes the model past the limit of {MAX_TERMS:,} terms; "
            "split the model, shorten its rows or narrow its variables' bounds"
        )
