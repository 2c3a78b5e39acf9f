"""A service that refuses, garbles, misplaces, keeps another time, or has a long memory."""

import json
import time
from email.utils import formatdate

import pytest
from bigm.orchestrator.campaign.ionq_settings import Account
from bigm.orchestrator.ionq.client import Client, Request
from bigm.orchestrator.ionq.download import download
from bigm.orchestrator.ionq.errors import ThrottledError, UnavailableError
from bigm.orchestrator.ionq.stand_in.api import HttpError
from bigm.orchestrator.ionq.stand_in.server import Fault
from bigm.tasks.solvers.ionq_results import HISTOGRAM_V1, HISTOGRAM_V2, PROBABILITIES_V1
from campaigns import count, run
from commands import bigm, query
from ionq_campaigns import KEY, PRICE, charged, jobs, once, portfolios, posts, real_jobs


def lists(server):
    return sum((entry.method, entry.path) == ("GET", "/jobs") for entry in server.log)


def test_cancel_tries_all_of_this_keys_jobs_and_no_others(qpu, file, tmp_path, monkeypatch):
    qpu.key, qpu.behaviour.queue_seconds = None, 999
    run(portfolios(tmp_path, 1, ["l1"], "theirs"), file, "--no-wait", status=1)
    monkeypatch.setenv("IONQ_API_KEY", "another")
    run(portfolios(tmp_path, 2), file, "--no-wait", status=1)
    answer, (_, refused, _) = qpu.api.answer, qpu.api.jobs

    def refusing(method, path, *rest):
        if method == "PUT" and refused in path:
            raise HttpError(403, "not this one")
        return answer(method, path, *rest)

    monkeypatch.setattr(qpu.api, "answer", refusing)
    monkeypatch.setattr("bigm.orchestrator.ionq.queue.Queue._require_turn", lambda *_: None)
    finished = bigm("ionq", "cancel", "--all", "--db", file)
    assert (finished.status, "403" in finished.out, "other keys" in finished.err) == (
        1,
        True,
        True,
    )
    assert [job.status for job in qpu.api.jobs.values()] == ["ready", "ready", "canceled"]


def test_a_job_that_this_key_may_not_see_stays_open_for_its_own(qpu, file, tmp_path, monkeypatch):
    qpu.key, qpu.behaviour.queue_seconds, qpu.behaviour.private = None, 999, True
    run(path := portfolios(tmp_path, 1), file, "--no-wait", status=1)
    monkeypatch.setenv("IONQ_API_KEY", "another")
    assert "another key" in run(path, file, status=1).err
    monkeypatch.setenv("IONQ_API_KEY", KEY)
    qpu.behaviour.queue_seconds = 0
    run(path, file)
    assert posts(qpu) == 1


def test_a_dry_run_prices_a_job_where_estimates_are_refused(qpu, go, file, tmp_path):
    qpu.behaviour.estimate_status, path = 401, portfolios(tmp_path, budget_usd=60)
    estimated = bigm("ionq", "estimate", path, "--db", file, "--format", "json")
    assert (estimated.rows[-1]["cost_usd"], real_jobs(qpu)) == (77.37, [])
    go(path, file, status=1)
    assert (charged(qpu), count(file, "runs"), count(file, "jobs")) == (2 * PRICE, 2, 2)


def test_an_outage_of_dry_runs_costs_nothing(qpu, file, tmp_path, monkeypatch):
    monkeypatch.setattr("bigm.orchestrator.ionq.queue._LONGEST_BACKOFF", 0.01)
    qpu.behaviour.estimate_status, path = 401, portfolios(tmp_path, 1)
    qpu.faults = lambda method, _: Fault.ERROR_AFTER if method == "POST" else None
    assert "run again later" in run(path, file, status=2).err
    assert real_jobs(qpu) == []
    qpu.faults = lambda *_: None
    run(path, file)
    assert charged(qpu) == PRICE


@pytest.mark.parametrize("oldest_first", [False, True])
@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.LOST_REQUEST])
def test_the_search_is_bounded(qpu, go, file, tmp_path, fault, oldest_first):
    qpu.faults, qpu.behaviour.old_jobs = once(fault), 50_000
    qpu.behaviour.oldest_first, qpu.behaviour.list_lag = oldest_first, 0.1
    found = fault is Fault.LOST_REPLY and not oldest_first
    go(portfolios(tmp_path, 1), file, status=0 if found else 1)
    assert (posts(qpu), lists(qpu) < 50) == (1, True)
    assert count(file, "jobs WHERE reason LIKE '%cut off'") == oldest_first


