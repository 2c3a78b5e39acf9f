"""Campaigns, their results, and the public views."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

INSTANCE_COLUMNS = """
    c.campaign, m.instance_key AS instance_id, c.family, m.source, c.n, m.position, c.seed,
    c.degree, c.density, c.bits, c.gamma, c.prices, c.parameters, c.key AS cell_id, s.recipe"""

RESULT_COLUMNS = f"""{INSTANCE_COLUMNS}, i.n_constraints, i.sense,
    f.delta, f.weight, f.upper_bound, f.lower_bound,
    u.source AS incumbent, u.optimal AS incumbent_optimal,
    COALESCE(g.optimum, CASE WHEN u.optimal THEN u.value END) AS optimum, g.runner_up, g.worst,
    g.e0, g.e1, g.e_max, g.gap, g.gap_constrained, g.margin, g.exact,
    f.guaranteed, f.energy_ceiling - f.energy_floor AS width, f.couplers, f.timed_out,
    f.fallback, f.note, f.solver_calls, f.solver_calls_from_l1,
    s.method_key AS formulation_id, f.seconds, f.host"""

RESULT_ROWS = """
    FROM cells c
    JOIN steps s ON s.cell_key = c.key AND s.goal_kind IN ('formulation', 'spectrum')
    JOIN methods a ON a.key = s.method_key
    JOIN members m ON m.cell_key = s.cell_key AND m.position < s.extent
    JOIN formulations f ON f.instance_key = m.instance_key AND f.method_key = s.method_key
    LEFT JOIN spectra g ON g.instance_key = m.instance_key AND g.method_key = s.spectrum_key
    LEFT JOIN incumbents u ON u.instance_key = m.instance_key AND u.method_key = a.incumbent_key
    LEFT JOIN instances i ON i.key = m.instance_key"""

RUN_COLUMNS = f"""{INSTANCE_COLUMNS}, f.delta, f.weight,
    a.name AS solver, a.parameters AS solver_parameters, a.time, a.dt, s.selection,
    r.backend, r.shots, r.p_optimal, r.p_feasible, r.approx_ratio, r.approx_ratio_random,
    r.best_value, r.time_to_solution, r.two_qubit_gates, r.job_id, f.timed_out,
    a.formulation_key AS formulation_id, s.method_key AS run_id, r.seconds, r.host"""

RUN_ROWS = """
    FROM cells c
    JOIN steps s ON s.cell_key = c.key AND s.goal_kind = 'run'
    JOIN methods a ON a.key = s.method_key
    JOIN members m ON m.cell_key = s.cell_key
    JOIN solver_runs r ON r.instance_key = m.instance_key AND r.method_key = s.method_key
    LEFT JOIN picks p
        ON p.cell_key = s.cell_key AND p.selection = s.selection AND p.position = m.position
    LEFT JOIN formulations f
        ON f.instance_key = m.instance_key AND f.method_key = a.formulation_key
    WHERE CASE WHEN s.selection = 'all' THEN m.position < s.extent
        ELSE p.position IS NOT NULL AND COALESCE(p.rank, 0) < s.extent END"""

REPLACED = "(s.superseded OR m.superseded)"
DROPPED = f"({REPLACED} OR (s.selection <> 'all' AND p.rank IS NULL))"

VIEWS = {
    "results": f"{RESULT_COLUMNS} {RESULT_ROWS} WHERE NOT {REPLACED}",
    "all_results": f"{RESULT_COLUMNS}, {REPLACED} AS superseded {RESULT_ROWS}",
    "runs": f"{RUN_COLUMNS} {RUN_ROWS} AND NOT {DROPPED}",
    "all_runs": f"{RUN_COLUMNS}, {DROPPED} AS superseded {RUN_ROWS}",
    "histograms": "instance_key AS instance_id, method_key AS run_id, counts FROM shot_counts",
}


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("name", KEY, nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_campaigns")),
    )
    op.create_table(
        "methods",
        sa.Column("key", KEY, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("parameters", sa.Text(), nullable=False),
        sa.Column("time", sa.Double(), nullable=True),
        sa.Column("dt", sa.Double(), nullable=True),
        sa.Column("incumbent_key", KEY, nullable=True),
        sa.Column("bound_key", KEY, nullable=True),
        sa.Column("formulation_key", KEY, nullable=True),
        sa.ForeignKeyConstraint(["bound_key"], ["methods.key"], name=op.f("fk_methods_bound_key")),
        sa.ForeignKeyConstraint(
            ["formulation_key"], ["methods.key"], name=op.f("fk_methods_formulation_key")
        ),
        sa.ForeignKeyConstraint(
            ["incumbent_key"], ["methods.key"], name=op.f("fk_methods_incumbent_key")
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_methods")),
    )
    op.create_table(
        "cells",
        sa.Column("key", KEY, nullable=False),
        sa.Column("campaign", KEY, nullable=False),
        sa.Column("family", sa.Text(), nullable=False),
        sa.Column("n", sa.Integer(), nullable=True),
        sa.Column("seed", sa.BigInteger(), nullable=True),
        sa.Column("degree", sa.Integer(), nullable=True),
        sa.Column("density", sa.Double(), nullable=True),
        sa.Column("bits", sa.Integer(), nullable=True),
        sa.Column("gamma", sa.Double(), nullable=True),
        sa.Column("prices", sa.Text(), nullable=True),
        sa.Column("parameters", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["campaign"], ["campaigns.name"], name=op.f("fk_cells_campaign")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_cells")),
    )
    op.create_index(op.f("ix_cells_campaign"), "cells", ["campaign"], unique=False)
    op.create_table(
        "sessions",
        sa.Column("key", KEY, nullable=False),
        sa.Column("campaign", KEY, nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("versions", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign"], ["campaigns.name"], name=op.f("fk_sessions_campaign")
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_sessions")),
    )
    op.create_index(op.f("ix_sessions_campaign"), "sessions", ["campaign"], unique=False)
    op.create_table(
        "failures",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("traceback", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("failed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_failures_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_failures_session_key")
        ),
        sa.PrimaryKeyConstraint(
            "instance_key", "method_key", "session_key", name=op.f("pk_failures")
        ),
    )
    op.create_table(
        "instances",
        sa.Column("key", KEY, nullable=False),
        sa.Column("n", sa.Integer(), nullable=False),
        sa.Column("n_constraints", sa.Integer(), nullable=False),
        sa.Column("sense", sa.Text(), nullable=False),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_instances_session_key")
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_instances")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "members",
        sa.Column("cell_key", KEY, nullable=False),
        sa.Column("position", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("source", KEY, nullable=True),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("superseded", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], name=op.f("fk_members_cell_key")),
        sa.PrimaryKeyConstraint("cell_key", "position", name=op.f("pk_members")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "steps",
        sa.Column("cell_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("selection", KEY, nullable=False),
        sa.Column("slot", KEY, nullable=False),
        sa.Column("recipe", sa.Text(), nullable=True),
        sa.Column("spectrum_key", KEY, nullable=True),
        sa.Column("goal_kind", sa.Text(), nullable=False),
        sa.Column("goal_key", KEY, nullable=False),
        sa.Column("reach", sa.BigInteger(), nullable=False),
        sa.Column("extent", sa.BigInteger(), nullable=False),
        sa.Column("planned", sa.BigInteger(), nullable=False),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("superseded", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], name=op.f("fk_steps_cell_key")),
        sa.ForeignKeyConstraint(["goal_key"], ["methods.key"], name=op.f("fk_steps_goal_key")),
        sa.ForeignKeyConstraint(["method_key"], ["methods.key"], name=op.f("fk_steps_method_key")),
        sa.ForeignKeyConstraint(
            ["spectrum_key"], ["methods.key"], name=op.f("fk_steps_spectrum_key")
        ),
        sa.PrimaryKeyConstraint("cell_key", "method_key", "selection", name=op.f("pk_steps")),
    )
    op.create_table(
        "bounds",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("engine", sa.Text(), nullable=False),
        sa.Column("timed_out", sa.Boolean(), nullable=False),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_bounds_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_bounds_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_bounds_session_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_bounds")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "formulations",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.Column("delta", sa.Double(), nullable=False),
        sa.Column("upper_bound", sa.Double(), nullable=False),
        sa.Column("lower_bound", sa.Double(), nullable=True),
        sa.Column("guaranteed", sa.Boolean(), nullable=False),
        sa.Column("energy_floor", sa.Double(), nullable=False),
        sa.Column("energy_ceiling", sa.Double(), nullable=False),
        sa.Column("couplers", sa.Integer(), nullable=False),
        sa.Column("timed_out", sa.Boolean(), nullable=False),
        sa.Column("fallback", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("solver_calls", sa.Integer(), nullable=True),
        sa.Column("solver_calls_from_l1", sa.Integer(), nullable=True),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_formulations_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_formulations_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_formulations_session_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_formulations")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "incumbents",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("point", sa.Text(), nullable=True),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("optimal", sa.Boolean(), nullable=False),
        sa.Column("timed_out", sa.Boolean(), nullable=False),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_incumbents_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_incumbents_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_incumbents_session_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_incumbents")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "models",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("model", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_models_instance_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", name=op.f("pk_models")),
    )
    op.create_table(
        "picks",
        sa.Column("cell_key", KEY, nullable=False),
        sa.Column("selection", KEY, nullable=False),
        sa.Column("position", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("rank", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(
            ["cell_key", "position"],
            ["members.cell_key", "members.position"],
            name=op.f("fk_picks_cell_key"),
        ),
        sa.PrimaryKeyConstraint("cell_key", "selection", "position", name=op.f("pk_picks")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "proofs",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("certificate", sa.LargeBinary(), nullable=True),
        sa.Column("shape", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_proofs_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_proofs_method_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_proofs")),
    )
    op.create_table(
        "shot_counts",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("counts", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_shot_counts_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_shot_counts_method_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_shot_counts")),
    )
    op.create_table(
        "solver_runs",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("backend", sa.Text(), nullable=False),
        sa.Column("shots", sa.BigInteger(), nullable=False),
        sa.Column("p_optimal", sa.Double(), nullable=True),
        sa.Column("p_feasible", sa.Double(), nullable=False),
        sa.Column("approx_ratio", sa.Double(), nullable=True),
        sa.Column("approx_ratio_random", sa.Double(), nullable=True),
        sa.Column("best_value", sa.Double(), nullable=True),
        sa.Column("shot_duration", sa.Double(), nullable=True),
        sa.Column("time_to_solution", sa.Double(), nullable=True),
        sa.Column("two_qubit_gates", sa.BigInteger(), nullable=True),
        sa.Column("job_id", sa.Text(), nullable=True),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_solver_runs_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_solver_runs_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_solver_runs_session_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_solver_runs")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "spectra",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("e0", sa.Double(), nullable=False),
        sa.Column("e1", sa.Double(), nullable=True),
        sa.Column("e_max", sa.Double(), nullable=False),
        sa.Column("gap", sa.Double(), nullable=True),
        sa.Column("optimum", sa.Double(), nullable=False),
        sa.Column("runner_up", sa.Double(), nullable=True),
        sa.Column("worst", sa.Double(), nullable=False),
        sa.Column("gap_constrained", sa.Double(), nullable=True),
        sa.Column("margin", sa.Double(), nullable=True),
        sa.Column("exact", sa.Boolean(), nullable=False),
        sa.Column("session_key", KEY, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instance_key"], ["instances.key"], name=op.f("fk_spectra_instance_key")
        ),
        sa.ForeignKeyConstraint(
            ["method_key"], ["methods.key"], name=op.f("fk_spectra_method_key")
        ),
        sa.ForeignKeyConstraint(
            ["session_key"], ["sessions.key"], name=op.f("fk_spectra_session_key")
        ),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_spectra")),
        sqlite_with_rowid=False,
    )
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS SELECT {query}")


def downgrade() -> None:
    for name in VIEWS:
        op.execute(f"DROP VIEW {name}")
    for name in (
        "spectra",
        "solver_runs",
        "shot_counts",
        "proofs",
        "picks",
        "models",
        "incumbents",
        "formulations",
        "bounds",
        "steps",
        "members",
        "instances",
        "failures",
        "sessions",
        "cells",
        "methods",
        "campaigns",
    ):
        op.drop_table(name)
