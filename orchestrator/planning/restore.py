"""Stored rows as the values that they were made from."""

import json
from dataclasses import dataclass

from ...db import records, results
from ...db.database import Database
from ...db.errors import DatabaseError
from ...tasks.model.encode import encode
from ...tasks.model.program import Model
from ...tasks.penalty.values import Bound
from ...tasks.qubo.value import Qubo
from ...tasks.solvers.solver import SOLVERS, Solver, Target
from .result_rows import from_row
from .sources import StoredModel


@dataclass(frozen=True)
class StoredQubo:
    target: Target
    bound: Bound | None

    def assembled(self) -> Qubo:
        target = self.target
        return Qubo.assemble(target.problem, target.incumbent, target.formulation, self.bound)


def stored_model(database: Database, instance_key: str) -> Model:
    packed = results.load_models(database, [instance_key])
    if not packed:
        raise DatabaseError(f"{instance_key} is planned, but not stored yet; see `bigm status`")
    return StoredModel(packed[instance_key]).model()


def stored_qubo(database: Database, instance_key: str, formulation_key: str) -> StoredQubo:
    method = records.method(database, formulation_key)
    keys = {kind: method[f"{kind}_key"] for kind in ("incumbent", "bound")}
    kinds = {key: kind for kind, key in (keys | {"formulation": formulation_key}).items() if key}
    rows = results.load_results(database, [instance_key], kinds)[instance_key]
    values = {kinds[key]: from_row(kinds[key], method["name"], row) for key, row in rows.items()}
    problem = encode(stored_model(database, instance_key))
    target = Target(problem, values["formulation"], values["incumbent"])
    return StoredQubo(target, values.get("bound"))


def stored_solver(database: Database, run_key: str) -> Solver:
    method = records.method(database, run_key)
    if not SOLVERS.is_built_in(method["name"]):
        raise DatabaseError(f"the solver {method['name']} is a plug-in, and stores only its shots")
    kind, settings = SOLVERS[method["name"]], json.loads(method["parameters"])
    return kind.model_validate({k: v for k, v in settings.items() if k in kind.model_fields})
