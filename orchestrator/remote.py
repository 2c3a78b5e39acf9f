"""The seam between the driver and a service that runs jobs elsewhere."""

from typing import Protocol

from .jobs import Job, Outcome


class Remote(Protocol):
    @property
    def busy(self) -> bool:
        """Whether the driver should go on waiting for it."""

    def add(self, job: Job) -> None:
        """Take a job that wants one run. Each is offered once in a session."""

    def advance(self) -> list[Outcome]:
        """Do what can be done without waiting, and return what has ended, for committing."""

    def close(self) -> None: ...
