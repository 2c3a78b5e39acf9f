"""The private tables. Users read the views, which the migrations define.

Every key is derived from content, so equal work has equal keys in every database. A result's key
is the pair of its instance's key and its method's key.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKeyConstraint,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from .columns import Key, reference, required
from .columns import metadata as metadata
from .job_tables import ionq_jobs as ionq_jobs


def _provenance() -> list[Column[Any]]:
    return [
        reference("session_key", "sessions.key"),
        required("host", Text),
        required("seconds", Double),
    ]


def _result_key() -> list[Column[Any]]:
    return [
        reference("instance_key", "instances.key", primary_key=True),
        reference("method_key", "methods.key", primary_key=True),
    ]


def _clustered(name: str, *columns: Any) -> Table:
    """A table of short rows, which SQLite stores in the order of its key."""
    return Table(name, metadata, *columns, sqlite_with_rowid=False)


# `invocation` is JSON: what the file's meaning depended on, such as its folder. A campaign with no
# cells was deleted, and stays for the sessions and paid jobs that name it.
campaigns = Table(
    "campaigns",
    metadata,
    Column("name", Key, primary_key=True),
    required("spec", Text),
    required("updated_at", DateTime(timezone=True)),
    Column("invocation", Text),
)

# One `bigm run` that had work to do.
sessions = Table(
    "sessions",
    metadata,
    Column("key", Key, primary_key=True),
    reference("campaign", "campaigns.name", index=True),
    required("spec", Text),
    required("host", Text),
    required("versions", Text),
    required("started_at", DateTime(timezone=True)),
)

# An algorithm at one version, with its parameters and the methods behind its inputs.
methods = Table(
    "methods",
    metadata,
    Column("key", Key, primary_key=True),
    required("kind", Text),
    required("name", Text),
    required("version", Integer),
    required("parameters", Text),
    Column("time", Double),
    Column("dt", Double),
    reference("incumbent_key", "methods.key", nullable=True),
    reference("bound_key", "methods.key", nullable=True),
    reference("formulation_key", "methods.key", nullable=True),
    # A recipe's traits, since the database is read without the plug-ins.
    Column("proven", Boolean),
    Column("comparable", Boolean),
    Column("needs_point", Boolean),
    Column("repeat", Integer),
)

instances = _clustered(
    "instances",
    Column("key", Key, primary_key=True),
    required("n", Integer),
    required("n_constraints", Integer),
    required("sense", Text),
    *_provenance(),
)

# zlib-compressed JSON.
models = Table(
    "models",
    metadata,
    reference("instance_key", "instances.key", primary_key=True),
    required("model", LargeBinary),
)

incumbents = _clustered(
    "incumbents",
    *_result_key(),
    required("value", Double),
    Column("point", Text),
    required("source", Text),
    required("optimal", Boolean),
    required("timed_out", Boolean),
    *_provenance(),
)

bounds = _clustered(
    "bounds",
    *_result_key(),
    required("value", Double),
    required("engine", Text),
    required("timed_out", Boolean),
    *_provenance(),
)

formulations = _clustered(
    "formulations",
    *_result_key(),
    required("weight", Double),
    required("delta", Double),
    required("upper_bound", Double),
    Column("lower_bound", Double),
    required("guaranteed", Boolean),
    required("energy_floor", Double),
    required("energy_ceiling", Double),
    required("couplers", Integer),
    required("timed_out", Boolean),
    Column("fallback", Text),
    Column("note", Text),
    Column("solver_calls", Integer),
    Column("solver_calls_from_l1", Integer),
    Column("tolerance", Double),
    Column("largest_coefficient", Double),
    Column("qubo_bits", Integer),
    Column("proof", Text),
    *_provenance(),
)

# The bulky parts of bounds and formulations, apart so that statistics need not read them.
proofs = Table(
    "proofs", metadata, *_result_key(), Column("certificate", LargeBinary), Column("shape", Text)
)

spectra = _clustered(
    "spectra",
    *_result_key(),
    required("e0", Double),
    Column("e1", Double),
    required("e_max", Double),
    Column("gap", Double),
    required("optimum", Double),
    Column("runner_up", Double),
    required("worst", Double),
    Column("gap_constrained", Double),
    Column("margin", Double),
    required("exact", Boolean),
    *_provenance(),
)

solver_runs = _clustered(
    "solver_runs",
    *_result_key(),
    required("backend", Text),
    required("shots", BigInteger),
    Column("p_optimal", Double),
    required("p_feasible", Double),
    Column("approx_ratio", Double),
    Column("approx_ratio_random", Double),
    Column("best_value", Double),
    Column("shot_duration", Double),
    Column("time_to_solution", Double),
    Column("two_qubit_gates", BigInteger),
    Column("job_id", Text),
    # The shots that reach `best_value` 99 times in 100.
    Column("shots_to_best", Double),
    # The QUBO that a paid run really ran, where that is not its method's.
    Column("formulation_key", Key),
    *_provenance(),
)

shot_counts = Table("shot_counts", metadata, *_result_key(), required("counts", Text))

# No foreign key to the instance: making it may be what failed.
failures = Table(
    "failures",
    metadata,
    Column("instance_key", Key, primary_key=True),
    reference("method_key", "methods.key", primary_key=True),
    reference("session_key", "sessions.key", primary_key=True),
    required("stage", Text),
    required("message", Text),
    required("traceback", Text),
    required("host", Text),
    required("failed_at", DateTime(timezone=True)),
)

# A campaign's instances of one family, size and parameters. Those whose bits are yet to be
# counted are in a cell with no size. `parameters` holds them all; five also have columns, which
# the views promise.
cells = Table(
    "cells",
    metadata,
    Column("key", Key, primary_key=True),
    reference("campaign", "campaigns.name", index=True),
    required("family", Text),
    Column("n", Integer),
    Column("seed", BigInteger),
    Column("degree", Integer),
    Column("density", Double),
    Column("bits", Integer),
    Column("gamma", Double),
    Column("prices", Text),
    required("parameters", Text),
)

# `active`: the campaign file still asks for it. `superseded`: an edit put another in its place.
members = _clustered(
    "members",
    reference("cell_key", "cells.key", primary_key=True),
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    required("instance_key", Key),
    Column("source", Key),
    required("active", Boolean),
    required("superseded", Boolean),
    # From the user's table, in the model's own sense.
    Column("best_known", Double),
)

# A cell's members in the order of a selection. The rank is NULL once a member has dropped out.
picks = _clustered(
    "picks",
    Column("cell_key", Key, primary_key=True),
    Column("selection", Key, primary_key=True),
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("rank", BigInteger),
    ForeignKeyConstraint(["cell_key", "position"], ["members.cell_key", "members.position"]),
)

# A method that a campaign applies to a cell's members. It is done once `goal_key` has a result.
# The plan covers the positions or ranks below `reach`, which are `planned` instances; the views
# cover those below `extent`, the furthest that it ever reached. Steps in one `slot` supersede
# each other.
steps = Table(
    "steps",
    metadata,
    reference("cell_key", "cells.key", primary_key=True),
    reference("method_key", "methods.key", primary_key=True),
    Column("selection", Key, primary_key=True),
    required("slot", Key),
    Column("recipe", Text),
    reference("spectrum_key", "methods.key", nullable=True),
    required("goal_kind", Text),
    reference("goal_key", "methods.key"),
    required("reach", BigInteger),
    required("extent", BigInteger),
    required("planned", BigInteger),
    required("active", Boolean),
    required("superseded", Boolean),
)

RESULTS = {
    "instance": instances,
    "incumbent": incumbents,
    "bound": bounds,
    "formulation": formulations,
    "spectrum": spectra,
    "run": solver_runs,
}
WITH_SESSION = {table.name for table in [*RESULTS.values(), failures]}
