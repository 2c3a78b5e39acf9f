"""The words of an LP file."""

import re
from functools import lru_cache
from itertools import chain

from ..errors import InputError
from .numerals import NUMBER, quoted
from .partial_model import PartialModel

# The first spelling of each is the one that messages give.
HEADINGS = {
    "Minimize": ("minimize", "minimise", "minimum", "min"),
    "Maximize": ("maximize", "maximise", "maximum", "max"),
    "Subject To": ("subject to", "such that", "s.t.", "st.", "st"),
    "Lazy Constraints": ("lazy constraints",),
    "Bounds": ("bounds", "bound"),
    "General Constraints": ("general constraints", "gencons"),
    "General": ("general", "generals", "gen", "integers", "integer"),
    "Binary": ("binary", "binaries", "bin"),
    "Semi-continuous": ("semi-continuous", "semis", "semi"),
    "SOS": ("sos",),
    "User Cuts": ("user cuts",),
    "PWLObj": ("pwlobj",),
    "End": ("end",),
}
SECTION_OF = {word: section for section, words in HEADINGS.items() for word in words}
SENSES = {"<=": "<", "=<": "<", "<": "<", ">=": ">", "=>": ">", ">": ">", "=": "=", "==": "="}

_HEADING = re.compile(
    r"(\s*)({})(?:\s*:\s*$|(?!\S)\s*)".format(
        "|".join(re.escape(word).replace(r"\ ", r"\s+") for word in SECTION_OF)
    ),
    re.IGNORECASE | re.ASCII,
)
_NAME_PART = r"\[[^\s\[\]]{0,255}\]|\([^\s()]{0,255}\)|[^\s+\-*^<>=:\[\]]"
_TOKEN = rf"{NUMBER}(?:,[0-9]+)?|<=|=<|>=|=>|==|->|[-+*^<>=:\[\]/,.]|(?:{_NAME_PART})++"
_PLAIN = re.compile(_TOKEN)
_LABELLED = re.compile(rf"(?<!\S)[^\s:<>=]{{1,255}}+\s*:|{_TOKEN}")
_TYPESET = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">="})
_STAR_IN_NAME = re.compile(r"\([^\s()*]*+\*|\[[^\s\[\]*]*+\*")
# No text holds this.
LINE_END = "\0"
_LONG_LINE = 10_000


def is_name(token: str) -> bool:
    return token[:1] not in "0123456789-+*^<>=:[]/,." and token[-1] != ":"


def is_number(token: str) -> bool:
    return token.lstrip(".")[:1].isdigit() and token[-1] != ":"


@lru_cache(maxsize=2**15)
def split_word(word: str) -> list[str]:
    """The tokens of a text without spaces. A label is one already."""
    return [word] if word[-1] == ":" else _PLAIN.findall(word)


def _split_line(text: str) -> list[str]:
    if len(text) > _LONG_LINE:
        # Most words of a long line recur. Labels are sought up to its last colon.
        cut = text.find(" ", text.rfind(":") + 1)
        if cut >= 0:
            words = text[cut:].split()
            pieces = {word: _PLAIN.findall(word) for word in set(words)}
            return [
                *_LABELLED.findall(text[:cut]),
                *chain.from_iterable(map(pieces.__getitem__, words)),
            ]
    return (_LABELLED if ":" in text else _PLAIN).findall(text)


