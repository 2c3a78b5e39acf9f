"""Runs the revisions on the connection that `bigm.db.schema` hands over, in its transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="bigm_version",
    render_as_batch=True,
    transactional_ddl=True,
)
context.run_migrations()
