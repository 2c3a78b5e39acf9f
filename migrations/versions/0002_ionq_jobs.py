"""The ledger of jobs sent to IonQ."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "ionq_jobs",
        sa.Column("token", KEY, nullable=False),
        sa.Column("claim", KEY, nullable=True),
        sa.Column("service", sa.Text(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("campaign", KEY, nullable=False),
        sa.Column("instance_key", KEY, nullable=False),
        sa.Column("method_key", KEY, nullable=False),
        sa.Column("backend", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("sends", sa.Integer(), nullable=False),
        sa.Column("patience", sa.Double(), nullable=False),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=True),
        sa.Column("estimate_usd", sa.Double(), nullable=False),
        sa.Column("cost_usd", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("format", sa.Text(), nullable=True),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("reply", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["campaign"], ["campaigns.name"], name=op.f("fk_ionq_jobs_campaign")
        ),
        sa.PrimaryKeyConstraint("token", name=op.f("pk_ionq_jobs")),
    )
    op.create_index(op.f("ix_ionq_jobs_claim"), "ionq_jobs", ["claim"], unique=True)
    op.create_index(op.f("ix_ionq_jobs_state"), "ionq_jobs", ["state"])
    op.create_index(op.f("ix_ionq_jobs_campaign"), "ionq_jobs", ["campaign"])
    op.execute(
        "CREATE VIEW jobs AS SELECT campaign, instance_key AS instance_id, method_key AS run_id,"
        " service, backend, job_id, token, state, reason, estimate_usd, cost_usd, sent_at,"
        " payload, description, format, reply FROM ionq_jobs"
    )


def downgrade() -> None:
    op.execute("DROP VIEW jobs")
    op.drop_table("ionq_jobs")
