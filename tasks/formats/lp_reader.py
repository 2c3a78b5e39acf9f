"""A strict reader of LP files, with exact decimals.

It is our own because highspy, PySCIPOpt and dimod each misread some files: see docs/models.md.
"""

import math
from difflib import get_close_matches
from fractions import Fraction

from ..errors import InputError, at
from ..model.numbers import Exact
from ..model.program import Model
from .draft import INFINITY, Draft, DraftRow, ExactTerms, Limit, parse_limit, parse_number, quoted
from .lp_tokens import SECTION_OF, SENSES, Tokens

_MAX_POWER = 64
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def parse_lp(text: str, name: str) -> Model:
    reader = _Reader(text)
    try:
        reader.read()
    except InputError as error:
        raise InputError(f"{name}, line {reader.blamed or reader.tokens.line}: {error}") from None
    with at(name):
        return reader.draft.finish()


class _Reader:
    def __init__(self, text: str) -> None:
        self.draft = Draft()
        self.tokens = Tokens(text, self.draft.indices)
        # The line of an error, if that is not the line of the coming token.
        self.blamed: int | None = None
        self._binary_lines: dict[int, int] = {}
        self._bound_only_lines: dict[int, int] = {}

    def read(self) -> None:
        tokens = self.tokens
        if tokens.heading in ("Minimize", "Maximize"):
            self._objective()
        elif tokens.heading != "Subject To":
            raise self._expected("Minimize or Maximize, which start an LP file")
        for section in ("Subject To", "Lazy Constraints"):
            if tokens.heading == section:
                tokens.take()
                while tokens.next:
                    self._row()
        while tokens.heading != "End":
            self._declarations()
        tokens.take()
        if tokens.next or tokens.heading:
            raise InputError(
                f"{tokens.describe()} follows End; remove it, or rename a variable called 'end'"
            )
        self._settle_types()

    def _expected(self, what: str) -> InputError:
        tokens = self.tokens
        near = _near_heading(tokens.next) if tokens.on_new_line else None
        hint = f"; did you mean {near}?" if near else ""
        return InputError(f"expected {what}, not {tokens.describe()}{hint}")

    def _behind(self, error: InputError) -> InputError:
        """Blame the line of the token that was taken last."""
        self.blamed = self.tokens.last_line
        return error

    def _objective(self) -> None:
        tokens = self.tokens
        self.draft.sense = "max" if tokens.heading == "Maximize" else "min"
        tokens.take()
        if tokens.next.lower() == "multi" and not tokens.on_new_line:
            raise InputError("several objectives are not supported; combine them into one")
        if tokens.at_label:
            tokens.take()
        self.draft.objective = self._sum(in_objective=True)
        if tokens.next:
            raise self._expected("+, - or Subject To")

    def _row(self) -> None:
        tokens = self.tokens
        name = tokens.take()[:-1].rstrip() if tokens.at_label else f"R{len(self.draft.rows) + 1}"
        row = DraftRow(name, self._sum())
        sense = self._sense(f"row {name!r}")
        if not any(row.terms) and row.terms and not tokens.line_ends_in_number:
            _bound(row, _MIRRORED[sense], row.terms[()])
            row.terms = self._sum()
            if SENSES.get(tokens.next) != sense or sense == "=":
                raise self._behind(
                    InputError(f"write row {name!r} as 'terms <= 3', or as '1 <= terms <= 3'")
                )
            tokens.take()
        _bound(row, sense, self._limit("a number; move the variables to the left side"))
        if tokens.next == "->":
            raise InputError("indicator rows are not supported; write a linear row instead")
        if not (tokens.on_new_line or tokens.at_label):
            raise InputError(
                f"{tokens.describe()} follows the right side of row {name!r}, which must be one "
                "number; move the variables to the left, and start each row on a new line"
            )
        self.draft.rows.append(row)

    def _sense(self, place: str) -> str:
        if self.tokens.next not in SENSES:
            raise self._behind(self._expected(f"<=, >= or = in {place}"))
        return SENSES[self.tokens.take()]

    def _sign(self) -> int:
        sign = 1
        while self.tokens.next in ("+", "-"):
            sign *= -1 if self.tokens.take() == "-" else 1
        return sign

    def _limit(self, what: str = "a number") -> Limit:
        sign, tokens = self._sign(), self.tokens
        if not tokens.at_number and tokens.next.lower() not in INFINITY:
            raise self._behind(InputError(f"found {tokens.describe()}, but expected {what}"))
        value = parse_limit(tokens.next)
        tokens.take()
        return sign * value

    def _sum(self, in_objective: bool = False, in_brackets: bool = False) -> ExactTerms:
        tokens = self.tokens
        terms: ExactTerms = {}
        more = bool(tokens.next) and tokens.next not in SENSES and tokens.next != "]"
        while more:
            sign = self._sign()
            if not in_brackets and tokens.skip("["):
                inner = self._sum(in_brackets=True)
                factor = sign * self._close_brackets(in_objective)
                for monomial, value in inner.items():
                    terms[monomial] = terms.get(monomial, 0) + factor * value
            else:
                value, factors = self._term()
                if in_brackets and len(factors) < 2:
                    raise self._behind(InputError("only products and squares go inside [ ]"))
                self.draft.add(terms, factors, value if sign > 0 else -value)
            more = tokens.next in ("+", "-")
        return terms

    def _close_brackets(self, in_objective: bool) -> Exact:
        tokens = self.tokens
        if not tokens.skip("]"):
            raise self._expected("+, - or ]")
        if not tokens.skip("/"):
            if in_objective:
                raise self._behind(
                    InputError("the objective's [ ] needs '/ 2' after it, and its terms doubled")
                )
            return 1
        if not tokens.at_number or parse_number(tokens.next) != 2:
            raise self._expected("2 after '] /'")
        tokens.take()
        return Fraction(1, 2)

    def _term(self) -> tuple[Exact, list[int]]:
        tokens = self.tokens
        value: Exact = 1
        if tokens.at_number:
            value = parse_number(tokens.next)
            tokens.take()
            if not tokens.skip("*") and not tokens.at_name:
                return value, []
        factors = self._factor()
        while tokens.skip("*"):
            factors += self._factor()
        return value, factors

    def _factor(self) -> list[int]:
        index, tokens = self._variable(), self.tokens
        if not tokens.skip("^"):
            return [index]
        power = parse_number(tokens.next) if tokens.at_number else 0
        if not isinstance(power, int) or not 1 <= power <= _MAX_POWER:
            raise self._expected(f"a whole power from 1 to {_MAX_POWER}")
        tokens.take()
        return [index] * power

    def _variable(self) -> int:
        if not self.tokens.at_name:
            raise self._expected("a variable")
        index = self.draft.index(self.tokens.next)
        self.tokens.take()
        return index

    def _declarations(self) -> None:
        tokens = self.tokens
        section = tokens.heading
        if section is None:
            raise InputError("the file stops without End; if it is not cut short, add that line")
        if section in ("Minimize", "Maximize", "Subject To", "Lazy Constraints"):
            raise InputError(
                f"{section} is repeated or out of order; the objective comes first, then Subject "
                "To, then Bounds, General and Binary"
            )
        tokens.take()
        while tokens.next:
            if section == "Bounds":
                self._variable_bound()
            elif section in ("General", "Binary"):
                line, index = tokens.line, self._declared_variable()
                self.draft.variables[index].integer = True
                if section == "Binary":
                    self._binary_lines[index] = line
            else:
                raise InputError(f"{section} is not supported; use integer variables and rows")

    def _declared_variable(self) -> int:
        tokens = self.tokens
        is_new = tokens.next not in self.draft.indices
        if is_new and tokens.alone_on_line and (near := _near_heading(tokens.next)):
            raise InputError(
                f"{quoted(tokens.next)} is neither a heading nor a variable in use; "
                f"did you mean {near}?"
            )
        line, index = tokens.line, self._variable()
        if is_new:
            self._bound_only_lines[index] = line
        return index

    def _variable_bound(self) -> None:
        tokens = self.tokens
        stated = []
        if not tokens.at_name or tokens.next.lower() in INFINITY:
            value = self._limit("a bound such as 0 <= x <= 5")
            stated.append((_MIRRORED[self._sense("a bound")], value))
        variable = self.draft.variables[self._declared_variable()]
        if not stated and tokens.next.lower() == "free":
            tokens.take()
            stated = [(">", -math.inf), ("<", math.inf)]
        elif not stated or tokens.next in SENSES:
            stated.append((self._sense(f"the bound of {variable.name!r}"), self._limit()))
        if len(stated) == 2 and {sense for sense, _ in stated} != {"<", ">"}:
            raise self._behind(InputError(f"write the bounds as 0 <= {variable.name} <= 5"))
        if tokens.next in ("+", "-") and not tokens.on_new_line:
            raise InputError("a bound takes one variable and plain numbers; make this a row")
        for sense, value in stated:
            variable.lower = variable.lower if sense == "<" else value
            variable.upper = variable.upper if sense == ">" else value

    def _settle_types(self) -> None:
        for index, line in self._bound_only_lines.items():
            variable, self.blamed = self.draft.variables[index], line
            if not variable.integer:
                raise InputError(
                    f"{variable.name!r} has a bound but occurs nowhere else; correct or remove it"
                )
        for index, line in self._binary_lines.items():
            variable, self.blamed = self.draft.variables[index], line
            lower, upper = variable.bounds
            # Solvers disagree on which of the two wins.
            if -math.inf < lower < 0 or 1 < upper < math.inf:
                raise InputError(
                    f"{variable.name!r} is Binary, but its bounds reach beyond 0 and 1; remove "
                    "them, or list it under General"
                )
            variable.lower, variable.upper = max(lower, 0), min(upper, 1)


def _bound(row: DraftRow, sense: str, value: Limit) -> None:
    row.lower = row.lower if sense == "<" else value
    row.upper = row.upper if sense == ">" else value


def _near_heading(word: str) -> str | None:
    """The heading that a word may be a slip for. Short words are too often names."""
    spellings = [spelling for spelling in SECTION_OF if len(spelling) > 4]
    near = word.isalpha() and get_close_matches(word[:30].lower(), spellings, n=1, cutoff=0.75)
    return SECTION_OF[near[0]] if near else None
