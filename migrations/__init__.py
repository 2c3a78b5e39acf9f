"""Alembic revisions: the only way that a database is made."""
