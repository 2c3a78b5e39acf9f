"""Budgets, refusals and failures."""

import json

import pytest
from bigm.orchestrator.campaign.ionq_settings import Account
from bigm.orchestrator.ionq import tracker
from bigm.orchestrator.ionq.client import Request
from bigm.orchestrator.ionq.errors import NotSentError, ThrottledError, TooEarlyError
from bigm.orchestrator.ionq.queue import TICKET_SECONDS, Caller, Queue
from bigm.orchestrator.ionq.stand_in.jobs import Job
from bigm.orchestrator.ionq.stand_in.server import Fault
from bigm.tasks import InputError
from campaigns import count, run, wait_until
from commands import bigm, query
from ionq_campaigns import KEY, PRICE, QPU, jobs, once, posts


def test_the_budget_holds_across_restarts(ionq, db, tmp_path):
    ionq.behaviour.queue_seconds, path = 999, jobs(tmp_path, 4, QPU, budget_usd=60)
    assert "budget_usd = 60" in run(path, db, "--no-wait", status=1).err
    ionq.behaviour.queue_seconds = 0
    assert run(path, db, status=1).err.count("budget_usd") == 1
    assert (posts(ionq), count(db, "runs")) == (2, 2)
    run(jobs(tmp_path, 4, QPU, budget_usd=104), db)
    assert [row["cost_usd"] for row in query(db, "SELECT cost_usd FROM jobs")] == [PRICE] * 4
    for job in ionq.api.jobs.values():
        assert job.payload["settings"] == {"error_mitigation": {"debiasing": False}}


def test_costs_are_shown_before_anything_is_sent(ionq, tmp_path):
    db, path = tmp_path / "x.db", jobs(tmp_path, 3, QPU, budget_usd=30)
    last = run(path, db, "--dry-run", "--format", "json").rows[-1]
    assert (last["jobs"], last["two_qubit_gates"], last["cost_usd"]) == (3, 36, 77.37)
    assert not ionq.log and not db.exists()
    run(path, db, status=1)
    assert (
        bigm("ionq", "estimate", path, "--db", db, "--format", "json").rows[-1]["cost_usd"]
        == 51.58
    )
    assert posts(ionq) == 1


@pytest.mark.parametrize(
    ("settings", "env", "said"),
    [
        ({"solver": QPU}, {}, "need a budget"),
        ({"solver": 'backend = "qpu.aria-1"', "budget_usd": 99}, {}, "is retired"),
        ({"solver": 'backend = "qpu.forte"', "budget_usd": 99}, {}, "did you mean 'qpu.forte-1'"),
        ({"n": "[4, 30]", "count": 1}, {}, "a circuit needs 30"),
        ({}, {"IONQ_API_KEY": "wrong"}, "401"),
        ({}, {"IONQ_API_KEY": ""}, "IONQ_API_KEY is not set"),
    ],
)
def test_one_message_and_no_job(ionq, tmp_path, monkeypatch, settings, env, said):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    assert run(jobs(tmp_path, **settings), tmp_path / "x.db", status=2).err.count(said) == 1
    assert not ionq.api.jobs and posts(ionq) <= 1


def test_the_key_never_goes_over_plain_http_beyond_loopback(monkeypatch):
    monkeypatch.setenv("IONQ_API_KEY", KEY)
    assert KEY not in repr(Account.from_environment())
    monkeypatch.setenv("IONQ_BASE_URL", "http://ionq.invalid")
    with pytest.raises(InputError, match="plain HTTP"):
        Account.from_environment()


def test_a_failed_job_is_sent_again_only_on_request(ionq, db, tmp_path):
    def broken(job):
        raise ValueError("an ion got away")

    ionq.behaviour.run, path = broken, jobs(tmp_path, 1, QPU, budget_usd=30)
    run(path, db, status=1)
    assert "SimulationError: an ion got away" in bigm("failures", "--db", db).out
    ionq.behaviour.run = Job.simulate
    run(path, db, status=1)
    assert posts(ionq) == 1
    run(path, db, "--retry-failed")
    assert sorted(row["state"] for row in query(db, "SELECT state FROM jobs")) == [
        "done",
        "failed",
    ]


