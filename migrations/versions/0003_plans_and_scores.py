"""What each QUBO claims, and how large it is."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

FORMULATIONS = {
    "tolerance": sa.Double(),
    "largest_coefficient": sa.Double(),
    "qubo_bits": sa.Integer(),
    "proof": sa.Text(),
}


def upgrade() -> None:
    for name, kind in FORMULATIONS.items():
        op.add_column("formulations", sa.Column(name, kind, nullable=True))


def downgrade() -> None:
    for name in FORMULATIONS:
        op.execute(f"ALTER TABLE formulations DROP COLUMN {name}")
