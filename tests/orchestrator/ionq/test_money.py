"""Edits, merges, lagging lists and surprising bills cost nothing more than was allowed."""

import json

import pytest
from bigm.orchestrator.ionq import tracker
from bigm.orchestrator.ionq.stand_in.server import Fault
from campaigns import count, run
from commands import bigm, query
from ionq_campaigns import PRICE, charged, execute, once, portfolios, posts

PAID = "SELECT instance_id, recipe, weight, job_id, p_feasible FROM runs ORDER BY 1, 2"


def weights_elsewhere(folder, db, **settings):
    """Store the campaign's QUBOs as another processor might compute them, with no job."""
    path = portfolios(folder, **settings)
    path.write_text(path.read_text().partition("[[solvers]]")[0])
    run(path, db)
    execute(db, "UPDATE formulations SET weight = weight * 1.0000001")


def states(db):
    return sorted(row["state"] for row in query(db, "SELECT state FROM jobs"))


def test_recomputed_weights_are_not_bought_again(qpu, go, file, tmp_path):
    settings = {"recipes": ("sdp", "shaped"), "count": 2}
    weights_elsewhere(tmp_path, file, **settings)
    go(portfolios(tmp_path, **settings), file)
    before = query(file, PAID)
    edited = portfolios(tmp_path, penalty="time_limit = 50", **settings)
    assert "0 IonQ jobs" in run(edited, file, "--dry-run").err
    assert "--buy-again" in go(edited, file)
    assert (posts(qpu), query(file, PAID), count(file, "runs WHERE kept_qubo")) == (4, before, 4)
    assert count(file, "runs JOIN results USING (instance_id, formulation_id)") == 0

    assert "4 IonQ jobs" in run(edited, file, "--dry-run", "--buy-again").err
    for _ in range(2):
        go(edited, file, "--buy-again")
        assert (posts(qpu), count(file, "runs WHERE kept_qubo")) == (8, 0)
    assert count(file, "runs JOIN results USING (instance_id, formulation_id, weight)") == 4


def test_what_defines_a_run_decides_whether_it_is_new(qpu, file, tmp_path):
    def bought(**settings):
        sent = posts(qpu)
        run(portfolios(tmp_path, 1, **settings), file)
        return posts(qpu) - sent

    weights_elsewhere(tmp_path, file, count=1)
    assert bought() == 1
    [row] = query(file, "SELECT delta FROM results")
    assert bought(penalty='incumbent = "exact"') == 0
    assert bought(penalty=f"delta = {row['delta']}", name="renamed") == 0
    assert bought(penalty="delta = 7") == 1
    assert bought(solver="shots = 101") == 1
    assert bought(solver="shots = 100\nrepeats = 3") == 2
    assert bought(solver="shots = 100\nrepeats = 3", penalty="time_limit = 9") == 0
    path = portfolios(tmp_path, 1, penalty="time_limit = 8")
    path.write_text(path.read_text().replace("= 150", "= 160"))
    run(path, file)
    assert posts(qpu) == 5


@pytest.mark.parametrize("finished", [True, False])
def test_a_merged_run_keeps_the_qubo_that_was_paid_for(qpu, db, file, tmp_path, finished):
    weights_elsewhere(tmp_path, db)
    path, qpu.behaviour.queue_seconds = portfolios(tmp_path), 0 if finished else 999
    run(path, file, *([] if finished else ["--no-wait"]), status=0 if finished else 1)
    assert bigm("db", "merge", file, "--db", db).status == 0
    assert bigm("db", "merge", file, "--db", db, "--format", "json").rows == []
    qpu.behaviour.queue_seconds = 0
    for each in (db, file):
        run(path, each)
    assert (posts(qpu), query(db, PAID)) == (3, query(file, PAID))
    assert count(db, "runs WHERE kept_qubo") == 3
    for each, name in ((db, "ours.qasm"), (file, "theirs.qasm")):
        instance = query(each, PAID)[0]["instance_id"]
        assert bigm("export", "circuit", instance, "--db", each, "-o", tmp_path / name).status == 0
    assert (tmp_path / "ours.qasm").read_text() == (tmp_path / "theirs.qasm").read_text()


def test_a_lagging_list_is_no_reason_to_send_again(qpu, go, file, tmp_path):
    qpu.faults = lambda method, path: Fault.ERROR_AFTER if method == "POST" else None
    qpu.behaviour.list_lag, path = 999, portfolios(tmp_path, budget_usd=60)
    for options in ([], ["--retry-failed"]):
        assert "bigm ionq resend" in go(path, file, *options, status=1)
    assert (posts(qpu), states(file)) == (1, ["doubtful"])
    assert "bigm ionq resend" in bigm("ionq", "list", "--db", file).err
    qpu.behaviour.list_lag = 0
    go(path, file, status=1)
    assert (posts(qpu), states(file), count(file, "runs")) == (2, ["done", "done"], 2)


def test_sending_stops_when_no_job_gets_an_answer(qpu, file, tmp_path):
    qpu.faults = lambda method, path: Fault.ERROR_AFTER if method == "POST" else None
    qpu.behaviour.list_lag = 999
    path = portfolios(tmp_path, 8, max_open_jobs=1, settle_seconds=0.01)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bigm.orchestrator.ionq.dispatcher._MOST_UNANSWERED", 2)
        assert "No further job" in run(path, file, status=1).err
    assert posts(qpu) == 2


