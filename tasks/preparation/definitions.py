"""Continuous variables that the others determine: slacks, constants and defined sums."""

from collections import defaultdict, deque
from dataclasses import replace
from fractions import Fraction

from .. import clock
from ..errors import InfeasibleError
from ..model.formulas import substituted
from ..model.limits import check_terms
from ..model.numbers import Exact, exact, simplest
from ..model.program import Model, Monomial, Number, Polynomial, Row, Variable
from ..model.term_arrays import variables_in
from .wording import listed


def eliminate_defined(model: Model) -> Model:
    """The same model without the continuous variables that have a formula in the others."""
    work = _Elimination(model)
    work.run()
    if not work.formulas:
        return model
    parts = [model.objective, *(row.terms for row in model.rows)]
    used = set().union(*map(variables_in, parts))
    kinds = {
        "continuous, but determined by the rest of the model, and so given no bits": [
            k for k in work.formulas if k in used and not is_fixed(model.variables[k])
        ],
        "neither in a row nor in the objective, and so ignored": work.formulas.keys() - used,
    }
    notes = [
        f"{kind}: {listed(repr(model.variables[k].name) for k in sorted(indices))}"
        for kind, indices in kinds.items()
        if indices
    ]
    # A formula may use variables that were taken out after it.
    resolved: dict[int, Polynomial] = {}
    for index, formula in reversed(work.formulas.items()):
        resolved[index] = _simplified(substituted(formula, resolved))
    return replace(
        model,
        variables=tuple(
            Variable(v.name, 0, 0) if k in resolved else v for k, v in enumerate(model.variables)
        ),
        objective=rewritten(model.objective, resolved),
        rows=tuple(filter(_matters, work.rows)),
        formulas={**model.formulas, **dict(sorted(resolved.items()))},
        notes=(*model.notes, *notes),
    )


def is_fixed(variable: Variable) -> bool:
    return variable.lower is not None and variable.lower == variable.upper


def rewritten(terms: Polynomial, formulas: dict[int, Polynomial]) -> Polynomial:
    if formulas.keys().isdisjoint(variables_in(terms)):
        return terms
    return _simplified(substituted(terms, formulas))


class _Elimination:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.rows = list(model.rows)
        self.formulas: dict[int, Polynomial] = {}
        self._loose = {k for k, v in enumerate(model.variables) if not v.integer}
        self._rows_of: dict[int, set[int]] = defaultdict(set)
        self._in_products = {k for m in model.objective if len(m) > 1 for k in m}
        self._terms = 0
        for number, row in enumerate(self.rows):
            for index in self._loose_in(row):
                self._rows_of[index].add(number)

    def run(self) -> None:
        for index in sorted(self._loose):
            variable = self._model.variables[index]
            if variable.lower is not None and variable.upper is not None:
                if exact(variable.lower) > exact(variable.upper):
                    raise InfeasibleError(
                        f"the model is infeasible: the bounds {variable.lower} and "
                        f"{variable.upper} of {variable.name!r} cross; correct them"
                    )
                if variable.lower == variable.upper:
                    self._replace(index, {(): variable.lower})
        # Equalities with one unknown go first: solving for a slack would turn them into ranges.
        for slacks in (False, True):
            waiting = deque(range(len(self.rows)))
            while waiting:
                clock.check("taking out continuous variables")
                waiting += self._solve(waiting.popleft(), slacks)
        self._settle_unused()

    def _loose_in(self, row: Row) -> list[int]:
        used = {k for monomial, value in row.terms.items() if value for k in monomial}
        return sorted(used & self._loose)

    def _solve(self, number: int, slacks: bool) -> list[int]:
        """Solve a row for a variable, whose bounds it then holds. Returns the changed rows."""
        row = self.rows[number]
        if row.upper is None or row.lower != row.upper or max(map(len, row.terms), default=0) > 1:
            return []
        unknown = self._loose_in(row)
        if len(unknown) > 1:
            unknown = [k for k in unknown if slacks and len(self._rows_of[k]) == 1]
            unknown = [k for k in unknown if k not in self._in_products]
            unknown.sort(key=lambda k: bool(self._model.objective.get((k,))))
        if not unknown:
            return []
        index = unknown[0]
        variable, factor = self._model.variables[index], Fraction(exact(row.terms[(index,)]))
        rest = {m: exact(value) for m, value in row.terms.items() if m != (index,) and value}
        side = exact(row.upper) - rest.pop((), 0)
        ends = [
            None if end is None else simplest(side - factor * exact(end))
            for end in (variable.lower, variable.upper)
        ]
        self.rows[number] = Row(row.name, _simplified(rest), *(ends[::-1] if factor > 0 else ends))
        self._rows_of[index].remove(number)
        formula = {(): side / factor} | {m: -value / factor for m, value in rest.items()}
        return self._replace(index, formula)

    def _replace(self, index: int, formula: Polynomial) -> list[int]:
        self.formulas[index] = formula
        self._loose.remove(index)
        changed = sorted(self._rows_of.pop(index, ()))
        for number in changed:
            row = self.rows[number]
            self.rows[number] = replace(row, terms=rewritten(row.terms, {index: formula}))
            self._terms += len(formula)
            check_terms(self._terms, f"row {row.name!r}")
        return changed

    def _settle_unused(self) -> None:
        """A variable in no row goes to the bound that the objective favours, or else near 0."""
        sign = 1 if self._model.sense == "min" else -1
        objective = self._model.objective
        in_formulas = {k for formula in self.formulas.values() for m in formula for k in m}
        for index in sorted(self._loose - self._in_products - in_formulas):
            if self._rows_of[index]:
                continue
            variable, cost = self._model.variables[index], sign * objective.get((index,), 0)
            value = variable.lower if cost > 0 else variable.upper
            if not cost:
                value = max(variable.lower or 0, 0)
                value = value if variable.upper is None else min(value, variable.upper)
            if value is not None:
                self._replace(index, {(): value})


def _matters(row: Row) -> bool:
    """Whether some point may break the row."""
    if any(row.terms):
        return row.lower is not None or row.upper is not None
    value = exact(row.terms.get((), 0))
    return (row.lower is not None and value < exact(row.lower)) or (
        row.upper is not None and value > exact(row.upper)
    )


def _simplified(terms: dict[Monomial, Exact]) -> dict[Monomial, Number]:
    return {monomial: simplest(value) for monomial, value in terms.items()}
