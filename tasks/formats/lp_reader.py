"""A strict reader of LP files, with exact decimals.

It is our own because highspy, PySCIPOpt and dimod each misread some files: see docs/models.md.
"""

import math
from difflib import get_close_matches
from fractions import Fraction

from ..errors import InputError, at
from ..model import limits
from ..model.numbers import Exact
from ..model.program import Model
from .completion import complete
from .long_sums import Sum
from .lp_tokens import SECTION_OF, SENSES, Tokens, is_number
from .numerals import INFINITY, Limit, parse_limit, parse_number, quoted
from .partial_model import ExactTerms, PartialModel, PartialRow, SpecialSet

_MAX_POWER = 64
# In tokens. Longer rows are read as long sums.
_SHORT_ROW = 400
_RIGHT_SIDE = "a number; move the variables to the left side"
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def parse_lp(text: str, name: str) -> Model:
    reader = _Reader(text)
    try:
        reader.read()
    except InputError as error:
        raise InputError(f"{name}, line {reader.blamed or reader.tokens.line}: {error}") from None
    with at(name):
        return complete(reader.model)


class _Reader:
    def __init__(self, text: str) -> None:
        self.model = PartialModel()
        self.tokens = Tokens(text, self.model)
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
                    if not self._short_row():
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
        self.model.sense = "max" if tokens.heading == "Maximize" else "min"
        tokens.take()
        if tokens.next.lower() == "multi" and not tokens.on_new_line:
            raise InputError("several objectives are not supported; combine them into one")
        if tokens.at_label:
            tokens.take()
        self.model.objective = self._sum(in_objective=True).compact()
        if tokens.next:
            raise self._expected("+, - or Subject To")

    def _short_row(self) -> bool:
        """Take a labelled linear row that fills its line, in a fifth of the time, if one comes."""
        tokens, model = self.tokens, self.model
        words = tokens.rest_of_line()
        if not 3 <= len(words) < _SHORT_ROW or not tokens.at_label:
            return False
        end = 2 if words[1] in ("+", "-") else 1
        if words[end] not in SENSES or not is_number(words[0]):
            return False
        terms: ExactTerms = {}
        try:
            side = parse_limit(words[0])
            k = len(words) - 1
            while k > end:
                sign = words[k]
                if sign in ("+", "-"):
                    k -= 1
                elif terms:
                    return False
                value: Exact = 1
                if words[k] not in model.indices:
                    value, k = parse_number(words[k]), k - 1
                if (index := model.indices.get(words[k])) is None or (index,) in terms:
                    return False
                terms[(index,)] = -value if sign == "-" else value
                k -= 1
        except InputError:
            return False
        if not terms or model.term_count + len(terms) > limits.MAX_TERMS:
            return False
        row = PartialRow(tokens.next[:-1].rstrip(), terms)
        row.bound(SENSES[words[end]], -side if words[1] == "-" else side)
        tokens.skip_line()
        model.term_count += len(terms)
        self._end_row(row)
        return True

    def _row(self, general: bool = False) -> None:
        tokens = self.tokens
        name = tokens.take()[:-1].rstrip() if tokens.at_label else f"R{len(self.model.rows) + 1}"
        row = PartialRow(name, self._sum().as_dict())
        sense = self._sense(f"row {name!r}")
        if not any(row.terms) and row.terms and not tokens.line_ends_in_number:
            row.bound(_MIRRORED[sense], row.terms[()])
            row.terms = self._sum().as_dict()
            if SENSES.get(tokens.next) != sense or sense == "=":
                raise self._behind(
                    InputError(f"write row {name!r} as 'terms <= 3', or as '1 <= terms <= 3'")
                )
            tokens.take()
        if general and not (tokens.at_number and tokens.peek(1) == "->"):
            raise self._behind(
                InputError("of the General Constraints, only indicators are read; write rows")
            )
        row.bound(sense, self._limit(_RIGHT_SIDE))
        self._end_row(row)

    def _end_row(self, row: PartialRow) -> None:
        tokens, name = self.tokens, row.name
        if tokens.next == "->" or (tokens.next == "<" and tokens.peek(1) == "->"):
            row = self._indicator(row)
        if not (tokens.on_new_line or tokens.at_label):
            raise InputError(
                f"{tokens.describe()} follows the right side of row {name!r}, which must be one "
                "number; move the variables to the left, and start each row on a new line"
            )
        self.model.rows.append(row)

    def _indicator(self, condition: PartialRow) -> PartialRow:
        """The row after the arrow of ``b = 1 -> x + y <= 1``."""
        monomial = next(iter(condition.terms), ())
        plain = len(monomial) == 1 and condition.terms == {monomial: 1}
        if not plain or condition.lower != condition.upper or condition.lower not in (0, 1):
            raise InputError("before an arrow comes a binary and its value, as in b = 1 ->")
        both_ways = self.tokens.skip("<")
        self.tokens.take()
        row = PartialRow(condition.name, self._sum().as_dict(), both_ways=both_ways)
        row.condition = monomial[0], int(condition.lower)
        row.bound(self._sense(f"row {row.name!r}"), self._limit(_RIGHT_SIDE))
        return row

    def _special_set(self) -> None:
        """``name: S1:: x:1 y:2``, where the name may be missing."""
        tokens, sets = self.tokens, self.model.sets
        word = self._word_and_colon()
        if tokens.skip(":"):
            name = f"SOS{len(sets) + 1}"
        elif sets and (tokens.at_number or tokens.next in ("+", "-")):
            weight = self._limit()
            if word not in self.model.indices or isinstance(weight, float):
                raise self._behind(
                    InputError(f"{quoted(word)} needs to be a variable in use, with a weight")
                )
            sets[-1].add(self.model.indices[word], word, weight)
            return
        else:
            name, word = word, self._word_and_colon()
            word = word if tokens.skip(":") else ""
        if word.upper() not in ("S1", "S2"):
            raise self._behind(InputError("write a set as name: S1:: x:1 y:2"))
        sets.append(SpecialSet(name, int(word[1])))

    def _word_and_colon(self) -> str:
        tokens = self.tokens
        if tokens.at_label:
            return tokens.take()[:-1].rstrip()
        if not tokens.at_name or tokens.peek(1) != ":":
            raise self._expected("a set such as name: S1:: x:1 y:2")
        word = tokens.take()
        tokens.take()
        return word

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

    def _sum(self, in_objective: bool = False, in_brackets: bool = False) -> Sum:
        tokens, total = self.tokens, Sum()
        more = bool(tokens.next) and tokens.next not in SENSES and tokens.next != "]"
        while more:
            sign = self._sign()
            if not in_brackets and tokens.skip("["):
                inner = self._sum(in_brackets=True)
                total.add(inner, sign * self._close_brackets(in_objective))
            else:
                value, factors = self._term()
                if in_brackets and len(factors) < 2:
                    raise self._behind(InputError("only products and squares go inside [ ]"))
                self.model.add(total.terms, factors, value if sign > 0 else -value)
            total.read_ahead(tokens, self.model, in_brackets)
            more = tokens.next in ("+", "-")
        return total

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
        index = self.model.index(self.tokens.next)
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
                self.model.variables[index].integer = True
                if section == "Binary":
                    self._binary_lines[index] = line
            elif section == "SOS":
                self._special_set()
            elif section == "General Constraints":
                self._row(general=True)
            else:
                raise InputError(f"{section} is not supported; use integer variables and rows")

    def _declared_variable(self) -> int:
        tokens = self.tokens
        is_new = tokens.next not in self.model.indices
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
        variable = self.model.variables[self._declared_variable()]
        if not stated and tokens.next.lower() == "free":
            tokens.take()
            stated = [(">", -math.inf), ("<", math.inf)]
        elif not stated or tokens.next in SENSES:
            stated.append((self._sense(f"the bound of {variable.name!r}"), self._limit()))
        if len(stated) == 2 and {sense for sense, _ in stated} != {"<", ">"}:
            raise self._behind(InputError(f"write the bounds as 0 <= {variable.name} <= 5"))
        if tokens.next in ("+", "-") and not tokens.on_new_line and not self._at_signed_bound():
            raise InputError("a bound takes one variable and plain numbers; make this a row")
        for sense, value in stated:
            variable.lower = variable.lower if sense == "<" else value
            variable.upper = variable.upper if sense == ">" else value

    def _at_signed_bound(self) -> bool:
        """Whether a bound such as ``-1 <= y`` comes next on this line."""
        number, sense, name = map(self.tokens.peek, (1, 2, 3))
        is_number = number[:1] in tuple("0123456789.") or number.lower() in INFINITY
        return is_number and sense in SENSES and name[:1] not in "0123456789.+-"

    def _settle_types(self) -> None:
        unused = {self.model.variables[index].name for index in self._bound_only_lines}
        in_use = {name.lower(): name for name in self.model.indices if name not in unused}
        for index, line in self._bound_only_lines.items():
            variable, self.blamed = self.model.variables[index], line
            if not variable.integer and (meant := in_use.get(variable.name.lower())):
                raise InputError(
                    f"{variable.name!r} has a bound but occurs nowhere else; did you mean "
                    f"{meant!r}? Correct or remove it"
                )
        for index, line in self._binary_lines.items():
            variable, self.blamed = self.model.variables[index], line
            lower, upper = variable.bounds
            # Solvers disagree on which of the two wins.
            if -math.inf < lower < 0 or 1 < upper < math.inf:
                raise InputError(
                    f"{variable.name!r} is Binary, but its bounds reach beyond 0 and 1; remove "
                    "them, or list it under General"
                )
            variable.lower, variable.upper = max(lower, 0), min(upper, 1)


def _near_heading(word: str) -> str | None:
    """The heading that a word may be a slip for. Short words are too often names."""
    spellings = [spelling for spelling in SECTION_OF if len(spelling) > 4]
    near = word.isalpha() and get_close_matches(word[:30].lower(), spellings, n=1, cutoff=0.75)
    return SECTION_OF[near[0]] if near else None
