"""Where a database is: a SQLite file or a PostgreSQL URL."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from .errors import DatabaseError

_SECRET_PARAMETERS = ("password", "sslpassword")
_NETWORK_FILE_SYSTEMS = "nfs cifs smb lustre gpfs beegfs ceph gluster sshfs afs panfs weka s3fs"


@dataclass(frozen=True, repr=False)
class Location:
    """Prints without its password."""

    url: URL

    @classmethod
    def parse(cls, text: str | os.PathLike[str]) -> "Location":
        text = os.fspath(text)
        if not re.match(r"[\w+]+://", text):
            if not text.strip():
                raise DatabaseError("the database's path is empty; give --db a file or a URL")
            return cls(URL.create("sqlite", database=str(Path(text).expanduser())))
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            url = None
        # A raw @ in the password would leave the rest of it in the host, and so in messages.
        if url is None or "@" in f"{url.host}{url.port}":
            raise DatabaseError(
                "the database URL cannot be read; write postgresql://USER:PASSWORD@HOST:PORT/NAME,"
                " with any @ in the password as %40"
            )
        engine = url.drivername.split("+")[0]
        if engine in ("postgresql", "postgres"):
            return cls(url.set(drivername="postgresql+psycopg"))
        if engine == "sqlite" and url.database not in (None, "", ":memory:"):
            return cls(URL.create("sqlite", database=url.database))
        raise DatabaseError(
            f"{engine}:// is not a database that bigm can use; give a file's path,"
            " sqlite:///PATH or postgresql://USER@HOST/NAME"
        )

    @property
    def path(self) -> Path | None:
        """The SQLite file, or None for PostgreSQL."""
        return Path(str(self.url.database)) if self.url.drivername == "sqlite" else None

    def masked(self, text: str) -> str:
        for secret in (self.url.password, *map(self.url.query.get, _SECRET_PARAMETERS)):
            if secret:
                text = text.replace(str(secret), "***")
        return text

    def __repr__(self) -> str:
        if self.path:
            return str(self.path)
        public = self.url.set(drivername="postgresql").difference_update_query(_SECRET_PARAMETERS)
        return public.render_as_string(hide_password=True)


def network_file_system(path: Path) -> str | None:
    """The kind of file system that holds the path, if that is reached over a network."""
    import psutil

    folder = path.resolve().parent
    mounts = [m for m in psutil.disk_partitions(all=True) if folder.is_relative_to(m.mountpoint)]
    # Of two mounts at one point, the later hides the earlier.
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    kind = nearest.fstype.lower() if nearest else ""
    return kind if any(name in kind for name in _NETWORK_FILE_SYSTEMS.split()) else None