def test_cancelling_keeps_a_result_that_is_already_paid_for(ionq, tmp_path):
    ionq.behaviour.queue_seconds, path, db = 999, jobs(tmp_path, 2), tmp_path / "x.db"
    run(path, db, "--no-wait", status=1)
    first, second = ionq.api.jobs
    wait_until(lambda: ionq.api.jobs[second].outcomes)
    ionq.api.jobs[second].status = "completed"
    assert bigm("ionq", "cancel", "nothing", "--db", db).status == 2
    rows = bigm("ionq", "cancel", first, second, "--db", db, "--format", "json").rows
    assert [row["state"] for row in rows] == ["failed", "done"]
    run(path, db, status=1)
    assert (posts(ionq), count(db, "runs")) == (2, 1)
    assert "canceled" in bigm("failures", "--db", db).out


def test_an_unknown_status_is_neither_polled_for_ever_nor_sent_again(ionq, tmp_path, monkeypatch):
    monkeypatch.setattr(tracker, "_ODD_ANSWERS", 2)
    ionq.behaviour.queue_seconds, path, db = 999, jobs(tmp_path, 1), tmp_path / "x.db"
    run(path, db, "--no-wait", status=1)
    [job] = ionq.api.jobs.values()
    wait_until(lambda: job.outcomes)
    job.status = "pondering"
    run(path, db, status=1)
    assert "pondering" in bigm("failures", "--db", db).out
    job.status = "completed"
    run(path, db, "--retry-failed")
    assert posts(ionq) == 1


def test_retry_after_is_honoured(ionq, tmp_path):
    ionq.faults, ionq.retry_after = once(Fault.THROTTLE, "GET"), "1"
    run(jobs(tmp_path, 1), tmp_path / "x.db")
    assert ionq.log[1].time - ionq.log[0].time >= 1


def test_polls_slow_down_while_a_job_waits(ionq, tmp_path):
    ionq.behaviour.queue_seconds = 4
    run(jobs(tmp_path, 1), tmp_path / "x.db")
    polls = [entry.time for entry in ionq.log if entry.path.count("/") == 2]
    assert polls[-1] - polls[-2] > 0.5


def test_the_stand_ins_runs_are_labelled_and_not_reused(ionq, tmp_path):
    db = tmp_path / "x.db"
    run(jobs(tmp_path, 2), db, "--stand-in")
    assert query(db, "SELECT DISTINCT backend FROM runs") == [{"backend": "stand-in:simulator"}]
    run(jobs(tmp_path, 2), db)
    assert (posts(ionq), count(db, "runs")) == (2, 4)
    [row, *_] = query(db, "SELECT payload, reply FROM jobs")
    assert json.loads(row["payload"])["shots"] == 100 and json.loads(row["reply"])


def test_the_queue_keeps_the_strictest_limits_and_a_ticket_works_once():
    now, sent = [0.0], []

    def send(request):
        sent.append(now[0])
        if len(sent) == 3:
            raise ThrottledError("429", 50)

    queue, post = Queue(send, lambda: now[0]), Request("POST", "/jobs", 1)
    slow, fast = Caller("slow", 6, 2, frozenset("a")), Caller("fast", 600, 9)
    queue.attend(slow)
    while len(sent) < 4:
        try:
            queue.request(fast, Request("GET", "/jobs", 1))
        except (TooEarlyError, ThrottledError) as error:
            now[0] += error.wait
    assert sent == [10, 20, 30, 80]

    now[0] += 10
    ticket = queue.reserve(fast)
    queue.request(fast, post, ticket)
    with pytest.raises(NotSentError):
        queue.request(fast, post, ticket)
    now[0] += 10
    ticket = queue.reserve(fast)
    now[0] += TICKET_SECONDS
    with pytest.raises(NotSentError):
        queue.request(fast, post, ticket)
    assert queue.reserve(Caller("fast", 600, 9, frozenset("b"))) is None
