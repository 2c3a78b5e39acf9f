"""Keeping what PostgreSQL's roles may do, across a migration that makes views and tables anew."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text

_OURS = "c.relnamespace = current_schema()::regnamespace AND c.relkind IN ('r', 'v')"
_RELATIONS = f"SELECT c.oid, quote_ident(c.relname), c.relkind FROM pg_class c WHERE {_OURS}"
_GRANTS = f"""
    SELECT quote_ident(c.relname), a.privilege_type, a.is_grantable,
        CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) a WHERE {_OURS}"""
# A new table is as open as the one that every command reads. A new view is not opened.
_LIKE = "campaigns"


@contextmanager
def keeping_grants(connection: Connection) -> Iterator[None]:
    before = {oid: name for oid, name, _ in connection.execute(text(_RELATIONS))}
    grants = connection.execute(text(_GRANTS)).all()
    yield
    for oid, name, kind in connection.execute(text(_RELATIONS)).all():
        like = _LIKE if kind == "r" and name not in before.values() else name
        for relation, privilege, passes_on, role in grants:
            if oid not in before and relation == like:
                option = " WITH GRANT OPTION" if passes_on else ""
                statement = f"GRANT {privilege} ON {name} TO {role}{option}"
                connection.exec_driver_sql(statement.replace("%", "%%"))
