"""What the problems' models share. Names count from 1, as the files do."""

from collections.abc import Iterable, Mapping

from ...model.program import Monomial, Number, Row, Variable

Values = Mapping[str, int | float]
# One entry, such as {"tour": [1, 3, 2]}, or none if the values make no such thing.
Answer = dict[str, list[int]]


def items(letter: str, count: int) -> tuple[Variable, ...]:
    return tuple(Variable(f"{letter}_{k + 1}") for k in range(count))


def grid(height: int, width: int, first: int = 1) -> tuple[Variable, ...]:
    """``x_i_k``, line by line."""
    return tuple(
        Variable(f"x_{i + first}_{k + first}") for i in range(height) for k in range(width)
    )


def linear(values: Iterable[Number], bits: Iterable[int] | None = None) -> dict[Monomial, Number]:
    pairs = enumerate(values) if bits is None else zip(bits, values, strict=True)
    return {(bit,): value for bit, value in pairs if value}


def count_row(name: str, bits: Iterable[int], lower: int | None, upper: int | None) -> Row:
    return Row(name, {(bit,): 1 for bit in bits}, lower, upper)


def permutation_rows(size: int, line: str, column: str, first: int = 1) -> tuple[Row, ...]:
    cells = range(size * size)
    return (
        *(count_row(f"{line}_{i + first}", cells[i * size :][:size], 1, 1) for i in range(size)),
        *(count_row(f"{column}_{k + first}", cells[k::size], 1, 1) for k in range(size)),
    )


def chosen_set(values: Values) -> Answer:
    return {"set": [int(name[2:]) for name, value in values.items() if value]}


def choices(label: str, values: Values, *, by_column: bool = False) -> Answer:
    """The column that each line of the grid takes, or the line that each column takes."""
    taken: dict[int, list[int]] = {}
    for name, value in values.items():
        if name.startswith("x_"):
            owner, choice = map(int, name.split("_")[1:][:: -1 if by_column else 1])
            taken.setdefault(owner, []).extend([choice] if value else [])
    if any(len(each) != 1 for each in taken.values()):
        return {}
    return {label: [taken[owner][0] for owner in sorted(taken)]}
