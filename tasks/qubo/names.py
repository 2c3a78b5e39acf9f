"""Names as other programs respell them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

# From strict to loose: LP files have x(1) or x_1 for x[1], and spreadsheets change the case.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda name: name,
    lambda name: name.replace("[", "(").replace("]", ")"),
    lambda name: re.sub(r"[^0-9A-Za-z@#]", "_", name).strip("_"),
    lambda name: re.sub(r"[^\w@#]", "_", name.strip()).strip("_").casefold(),
)


def match_names(given: Iterable[str], wanted: Iterable[str]) -> dict[str, str]:
    """The wanted name that each given one stands for, where only one of each can be meant."""
    matches: dict[str, str] = {}
    left, open_names = list(dict.fromkeys(given)), list(wanted)
    for spell in _SPELLINGS:
        pairs: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, names in enumerate((left, open_names)):
            for name in names:
                pairs[spell(name)][side].append(name)
        matches |= {a[0]: b[0] for key, (a, b) in pairs.items() if key and len(a) == len(b) == 1}
        taken = set(matches.values())
        left = [name for name in left if name not in matches]
        open_names = [name for name in open_names if name not in taken]
        if not left or not open_names:
            break
    return matches