def test_a_search_that_was_cut_off_can_be_finished_by_hand(qpu, file, tmp_path, monkeypatch):
    qpu.faults, qpu.behaviour.old_jobs = once(Fault.LOST_REPLY), 700
    qpu.behaviour.oldest_first, path = True, jobs(tmp_path, 1)
    run(path, file, status=1)
    monkeypatch.setattr("bigm.orchestrator.ionq.queue.Queue._require_turn", lambda *_: None)
    assert bigm("ionq", "find", "--db", file, "--format", "json").rows[0]["state"] == "open"
    run(path, file)
    assert posts(qpu) == 1


def test_a_waiting_job_is_found_behind_any_number_of_old_ones(qpu, file, tmp_path):
    qpu.faults, qpu.behaviour.old_jobs = once(Fault.LOST_REPLY), 50_000
    qpu.behaviour.oldest_first, qpu.behaviour.queue_seconds = True, 999
    run(portfolios(tmp_path, 1), file, "--no-wait", status=1)
    assert query(file, "SELECT job_id FROM jobs") == [{"job_id": id} for id in qpu.api.jobs]


def test_a_short_histogram_gives_way_to_the_probabilities(qpu, go, file, tmp_path):
    qpu.behaviour.result_format = HISTOGRAM_V2
    qpu.behaviour.garble = lambda counts: dict(list(counts.items())[:-1])
    go(portfolios(tmp_path, 1), file)
    [row] = query(file, "SELECT counts FROM histograms")
    assert sorted(json.loads(row["counts"]).values()) == [10, 20, 30, 40]


class Offering:
    def __init__(self, histogram, probabilities):
        self.histogram, self.shares = histogram, probabilities

    def artifact(self, job_id, artifact_id):
        if isinstance(self.histogram, Exception):
            raise self.histogram
        return self.histogram

    def probabilities(self, job_id):
        return self.shares

    def download(self):
        return download(self, {"results": {HISTOGRAM_V1: {"id": "h"}}}, "id", 2, 100)


@pytest.mark.parametrize(
    ("histogram", "chosen"),
    [
        ({"0": 75, "3": 25}, HISTOGRAM_V1),
        ({"0": 72, "3": 24}, HISTOGRAM_V1),
        ({"0": 75, "3": 20}, PROBABILITIES_V1),
        ({"0": 75}, PROBABILITIES_V1),
        ({"0": 0.75, "3": 0.25}, PROBABILITIES_V1),
        ({"0": 750, "3": 250}, PROBABILITIES_V1),
        ({"0": 75, "4": 25}, PROBABILITIES_V1),
        ({"histogram": {"0": 100}}, PROBABILITIES_V1),
        ([75, 0, 0, 25], PROBABILITIES_V1),
        (None, PROBABILITIES_V1),
        (UnavailableError("the reply is not JSON"), PROBABILITIES_V1),
    ],
)
def test_counts_are_taken_if_they_are_whole_or_fit_the_probabilities(histogram, chosen):
    assert Offering(histogram, {"0": 0.75, "3": 0.25}).download().format == chosen


def test_half_a_result_is_no_result():
    with pytest.raises(ValueError, match="only 50%"):
        Offering({"0": 50}, {"0": 0.5}).download()


@pytest.mark.parametrize("clock_error", [-7200, 7200])
def test_a_dated_retry_after_is_read_against_the_replys_date(ionq, clock_error):
    ionq.faults, ionq.clock_error = once(Fault.THROTTLE, "GET"), clock_error
    ionq.retry_after = formatdate(time.time() + clock_error + 600, usegmt=True)
    with pytest.raises(ThrottledError) as caught:
        Client(Account(ionq.url, KEY))(Request("GET", "/backends", 30))
    assert 500 < caught.value.wait <= 601


def test_a_result_from_another_backend_is_not_taken(qpu, go, file, tmp_path):
    qpu.behaviour.placed_on = "simulator"
    assert "another backend" in go(portfolios(tmp_path, max_open_jobs=1), file, status=1)
    assert (posts(qpu), count(file, "runs")) == (1, 0)
    assert "not on 'qpu.forte-1'" in query(file, "SELECT reason FROM jobs")[0]["reason"]


def test_too_many_shots_are_refused_before_sending(qpu, go, file, tmp_path):
    assert "at most 10000" in go(portfolios(tmp_path, 1, solver="shots = 10001"), file, status=2)
    qpu.behaviour.backends["qpu.forte-1"]["max_shots"] = 50
    assert "at most 50" in go(portfolios(tmp_path, 1), file, status=2)
    assert not posts(qpu)
    del qpu.behaviour.backends["qpu.forte-1"]["max_shots"]
    go(portfolios(tmp_path, 1, solver="shots = 10001", max_shots=20_000), file)


def test_a_circuit_with_no_layer_left_gets_a_warning(qpu, file, tmp_path):
    path = portfolios(tmp_path, 2)
    assert "uniform bits" not in run(path, file, "--dry-run").err
    path.write_text(path.read_text().replace("= 150", "= 30"))
    for options in (["--dry-run"], []):
        assert run(path, file, *options).err.count("uniform bits") == 1
