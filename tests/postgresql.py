"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
import threading
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
from needs import need

PASSWORD = "only-for-tests"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    def __init__(self, programs, folder):
        self._programs, self.folder, self.port = programs, folder, free_port()
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        self._call("initdb", "--no-sync", "-U", "bigm", "-A", "scram-sha-256", "--pwfile=password")

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder}"
        self._call("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def crash(self):
        self._call("pg_ctl", "stop", "--wait", "-m", "immediate")

    def url(self, name):
        return f"postgresql://bigm:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def through_socket(self, url):
        """The same database for a process in another network namespace."""
        name = url.rpartition("/")[2]
        return f"postgresql://bigm:{PASSWORD}@/{name}?host={self.folder}&port={self.port}"

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _call(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(
            command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL
        )


@contextmanager
def running():
    places = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    initdb = need(next(filter(None, places), None), "PostgreSQL's server programs")
    with tempfile.TemporaryDirectory(prefix="bigm-pg") as folder:
        server = Server(Path(initdb).resolve().parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()


@contextmanager
def pooled(server, url):
    """The same database behind PgBouncer, which hands each transaction another session."""
    program = need(shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer"), "PgBouncer")
    port, settings = free_port(), server.folder / "pgbouncer.ini"
    (server.folder / "users").write_text(f'"bigm" "{PASSWORD}"\n')
    settings.write_text(
        f"[databases]\n* = host=127.0.0.1 port={server.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = scram-sha-256\nauth_file = {server.folder}/users\n"
        "pool_mode = transaction\nmin_pool_size = 3\nserver_round_robin = 1\n"
    )
    with subprocess.Popen(
        [program, settings], user=server.user, stderr=subprocess.PIPE, text=True
    ) as pooler:
        try:
            assert any("process up" in line for line in pooler.stderr)
            threading.Thread(target=pooler.stderr.read, daemon=True).start()
            yield url.replace(f":{server.port}/", f":{port}/")
        finally:
            pooler.terminate()
            pooler.wait()
