"""The private tables of the ledger of paid jobs."""

from sqlalchemy import (
    Column,
    DateTime,
    Double,
    Integer,
    Table,
    Text,
)

from .columns import Key, metadata, reference, required

# Every job that was sent to IonQ, or was about to be. `token` goes out with the job, so that it
# can be found again. Only one job may hold the `claim` on a circuit's `fingerprint` at a service.
# `patience` is how many seconds after the intent a search may conclude that the job is absent.
ionq_jobs = Table(
    "ionq_jobs",
    metadata,
    Column("token", Key, primary_key=True),
    Column("claim", Key, index=True, unique=True),
    required("service", Text),
    required("account", Text),
    required("fingerprint", Text),
    reference("campaign", "campaigns.name", index=True),
    required("instance_key", Key),
    required("method_key", Key),
    required("backend", Text),
    Column("state", Text, nullable=False, index=True),
    required("sends", Integer),
    required("patience", Double),
    required("sent_at", DateTime(timezone=True)),
    Column("job_id", Text),
    required("estimate_usd", Double),
    Column("cost_usd", Double),
    Column("reason", Text),
    Column("format", Text),
    required("payload", Text),
    Column("description", Text),
    Column("reply", Text),
)
