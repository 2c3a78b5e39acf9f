"""No job is sent twice or lost, by the server's own record."""

import os
import signal
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
from bigm.orchestrator.ionq import sender
from bigm.orchestrator.ionq.stand_in.server import Fault, random_faults
from campaigns import count, finish, run, wait_until
from commands import bigm, query, spawn
from ionq_campaigns import KEY, QPU, jobs, once, posts


def assert_one_job_each(ionq, db, expected):
    tokens = {job.payload["metadata"]["bigm_token"] for job in ionq.api.jobs.values()}
    assert len(ionq.api.jobs) == len(tokens) == expected
    assert sorted(r["job_id"] for r in query(db, "SELECT job_id FROM runs")) == sorted(
        ionq.api.jobs
    )


def actor_of(driver):
    for process in psutil.Process(driver.pid).children(recursive=True):
        if process.status() != psutil.STATUS_ZOMBIE and "LocalLine" in "".join(process.cmdline()):
            return process
    raise LookupError("there is no queue actor")


@pytest.mark.long
def test_200_jobs_under_every_fault(ionq, tmp_path):
    rate, db, chance, armed = 100, tmp_path / "x.db", random_faults(0.04), []

    def faults(method, path):
        # A death in the middle of a POST, which the server still acts on.
        if method == "POST" and armed:
            armed.pop()()
            return Fault.LOST_REPLY
        return chance(method, path)

    ionq.faults, ionq.behaviour.list_lag, ionq.behaviour.page_size = faults, 0.1, 20
    path = jobs(tmp_path, 200, requests_per_minute=60 * rate, timeout_seconds=6, settle_seconds=1)
    driver = spawn("run", path, "--db", db, "--workers", 1)
    wait_until(lambda: len(ionq.api.jobs) > 40, driver)
    armed.append(actor_of(driver).kill)
    wait_until(lambda: len(ionq.api.jobs) > 110, driver)
    armed.append(driver.kill)
    finish(driver, -signal.SIGKILL)
    said = finish(spawn("run", path, "--db", db, "--workers", 1))

    assert_one_job_each(ionq, db, 200)
    assert {entry.fault for entry in ionq.log} == {None, *Fault}
    assert min(b.time - a.time for a, b in pairwise(ionq.log)) >= 1 / rate
    assert ionq.api.most_open <= 5
    assert KEY not in said
    assert not any(KEY.encode() in file.read_bytes() for file in tmp_path.iterdir())


@pytest.mark.parametrize("fault", Fault)
def test_each_fault_on_a_paid_post(ionq, db, tmp_path, fault):
    ionq.faults, ionq.behaviour.list_lag = once(fault), 0.15
    path = jobs(tmp_path, 2, QPU, budget_usd=60)
    if fault in (Fault.ERROR_BEFORE, Fault.LOST_REQUEST):
        assert "doubtful" in run(path, db, status=1).err
        run(path, db, "--retry-failed", status=1)
        assert posts(ionq) == 1
        assert bigm("ionq", "resend", "--all", "--db", db).status == 0
    run(path, db)
    assert_one_job_each(ionq, db, 2)


def test_a_job_that_shows_up_after_it_was_sent_again_is_cancelled(ionq, tmp_path):
    ionq.behaviour.queue_seconds, ionq.behaviour.list_lag, lost = 999, 99, once(Fault.LOST_REPLY)

    def faults(method, path):
        ionq.behaviour.list_lag = 0 if posts(ionq) == 2 else 99
        if any(entry.method == "PUT" for entry in ionq.log) and method == "GET":
            ionq.behaviour.queue_seconds = 0
        return lost(method, path)

    ionq.faults = faults
    assert "duplicate" in run(jobs(tmp_path, 1), tmp_path / "x.db").err
    assert [job.status for job in ionq.api.jobs.values()] == ["canceled", "completed"]


def test_a_driver_that_dies_between_intent_and_post(ionq, tmp_path, monkeypatch):
    path, db = jobs(tmp_path, 1, timeout_seconds=0.2), tmp_path / "x.db"
    monkeypatch.setattr(sender, "TICKET_SECONDS", 0.1)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(sender.Service, "submit", lambda *_: 1 / 0)
        run(path, db)
    assert query(db, "SELECT state FROM jobs") == [{"state": "sending"}]
    run(path, db)
    assert_one_job_each(ionq, db, 1)


def test_two_drivers_never_both_submit(ionq, db, tmp_path):
    ionq.behaviour.queue_seconds, path = 0.3, jobs(tmp_path, 40)
    for driver in [spawn("run", path, "--db", db, "--workers", 0) for _ in range(2)]:
        finish(driver)
    assert_one_job_each(ionq, db, 40)
    assert ionq.api.most_open <= 5


def test_no_wait_leaves_jobs_for_the_next_run(ionq, db, tmp_path):
    ionq.behaviour.queue_seconds, path = 999, jobs(tmp_path, 3, max_open_jobs=2)
    run(path, db, "--no-wait", status=1)
    listed = bigm("ionq", "list", "--db", db, "--format", "json").rows
    assert [row["state"] for row in listed] == ["open", "open"]
    ionq.behaviour.queue_seconds = 0
    run(path, db)
    assert_one_job_each(ionq, db, 3)


def test_the_same_circuit_is_not_paid_again_under_another_name(ionq, tmp_path):
    db = tmp_path / "x.db"
    run(jobs(tmp_path, 2, QPU, budget_usd=60), db)
    path = jobs(tmp_path, 2, f"{QPU}\ndt = 4", budget_usd=60)
    path.write_text(path.read_text().replace('name = "c"', 'name = "renamed"'))
    run(path, db)
    assert (posts(ionq), count(db, "runs")) == (2, 4)


def test_a_merged_database_collects_the_jobs_of_the_other(ionq, db, tmp_path):
    ionq.behaviour.queue_seconds, path = 999, jobs(tmp_path, 2)
    run(path, tmp_path / "theirs.db", "--no-wait", status=1)
    assert bigm("db", "merge", tmp_path / "theirs.db", "--db", db).status == 0
    ionq.behaviour.queue_seconds = 0
    run(path, db)
    assert_one_job_each(ionq, db, 2)


@pytest.mark.skipif(not Path("/proc/self/environ").exists(), reason="needs /proc")
def test_classical_work_goes_on_and_no_worker_has_the_key(ionq, tmp_path):
    ionq.behaviour.queue_seconds, db = 999, tmp_path / "x.db"
    path = jobs(tmp_path, 50, "sizes = [4]", n="[4, 9]")
    driver = spawn("run", path, "--db", db, "--workers", 1)
    wait_until(lambda: count(db, "spectra") == 100 and len(ionq.api.jobs) == 5, driver)
    raylet = actor_of(driver).parent()
    assert KEY not in raylet.environ().values()
    os.kill(driver.pid, signal.SIGINT)
    finish(driver, 1)
    assert count(db, "jobs WHERE state = 'open'") == 5


def test_a_colleagues_jobs_are_left_alone(ionq, db, tmp_path, monkeypatch):
    ionq.behaviour.queue_seconds, ionq.key = 999, None
    run(jobs(tmp_path, 2, max_open_jobs=2), db, "--no-wait", status=1)
    theirs, seen = set(ionq.api.jobs), len(ionq.log)
    monkeypatch.setenv("IONQ_API_KEY", "another")
    run(jobs(tmp_path, 2, n=5, max_open_jobs=2), db, "--no-wait", status=1)
    assert count(db, "jobs WHERE state = 'open'") == 4
    assert not theirs & {entry.path.rpartition("/")[2] for entry in ionq.log[seen:]}
