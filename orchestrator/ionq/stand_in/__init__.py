"""A local imitation of IonQ's service, for rehearsals and tests."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...campaign.ionq_settings import STAND_IN, Account, IonQSettings


@contextmanager
def reach_account(settings: IonQSettings) -> Iterator[Account]:
    """The environment's account, or that of a stand-in which serves meanwhile."""
    if not settings.stand_in:
        yield Account.from_environment()
        return
    from .server import StandIn

    with StandIn() as server:
        yield Account(server.url, STAND_IN)
