import pytest
from bigm.orchestrator.ionq.stand_in.server import StandIn
from campaigns import finish, run
from commands import spawn
from ionq_campaigns import KEY, quick_shots


@pytest.fixture
def ionq(monkeypatch):
    """A stand-in that the environment points to."""
    with StandIn(key=KEY, retry_after="0.05") as server:
        monkeypatch.setenv("IONQ_BASE_URL", server.url)
        monkeypatch.setenv("IONQ_API_KEY", KEY)
        yield server


@pytest.fixture
def qpu(ionq):
    """The same, with results that take no time."""
    ionq.behaviour.run = quick_shots
    return ionq


@pytest.fixture
def file(tmp_path):
    return tmp_path / "x.db"


@pytest.fixture(params=["local", pytest.param("actor", marks=pytest.mark.long)])
def go(request):
    """Runs a campaign, with the queue in the driver or in Ray, and returns what it said."""

    def through_actor(path, db, *options, status=0):
        return finish(spawn("run", path, "--db", db, "--workers", 1, *options), status)

    if request.param == "actor":
        return through_actor
    return lambda *arguments, **options: run(*arguments, **options).err
