"""The words of an LP file."""

import io
import re
from collections.abc import Container

from .draft import NUMBER, quoted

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


class Tokens:
    """A cursor over a file's tokens.

    Attributes:
        next: The coming token. It is empty at a heading and at the end of the file.
        heading: The section that the coming heading opens, if there is one.
        line: The line of the coming token.
        last_line: The line of the token that was taken last.
    """

    def __init__(self, text: str, variables: Container[str]) -> None:
        self._lines = enumerate(io.StringIO(text.translate(_TYPESET)), 1)
        self._variables = variables
        self._waiting: list[str] = []
        self._heading_indent: int | None = None
        self.next = ""
        self.heading: str | None = None
        self.line = self.last_line = 1
        self.take()

    def take(self) -> str:
        token, self.last_line, self.heading = self.next, self.line, None
        self.next = self._waiting.pop() if self._waiting else self._start_line(token)
        return token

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
        return self.next[:1] not in "0123456789-+*^<>=:[]/,." and not self.at_label

    @property
    def at_number(self) -> bool:
        return self.next.lstrip(".")[:1].isdigit() and not self.at_label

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

    def describe(self) -> str:
        if self.next:
            return quoted(self.next)
        return f"the heading {self.heading}" if self.heading else "the end of the file"

    def _start_line(self, previous: str) -> str:
        for number, line in self._lines:
            text = line.partition("\\")[0]
            if not text.strip():
                continue
            self.line = number
            match = _HEADING.match(text)
            if match and self._is_heading(match, previous):
                self.heading = SECTION_OF[" ".join(match[2].lower().split())]
                self._heading_indent = len(match[1])
                text = text[match.end() :]
            self._waiting = (_LABELLED if ":" in text else _PLAIN).findall(text)[::-1]
            return "" if self.heading else self._waiting.pop()
        return ""

    def _is_heading(self, match: re.Match[str], previous: str) -> bool:
        """Tell a heading from a row or variable with a name such as ``bin`` or ``end``."""
        if self._heading_indent is None:
            return True
        following = match.string[match.end() : match.end() + 1]
        if following and following in ":<>=*^":
            return False
        if len(match[1]) <= self._heading_indent or len(match[2].split()) > 1:
            return True
        in_a_sum = previous in ("+", "-", "*", "[") or following in ("+", "-")
        return not (in_a_sum or ":" in match[0] or match[2] in self._variables)
