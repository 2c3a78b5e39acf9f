"""The current plan, what each QUBO claims and cost, and scores at any size."""

from importlib import import_module
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# The released views, to which this revision appends.
FIRST = import_module("bigm.migrations.versions.0001_results")

COLUMNS: dict[str, dict[str, Any]] = {
    "formulations": {
        "tolerance": sa.Double(),
        "largest_coefficient": sa.Double(),
        "qubo_bits": sa.Integer(),
        "proof": sa.Text(),
    },
    "methods": {
        "proven": sa.Boolean(),
        "comparable": sa.Boolean(),
        "needs_point": sa.Boolean(),
        "repeat": sa.Integer(),
    },
    "solver_runs": {"shots_to_best": sa.Double(), "formulation_key": FIRST.KEY},
    "members": {"best_known": sa.Double()},
    "campaigns": {"invocation": sa.Text()},
}


def of_best_known(column: str) -> str:
    """From the lowest value known for the instance. Within rounding, the earlier origin wins."""
    return f"""(SELECT {column} FROM (
        SELECT CASE WHEN sense = 'max' THEN -m.best_known ELSE m.best_known END AS value,
            0 AS place, 'table' AS origin FROM instances WHERE key = m.instance_key
        UNION ALL SELECT optimum, 1, 'optimum' FROM spectra WHERE instance_key = m.instance_key
        UNION ALL SELECT value, CASE WHEN optimal THEN 1 ELSE 3 END,
            CASE WHEN optimal THEN 'optimum' ELSE 'incumbent' END
            FROM incumbents WHERE instance_key = m.instance_key AND point IS NOT NULL
        UNION ALL SELECT best_value, 2, 'run' FROM solver_runs WHERE instance_key = m.instance_key
    ) k WHERE k.value IS NOT NULL ORDER BY k.value + k.place * {rounding("k.value")} LIMIT 1)"""


def rounding(value: str) -> str:
    return f"1e-12 * (abs({value}) + 1e-3)"


REACHED = f"r.best_value <= k.value + 3 * {rounding('k.value')}"
EXCESS = f"CASE WHEN {REACHED} THEN 0 ELSE (r.best_value - k.value) / NULLIF(abs(k.value), 0) END"
SHOTS_TO_TARGET = of_best_known(f"CASE WHEN {REACHED} THEN r.shots_to_best END")


def appended(place: str, recipe: str) -> str:
    """``place`` is the member's position or rank, and ``recipe`` the formulation's method."""
    return f"""(s.active AND m.active AND NOT {FIRST.REPLACED}
        AND COALESCE({place} < s.reach, FALSE)) AS in_plan,
    {recipe}.parameters AS recipe_parameters, {recipe}.comparable,
    f.largest_coefficient, f.tolerance, COALESCE(f.qubo_bits, c.n) AS qubo_bits, f.proof,
    f.seconds + CASE WHEN {recipe}.needs_point THEN u.seconds ELSE 0 END
        + COALESCE(b.seconds, 0) AS qubo_seconds,
    {of_best_known("k.value")} AS best_known, {of_best_known("k.origin")} AS best_known_source"""


RESULT_COLUMNS = appended("m.position", "a")
RESULT_ROWS = f"""{FIRST.RESULT_ROWS}
    LEFT JOIN bounds b ON b.instance_key = m.instance_key AND b.method_key = a.bound_key"""

RUN_COLUMNS = f"""{appended("CASE WHEN s.selection = 'all' THEN m.position ELSE p.rank END", "q")},
    f.guaranteed, a.repeat, {of_best_known(EXCESS)} AS excess,
    {SHOTS_TO_TARGET} * r.shot_duration AS time_to_target,
    {SHOTS_TO_TARGET} * r.seconds / r.shots AS seconds_to_target,
    r.formulation_key IS NOT NULL AS kept_qubo"""
RUN_ROWS = FIRST.RUN_ROWS.replace(
    "WHERE CASE",
    """LEFT JOIN methods q ON q.key = a.formulation_key
    LEFT JOIN incumbents u ON u.instance_key = m.instance_key AND u.method_key = q.incumbent_key
    LEFT JOIN bounds b ON b.instance_key = m.instance_key AND b.method_key = q.bound_key
    WHERE CASE""",
)


def with_kept_qubo(view: str) -> str:
    """A paid run may have been of another QUBO than its method's."""
    return view.replace("a.formulation_key", "COALESCE(r.formulation_key, a.formulation_key)")


VIEWS = {
    "results": f"""{FIRST.RESULT_COLUMNS}, {RESULT_COLUMNS} {RESULT_ROWS}
        WHERE NOT {FIRST.REPLACED}""",
    "all_results": f"""{FIRST.RESULT_COLUMNS}, {FIRST.REPLACED} AS superseded, {RESULT_COLUMNS}
        {RESULT_ROWS}""",
    "runs": with_kept_qubo(
        f"{FIRST.RUN_COLUMNS}, {RUN_COLUMNS} {RUN_ROWS} AND NOT {FIRST.DROPPED}"
    ),
    "all_runs": with_kept_qubo(
        f"{FIRST.RUN_COLUMNS}, {FIRST.DROPPED} AS superseded, {RUN_COLUMNS} {RUN_ROWS}"
    ),
}


def upgrade() -> None:
    for table, columns in COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind, nullable=True))
    op.execute(
        "UPDATE methods SET proven = name NOT IN ('fixed', 'search'), needs_point = TRUE,"
        " comparable = name NOT IN ('shaped', 'shaped-dense') WHERE kind = 'formulation'"
    )
    op.execute("UPDATE methods SET repeat = 0 WHERE kind = 'run'")
    for name, query in VIEWS.items():
        # On PostgreSQL, a user's own views and grants may rest on ours.
        if op.get_bind().dialect.name == "postgresql":
            op.execute(f"CREATE OR REPLACE VIEW {name} AS SELECT {query}")
        else:
            op.execute(f"DROP VIEW {name}")
            op.execute(f"CREATE VIEW {name} AS SELECT {query}")


def downgrade() -> None:
    for name in VIEWS:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS SELECT {FIRST.VIEWS[name]}")
    for table, columns in COLUMNS.items():
        for name in columns:
            op.execute(f"ALTER TABLE {table} DROP COLUMN {name}")
