"""The private tables of the ledger of paid jobs, and of the audit."""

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
# `patience` is how many seconds after the intent the job should show in the service's list.
# Paid jobs of one `price_class` are alike in size. `unbilled_since` is set while a bill is due.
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
    Column("price_class", Text),
    Column("unbilled_since", DateTime(timezone=True), index=True),
)

# The runs that a job answers, each with the stored QUBO that the job's circuit was made from.
ionq_orders = Table(
    "ionq_orders",
    metadata,
    Column("instance_key", Key, primary_key=True),
    Column("method_key", Key, primary_key=True),
    reference("token", "ionq_jobs.token", primary_key=True),
    required("formulation_key", Key),
)

# Formulations of which the audit found something wrong, so that no merge brings that back.
corrections = Table(
    "corrections",
    metadata,
    Column("instance_key", Key, primary_key=True),
    Column("method_key", Key, primary_key=True),
)
