"""What goes to a worker, and what comes back."""

import socket
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from ...tasks.errors import InputError
from ...tasks.model.encode import encode
from ...tasks.solvers.solver import Target
from .keys import Method
from .result_rows import Record, Rows, from_row
from .sources import Source


@dataclass(frozen=True)
class Job:
    """Results wanted for one instance.

    Attributes:
        known: The stored rows that they rest on, by method key.
    """

    instance_key: str
    source: Source
    wanted: tuple[Method, ...]
    known: Mapping[str, Record] = field(default_factory=dict)

    def target(self) -> Target:
        """What a job that wants one run is to solve."""
        formulation, incumbent = (
            from_row(method.kind, method.name, self.known[method.key])
            for method in map(self.wanted[0].inputs.__getitem__, ("formulation", "incumbent"))
        )
        return Target(encode(self.source.model(self.instance_key)), formulation, incumbent)


@dataclass(frozen=True)
class Outcome:
    """A job's rows, which hold a result or a failure for all that it wanted."""

    rows: Rows
    done: int = 0
    failed: int = 0
    seconds: float = 0.0

    @classmethod
    def failure(cls, job: Job, stage: str, error: BaseException | str) -> "Outcome":
        rows = [failure_row(job.instance_key, method, stage, error) for method in job.wanted]
        return cls(rows, failed=len(rows))


def failure_row(
    instance_key: str, method: Method, stage: str, error: BaseException | str
) -> tuple[str, Record]:
    named = isinstance(error, BaseException) and not isinstance(error, InputError)
    trace = "" if isinstance(error, str) else "".join(traceback.format_exception(error))
    return "failures", {
        "instance_key": instance_key,
        "method_key": method.key,
        "stage": stage,
        "message": _storable(f"{type(error).__name__}: {error}" if named else str(error)),
        "traceback": _storable(trace),
        "host": socket.gethostname(),
        "failed_at": datetime.now(UTC),
    }


def _storable(text: str) -> str:
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
