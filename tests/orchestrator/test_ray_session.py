"""Starting, joining and borrowing Ray."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from bigm.orchestrator.execution import ray_probe, ray_session
from bigm.tasks.errors import InputError
from campaigns import campaign, count, finish, wait_until
from commands import bigm, spawn


@pytest.fixture
def port():
    """Held, so that nothing else can answer on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def join(port, tmp_path):
    address, env = f"127.0.0.1:{port.getsockname()[1]}", os.environ | {"RAY_AUTH_TOKEN": "abc"}
    return spawn("run", campaign(tmp_path), "--db", tmp_path / "x", "--address", address, env=env)


@pytest.mark.parametrize("listens", [False, True])
def test_a_wrong_address_is_reported(port, tmp_path, listens, monkeypatch):
    monkeypatch.setattr(ray_probe, "_PATIENCE_SECONDS", 1)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "abc")
    if listens:
        port.listen(100)
    address = f"127.0.0.1:{port.getsockname()[1]}"
    ended = bigm("run", campaign(tmp_path), "--db", tmp_path / "x", "--address", address)
    assert ended.status == 2
    assert ("no Ray head answers" if listens else "nothing answers") in ended.err


def test_ctrl_c_ends_the_wait_for_a_silent_address(port, tmp_path):
    port.listen()
    port.settimeout(120)
    driver = join(port, tmp_path)
    with port.accept()[0]:
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.send_signal(signal.SIGINT)
        assert "The same command goes on" in finish(driver, 1)
    wait_until(lambda: not any(process.is_running() for process in family))


def test_local_never_reaches_ray_as_an_address(monkeypatch, tmp_path):
    assert ray_session.cluster_address("local") is None
    assert ray_session.cluster_address("auto") == "auto"
    monkeypatch.setenv("RAY_ADDRESS", "local")
    assert ray_session.cluster_address("auto") is None
    refused = bigm("run", campaign(tmp_path), "--db", tmp_path / "x", "--address", ":")
    assert (refused.status, "HOST:PORT" in refused.err) == (2, True)


def test_a_machine_without_tmp_or_a_home(monkeypatch, tmp_path):
    def homeless():
        raise RuntimeError

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(ray_session, "_SHORT_TEMP_ROOTS", [str(tmp_path / "absent")])
    monkeypatch.setattr(Path, "home", homeless)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert ray_session._moved_home(tmp_path)["USERPROFILE"] == str(tmp_path)
    with pytest.raises(InputError, match="set TMPDIR"):
        ray_session._temp_root()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert ray_session._temp_root() == str(tmp_path)


NOTEBOOK = """
import os, sys
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
import ray
from bigm.cli.main import main
from bigm.orchestrator.execution.ray_session import local_ray

def run(path):
    try:
        main(["run", path, "--db", "x.db", "--workers", "1"])
    except SystemExit as end:
        assert not end.code

before = dict(os.environ)
with local_ray(1):
    mine = ray.put("kept")
    run(sys.argv[1])
    assert ray.get(mine) == "kept"
run(sys.argv[2])
assert not ray.is_initialized() and "RAY_AUTH_TOKEN" not in os.environ
assert os.environ.get("HOME") == before.get("HOME")
"""


def test_a_running_ray_is_borrowed_and_an_imported_one_started(tmp_path):
    paths = [campaign(tmp_path, name=name, n=n) for name, n in (("a", 5), ("b", 6))]
    subprocess.run([sys.executable, "-c", NOTEBOOK, *paths], cwd=tmp_path, check=True, timeout=300)
    assert count(tmp_path / "x.db") == 16
