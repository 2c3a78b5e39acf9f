import signal
from pathlib import Path

import postgresql
import pytest
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.solvers.solver import SOLVERS
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would every command that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Other people's data, which may not be committed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("../shared, with the authors' data, is absent")
    return SHARED


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """No test may reach the user's database, or IonQ's real host."""
    for name in ("BIGM_DB", "IONQ_API_KEY", "RAY_ADDRESS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("IONQ_BASE_URL", "http://127.0.0.1:9")


@pytest.fixture(autouse=True)
def _no_lasting_plugins():
    yield
    for registry in (FAMILIES, RECIPES, SOLVERS):
        while registry._plugins:
            del registry._entries[registry._plugins.popitem()[0]]


@pytest.fixture(scope="session")
def server():
    with postgresql.running() as started:
        yield started


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """Where a new database can go, on each engine."""
    if request.param == "sqlite":
        return str(tmp_path / "test.db")
    return request.getfixturevalue("server").new_database()
