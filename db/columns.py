"""What the definitions of all tables share."""

from typing import Any

from sqlalchemy import (
    Column,
    ForeignKey,
    MetaData,
    Text,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)

# Byte order is faster than PostgreSQL's default collation, and is SQLite's too.
Key = Text().with_variant(Text(collation="C"), "postgresql")


def required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def reference(name: str, target: str, nullable: bool = False, **options: Any) -> Column[Any]:
    return Column(name, Key, ForeignKey(target), nullable=nullable, **options)
