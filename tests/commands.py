"""Running the bigm command from tests."""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass

from bigm.cli.main import main


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


def bigm(*arguments):
    """Run the command in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code or 0
    return Finished(status, out.getvalue(), err.getvalue())


def spawn(*arguments, **options):
    """Start the command in a process of its own."""
    command = [sys.executable, "-m", "bigm.cli", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | options)


def query(database, sql):
    finished = bigm("sql", sql, "--db", database, "--format", "json")
    assert finished.status == 0, finished.err
    return finished.rows