def test_the_choices_for_a_doubtful_job(qpu, file, tmp_path):
    qpu.faults, qpu.behaviour.list_lag = once(Fault.LOST_REPLY), 999
    path = portfolios(tmp_path, 1, budget_usd=30)
    run(path, file, status=1)
    assert bigm("ionq", "cancel", "--all", "--db", file).status == 1
    assert bigm("ionq", "resend", "nothing", "--db", file).status == 2
    [row] = query(file, "SELECT token FROM jobs")
    assert bigm("ionq", "cancel", row["token"], "--db", file).status == 0
    assert "25.79 is spent" in run(path, file, "--retry-failed", status=1).err
    assert posts(qpu) == 1


def test_a_job_that_the_user_wrongly_sent_again_is_counted(qpu, file, tmp_path):
    qpu.faults, qpu.behaviour.list_lag = once(Fault.LOST_REPLY), 999
    run(path := portfolios(tmp_path, 1), file, status=1)
    assert bigm("ionq", "resend", "--all", "--db", file).status == 0

    def list_catches_up(method, path):
        qpu.behaviour.list_lag = 0 if posts(qpu) == 2 else 999

    qpu.faults = list_catches_up
    assert "duplicate" in run(path, file).err
    assert query(file, "SELECT sum(cost_usd) AS usd FROM jobs") == [{"usd": charged(qpu)}]
    assert (charged(qpu), count(file, "runs")) == (2 * PRICE, 1)


@pytest.mark.parametrize("bill_lag", [0, 1])
def test_the_next_job_is_priced_by_the_bills(qpu, go, file, tmp_path, bill_lag):
    qpu.behaviour.charge, qpu.behaviour.bill_lag = lambda estimate: 60, bill_lag
    qpu.behaviour.queue_seconds, path = 0.3, portfolios(tmp_path, 5, budget_usd=160)
    assert "120.00 is spent" in go(path, file, status=1)
    assert (charged(qpu), count(file, "runs")) == (120, 2)
    assert "about 180.00 USD" in run(path, file, "--dry-run").err


def test_a_cost_of_zero_is_no_bill(qpu, file, tmp_path, monkeypatch):
    monkeypatch.setattr(tracker, "_SHORTEST_BILL_WAIT", 0)
    qpu.behaviour.bill_lag = 999
    assert "yet to bill" in run(portfolios(tmp_path, budget_usd=60), file, status=1).err
    assert query(file, "SELECT state, cost_usd FROM jobs") == [{"state": "done", "cost_usd": None}]
    run(portfolios(tmp_path, budget_usd=60, bill_seconds=0), file, status=1)
    assert posts(qpu) == 2


def test_a_late_bill_is_fetched_by_a_later_run(qpu, file, tmp_path):
    qpu.behaviour.bill_lag = 999
    run(path := portfolios(tmp_path), file)
    qpu.behaviour.bill_lag = 0
    run(path, file)
    assert query(file, "SELECT cost_usd FROM jobs") == [{"cost_usd": PRICE}] * 3


def test_a_new_name_hears_of_earlier_spending_and_can_share_its_budget(qpu, go, file, tmp_path):
    assert "already spent" not in go(portfolios(tmp_path, 2, budget_usd=60), file)
    renamed = portfolios(tmp_path, 3, name="renamed", budget_usd=60)
    for said in (run(renamed, file, "--dry-run").err, go(renamed, file)):
        assert "51.58 USD" in said and "database_budget_usd" in said
    capped = portfolios(tmp_path, 6, name="again", budget_usd=99, database_budget_usd=110)
    assert "database_budget_usd = 110" in go(capped, file, status=1)
    assert posts(qpu) == 4


@pytest.mark.parametrize("edit", ["instances", "solver"])
def test_jobs_that_an_edit_drops_are_still_collected(qpu, go, file, tmp_path, edit):
    qpu.behaviour.queue_seconds = 999
    go(portfolios(tmp_path), file, "--no-wait", status=1)
    path = portfolios(tmp_path, 1)
    if edit == "solver":
        path.write_text(path.read_text().partition("[[solvers]]")[0])
    assert "3 IonQ jobs are open" in go(path, file, "--no-wait", status=1)
    qpu.behaviour.queue_seconds = 0
    assert "nothing left" not in go(path, file)
    assert (states(file), count(file, "runs"), posts(qpu)) == (["done"] * 3, 3, 3)
    for row in query(file, "SELECT job_id, counts FROM runs JOIN histograms USING (instance_id)"):
        assert set(json.loads(row["counts"])) == set(qpu.api.jobs[row["job_id"]].outcomes)


def test_open_jobs_are_named_when_there_is_no_key(qpu, file, tmp_path, monkeypatch):
    qpu.behaviour.queue_seconds = 999
    run(path := portfolios(tmp_path, 1), file, "--no-wait", status=1)
    path.write_text(path.read_text().partition("[[solvers]]")[0])
    monkeypatch.delenv("IONQ_API_KEY")
    assert "not followed" in run(path, file, status=1).err
