"""Which runs each IonQ job answers, bills still to come, and results that were found wrong."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# A job names the run that sent it. Runs with the same circuit name the job.
ORDERS = """
    INSERT INTO ionq_orders (instance_key, method_key, token, formulation_key)
    SELECT j.instance_key, j.method_key, j.token, a.formulation_key
    FROM ionq_jobs j JOIN methods a ON a.key = j.method_key
    UNION
    SELECT r.instance_key, r.method_key, j.token, a.formulation_key
    FROM solver_runs r
    JOIN ionq_jobs j ON j.job_id = r.job_id
    JOIN methods a ON a.key = r.method_key"""


def upgrade() -> None:
    op.add_column("ionq_jobs", sa.Column("price_class", sa.Text(), nullable=True))
    op.add_column("ionq_jobs", sa.Column("unbilled_since", sa.DateTime(timezone=True)))
    op.create_index(op.f("ix_ionq_jobs_unbilled_since"), "ionq_jobs", ["unbilled_since"])
    op.create_table(
        "ionq_orders",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("token", KEY, nullable=False),
        sa.Column("formulation_key", KEY, nullable=False),
        sa.ForeignKeyConstraint(["token"], ["ionq_jobs.token"], name=op.f("fk_ionq_orders_token")),
        sa.PrimaryKeyConstraint(
            "instance_key", "method_key", "token", name=op.f("pk_ionq_orders")
        ),
    )
    op.create_table(
        "corrections",
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.PrimaryKeyConstraint("instance_key", "method_key", name=op.f("pk_corrections")),
    )
    op.execute(ORDERS)
    op.execute("UPDATE ionq_jobs SET state = 'doubtful' WHERE state = 'stuck' AND job_id IS NULL")
    op.execute(
        "UPDATE ionq_jobs SET cost_usd = NULL, unbilled_since = sent_at"
        " WHERE state = 'done' AND backend <> 'simulator' AND COALESCE(cost_usd, 0) = 0"
    )
    connection = op.get_bind()
    paid = sa.text("SELECT token FROM ionq_jobs WHERE backend <> 'simulator'")
    read = sa.text("SELECT payload FROM ionq_jobs WHERE token = :token")
    write = sa.text("UPDATE ionq_jobs SET price_class = :named WHERE token = :token")
    for token in connection.scalars(paid).all():
        payload = connection.execute(read, {"token": token}).scalar_one()
        connection.execute(write, {"token": token, "named": _price_class(payload)})


def _price_class(text: str) -> str:
    payload = json.loads(text)
    program, debiasing = payload["input"], payload["settings"]["error_mitigation"]["debiasing"]
    depth = sum("targets" in gate for gate in program["circuit"]).bit_length()
    return f"{payload['backend']} {program['qubits']} {payload['shots']} {depth} {debiasing}"


def downgrade() -> None:
    op.execute("UPDATE ionq_jobs SET state = 'stuck' WHERE state = 'doubtful'")
    op.drop_table("corrections")
    op.drop_table("ionq_orders")
    op.drop_index(op.f("ix_ionq_jobs_unbilled_since"), "ionq_jobs")
    for name in ("price_class", "unbilled_since"):
        op.execute(f"ALTER TABLE ionq_jobs DROP COLUMN {name}")
