import pytest
from bigm.orchestrator.ionq.stand_in.server import StandIn
from ionq_campaigns import KEY


@pytest.fixture
def ionq(monkeypatch):
    """A stand-in that the environment points to."""
    with StandIn(key=KEY, retry_after="0.05") as server:
        monkeypatch.setenv("IONQ_BASE_URL", server.url)
        monkeypatch.setenv("IONQ_API_KEY", KEY)
        yield server