class Tokens:
    """A cursor over a file's tokens.

    Attributes:
        next: The coming token. It is empty at a heading and at the end of the file.
        heading: The section that the coming heading opens, if there is one.
        line: The line of the coming token.
        last_line: The line of the token that was taken last.
    """

    def __init__(self, text: str, model: PartialModel) -> None:
        self._texts = (text if text.isascii() else text.translate(_TYPESET)).split("\n")
        self._lines_read = 0
        self._model = model
        self._waiting: list[str] = []
        self._opening: re.Match[str] | None = None
        self.next = ""
        self.heading: str | None = None
        self.line = self.last_line = 1
        self.take()

    def take(self) -> str:
        token, self.last_line, self.heading = self.next, self.line, None
        self.next = self._waiting.pop() if self._waiting else self._start_line(token)
        return token

    def peek(self, ahead: int) -> str:
        """The token that many after the coming one, or nothing if the line ends before it."""
        return self._waiting[-ahead] if ahead <= len(self._waiting) else ""

    def skip(self, token: str) -> bool:
        """Take the coming token if it is this one."""
        found = self.next == token
        if found:
            self.take()
        return found

    @property
    def on_new_line(self) -> bool:
        return self.line > self.last_line or not self.next

    @property
    def at_name(self) -> bool:
        return is_name(self.next)

    @property
    def at_number(self) -> bool:
        return is_number(self.next)

    @property
    def at_label(self) -> bool:
        return len(self.next) > 1 and self.next[-1] == ":"

    @property
    def alone_on_line(self) -> bool:
        return self.on_new_line and not self._waiting

    @property
    def line_ends_in_number(self) -> bool:
        """Whether the rest of this line is one number, with or without a sign."""
        if self.next in ("+", "-"):
            return len(self._waiting) == 1 and self._waiting[0][0] in "0123456789."
        return self.at_number and not self._waiting

    def words_ahead(self, lines: int) -> list[str]:
        """From the coming token on, up to a line with a label or a comment, with line ends."""
        text = "\n".join(self._texts[self.line : self.line + lines])
        if stops := [place for mark in ":\\" if (place := text.find(mark)) >= 0]:
            text = text[: text.rfind("\n", 0, min(stops)) + 1]
        # A sum ends at the first sense at the latest.
        if stops := [place for mark in "<>=" if (place := text.find(mark)) >= 0]:
            text = text[: end if (end := text.find("\n", min(stops))) >= 0 else None]
        if "*" in text and text.count("*") > text.count(" * ") and not _STAR_IN_NAME.search(text):
            text = text.replace("*", " * ")
        words = f"\n{text}".replace("\n", f" {LINE_END} ").split()
        words[:0] = [self.next, *reversed(self._waiting)]
        return words

    def move_on(self, last: int, coming: int, rest: list[str]) -> None:
        """Go to the tokens that are left of a line, which is ``coming`` lines from this one.

        The last token before them is ``last`` lines from this one.
        """
        self.last_line, self.line = self.line + last, self.line + coming
        self._lines_read = self.line
        self.next, self._waiting = rest[0], rest[:0:-1]

    def rest_of_line(self) -> list[str]:
        """The tokens after the coming one, the last of them first."""
        return self._waiting

    def skip_line(self) -> None:
        if self._waiting:
            self.next, self._waiting = self._waiting[0], []
        self.take()

    def describe(self) -> str:
        if self.next:
            return quoted(self.next)
        return f"the heading {self.heading}" if self.heading else "the end of the file"

    def _start_line(self, previous: str) -> str:
        while self._lines_read < len(self._texts):
            text = self._texts[self._lines_read].partition("\\")[0]
            self._lines_read += 1
            if not text or text.isspace():
                continue
            self.line = self._lines_read
            match = _HEADING.match(text)
            if match and self._is_heading(match, previous):
                self.heading = _section(match)
                self._opening = match
                text = text[match.end() :]
            self._waiting = _split_line(text)[::-1]
            return "" if self.heading else self._waiting.pop()
        return ""

    def _is_heading(self, match: re.Match[str], previous: str) -> bool:
        """Tell a heading from a row or variable with a name such as ``bin`` or ``end``."""
        if self._opening is None:
            return True
        rest = match.string[match.end() :]
        if rest and rest[0] in ":<>=*^":
            return False
        if len(match[2].split()) > 1:
            return True
        in_use, awaited = match[2] in self._model.indices, previous in ("+", "-", "*", "[")
        if len(match[1]) > len(self._opening[1]):
            return not (awaited or rest[:1] in ("+", "-") or ":" in match[0] or in_use)
        if not in_use or ":" in match[0]:
            return True
        if _section(self._opening) in ("General", "Binary"):
            return self._ends_the_list(match, self._opening)
        return not awaited and rest.strip().lower() != "free"

    def _ends_the_list(self, match: re.Match[str], opening: re.Match[str]) -> bool:
        """Whether a variable's name, flush with the heading of a list of names, is a heading."""
        word, heading = match[2], opening[2]
        lines = [match.string[match.end() :], *self._texts[self.line :]]
        later = [text for line in lines if (text := line.partition("\\")[0].rstrip())]
        if _section(match) == "End":
            return not later
        if self._model.variables[self._model.indices[word]].integer:
            return True
        neighbours = [self._texts[self.last_line - 1], *later[:1]]
        if any(word in line.split() for line in later) or any(
            len(line) - len(line.lstrip()) > len(match[1]) for line in neighbours
        ):
            return True
        # A file spells all its headings alike: in one case, and all in full or all cut short.
        alike = word.islower() == heading.islower() and (len(word) > 4) == (len(heading) > 4)
        if alike and _section(match) in {"General", "Binary"} - {_section(opening)}:
            raise InputError(
                f"{word!r} may be a heading or the variable of that name; indent the names in "
                "the list, or rename the variable"
            )
        return alike and _section(match) in ("Bounds", "Semi-continuous", "SOS")


def _section(heading: re.Match[str]) -> str:
    return SECTION_OF[" ".join(heading[2].lower().split())]
