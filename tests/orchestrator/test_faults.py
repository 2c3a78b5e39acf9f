"""Real processes under real faults. Each ends in the rows of an undisturbed run."""

import ipaddress
import os
import random
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
from bigm.db.database import Database
from campaigns import ANNEAL, campaign, count, finish, run, snapshot, wait_until
from commands import bigm, spawn
from postgresql import PASSWORD

LONG = {"n": "[8, 10]", "count": 400, "more": ANNEAL}


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(campaign(folder, **LONG), folder / "x.db")
    return snapshot(folder / "x.db")


def progress(db):
    return count(db, "spectra") + count(db, "solver_runs")


def start(path, db, workers=0, **options):
    """A driver that has committed something new."""
    before, driver = progress(db), spawn("run", path, "--db", db, "--workers", workers, **options)
    wait_until(lambda: progress(db) > before, driver)
    return driver


def assert_gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    wait_until(lambda: not any(map(alive, processes)), seconds=15)


def test_killed_three_times_on_ray_and_then_extended(tmp_path, undisturbed):
    db, path = tmp_path / "x.db", campaign(tmp_path, **LONG | {"count": 380})
    for _ in range(3):
        driver = start(path, db, workers=2)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        finish(driver, -signal.SIGKILL)
        assert_gone(family)
    finish(spawn("run", campaign(tmp_path, **LONG), "--db", db, "--workers", 2))
    assert snapshot(db) == undisturbed


@pytest.mark.long
def test_killed_at_random_moments(db, tmp_path):
    path, dice = campaign(tmp_path, **LONG | {"count": 2400}), random.Random(20)
    for _ in range(20):
        # Some moments fall before the first result, in the migration and the planning.
        early = dice.random() < 0.3
        driver = spawn("run", path, "--db", db, "--workers", 0) if early else start(path, db)
        time.sleep(dice.uniform(0.2, 0.8) if early else dice.uniform(0, 0.4))
        driver.kill()
        finish(driver, -signal.SIGKILL)
    run(path, db)
    run(path, tmp_path / "calm.db")
    assert snapshot(db) == snapshot(tmp_path / "calm.db")


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.long)]
)
def test_a_signal_stops_cleanly_and_ray_stays_on_loopback(stop, tmp_path, undisturbed):
    db, path = tmp_path / "x.db", campaign(tmp_path, **LONG)
    driver = start(path, db, workers=2, start_new_session=True)
    family = psutil.Process(driver.pid).children(recursive=True)
    addresses = set()
    for process in [psutil.Process(driver.pid), *family]:
        with suppress(psutil.NoSuchProcess):
            addresses |= {a.ip for c in process.net_connections() for a in (c.laddr, c.raddr) if a}
    # A terminal and Slurm both signal the whole group.
    os.killpg(driver.pid, stop)
    assert "The same command goes on" in finish(driver, 1)
    assert_gone(family)
    assert addresses
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in addresses)
    assert count(db, "failures") == 0
    run(path, db)
    assert snapshot(db) == undisturbed


def test_a_job_that_kills_its_worker_is_isolated(tmp_path):
    # Only a worker hashes an instance's key, to seed it.
    (tmp_path / "sitecustomize.py").write_text(
        "import hashlib, os\nsha256 = hashlib.sha256\n"
        "hashlib.sha256 = lambda data=b'', **k: "
        "os._exit(9) if b'-000000017' in bytes(data) else sha256(data, **k)\n"
    )
    db, env = tmp_path / "x.db", os.environ | {"PYTHONPATH": str(tmp_path)}
    path = campaign(tmp_path, n=6, count=40, recipes='["l1"]')
    finish(spawn("run", path, "--db", db, "--workers", 2, env=env), 1)
    [failure] = bigm("failures", "--db", db, "--format", "json").rows
    assert failure["instance_id"].endswith("17") and "killing its worker" in failure["message"]
    assert count(db) == 39


def test_postgresql_restarts_in_mid_run(server, tmp_path, undisturbed):
    db = server.new_database()
    driver = start(campaign(tmp_path, **LONG), db)
    server.crash()
    time.sleep(3)
    server.start()
    said = finish(driver)
    assert "answers again" in said and PASSWORD not in said
    assert snapshot(db) == undisturbed


def test_a_full_disk_gives_a_message_and_resumes(tmp_path, undisturbed):
    disk, path = tmp_path / "disk", campaign(tmp_path, **LONG)
    disk.mkdir()
    mounting = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "none", disk])
    if mounting.returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        said = finish(spawn("run", path, "--db", disk / "x.db", "--workers", 0), 1)
        assert "Free some space" in said
        subprocess.run(["mount", "-o", "remount,size=100m", disk], check=True)
        assert progress(disk / "x.db") > 0
        run(path, disk / "x.db")
        assert snapshot(disk / "x.db") == undisturbed
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_three_drivers_and_a_long_query(db, tmp_path, undisturbed):
    same = campaign(tmp_path, **LONG)
    overlapping = campaign(tmp_path, **LONG | {"name": "other", "n": "[10, 6]", "count": 100})
    drivers = [
        spawn("run", path, "--db", db, "--workers", 0) for path in (same, same, overlapping)
    ]
    wait_until(lambda: progress(db) > 0)
    with Database(db) as reader, reader.engine.connect() as connection:
        rows = connection.exec_driver_sql("SELECT * FROM results")
        assert rows.fetchone()
        assert bigm("stats", "--db", db).status == 0
        for driver in drivers:
            finish(driver)
        rows.close()
    found = snapshot(db)
    for view in ("results", "runs"):
        assert [row for row in found[view] if "'other'" not in row] == undisturbed[view]
        assert sum("'other'" in row for row in found[view]) == 400
