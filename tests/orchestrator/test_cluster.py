"""Ray nodes on separate test hosts, started as deploy/ starts them."""

import shutil
import signal
import time
from pathlib import Path

import pytest
from campaigns import ANNEAL, campaign, count, finish, run, snapshot, wait_until
from commands import bigm, query
from hosts import DEPLOY, address, network
from slurm import Slurm
from small_qubo import MODEL

HEAD = f"{address(0)}:6379"
ROOT = Path(__file__).parents[2]
FILES = '[[instances]]\nfiles = "*.lp"\n'


@pytest.fixture
def hosts():
    with network() as made:
        yield made


def drive(hosts, path, db, **options):
    return hosts.spawn(0, "bigm", "run", path, "--db", db, "--address", HEAD, **options)


def has_worked(db, host):
    return lambda: count(db, f"results WHERE host = 'host{host}'") > 0


@pytest.mark.long
@pytest.mark.parametrize("size", [1500, 6000])
def test_one_node_killed_one_cut_off_and_one_added_late(hosts, server, tmp_path, size):
    (tmp_path / "a.lp").write_text(MODEL)
    if size == 1500:
        # The smaller run also gives up on a silent connection sooner.
        hosts.env |= {f"RAY_grpc_client_keepalive_{k}_ms": "10000" for k in ("time", "timeout")}
    db = server.new_database()
    path = campaign(tmp_path, n="[9, 11]", count=size, more=FILES + ANNEAL + "first = 50")
    wait_until(hosts.start_node(0, cpus=0))
    # One by one: on this shared disk, two nodes may pick the same name for a socket.
    for host in (1, 2):
        wait_until(hosts.start_node(host, hiding=tmp_path))
    driver = drive(hosts, path, server.through_socket(db))
    wait_until(has_worked(db, 1), driver)
    wait_until(has_worked(db, 2), driver)

    hosts.kill(1)
    if size > 1500:
        # First a cut that the node survives.
        hosts.link(2, "down")
        time.sleep(2)
        hosts.link(2, "up")
        before = count(db, "results WHERE host = 'host2'")
        wait_until(lambda: count(db, "results WHERE host = 'host2'") > before, driver)
    hosts.link(2, "down")
    # This is the demand that Ray's autoscaler grows by.
    status = ["ray", "status", "--address", HEAD]
    wait_until(lambda: "pending tasks" in hosts.spawn(0, *status).communicate()[0], driver, 240)
    hosts.start_node(3, hiding=tmp_path)
    wait_until(has_worked(db, 3), driver, seconds=240)
    hosts.link(2, "up")
    finish(driver)
    run(path, tmp_path / "calm.db")
    assert snapshot(db) == snapshot(tmp_path / "calm.db")
    assert count(db, "failures") == 0


def test_refusals(hosts, tmp_path):
    """Of a wrong token, of another version of bigm, and of work that fits no node."""
    for package in ("tasks", "db", "orchestrator"):
        shutil.copytree(ROOT / package, tmp_path / "other/bigm" / package)
    with (tmp_path / "other/bigm/tasks/errors.py").open("a") as file:
        file.write("# Another version.\n")
    wait_until(hosts.start_node(0, cpus=0))
    wait_until(hosts.start_node(1, env={"PYTHONPATH": str(tmp_path / "other")}))
    huge = '[[solvers]]\nkind = "qibo"\nnoise = "aria-1"\nsizes = [20]\nfirst = 1\n'
    path = campaign(tmp_path, n="[6, 20]", more=f"{huge}[limits]\nnode_wait_seconds = 1")
    db = tmp_path / "x.db"

    assert "RAY_AUTH_TOKEN" in finish(drive(hosts, path, db, env={"RAY_AUTH_TOKEN": "no"}), 2)
    assert "bigm on host1 is" in finish(drive(hosts, path, db), 2)
    assert count(db, "instances") == 0

    wait_until(hosts.start_node(2))
    finish(drive(hosts, path, db), 1)
    assert query(db, "SELECT DISTINCT host FROM results") == [{"host": "host2"}]
    assert count(db) == 16
    assert "the largest node has" in bigm("failures", "--db", db).out


@pytest.mark.long
def test_a_small_node_joins_a_head_without_cores(hosts, tmp_path):
    hosts.env["TMPDIR"] = str(tmp_path)
    more = "[gap]\nmax_qubits = 0\n[limits]\ncores = 4"
    path, db = campaign(tmp_path, n=24, count=2, recipes='["l1"]', more=more), tmp_path / "x.db"
    wait_until(hosts.start_node(0, cpus=0))
    driver = drive(hosts, path, db)
    assert any("fits no node" in line for line in driver.stderr)
    hosts.start_node(1)
    finish(driver)
    assert count(db, "results WHERE host = 'host1'") == 2


@pytest.mark.long
@pytest.mark.parametrize("ctrl_c", [False, True])
def test_the_head_dies(hosts, tmp_path, ctrl_c):
    path, db = campaign(tmp_path, n=10, count=10**5), tmp_path / "x.db"
    wait_until(hosts.start_node(0, cpus=0))
    wait_until(hosts.start_node(1))
    driver = hosts.spawn(1, "bigm", "run", path, "--db", db, "--address", HEAD)
    wait_until(has_worked(db, 1), driver)
    hosts.kill(0)
    assert any("head is silent" in line for line in driver.stderr)
    if ctrl_c:
        driver.send_signal(signal.SIGINT)
    said = finish(driver, 1)
    assert "The same command goes on" in said and ("head is lost" in said) != ctrl_c


@pytest.mark.long
def test_the_slurm_script_on_two_nodes(hosts, server, tmp_path):
    db, path = server.new_database(), campaign(tmp_path, n=10, count=1500)
    hosts.env["BIGM_DB"] = server.through_socket(db)
    slurm = Slurm(hosts, tmp_path / "slurm", cores=[2, 2])

    job = slurm.submit(DEPLOY / "slurm.sbatch", path, BIGM_RAY_NODE="false")
    assert slurm.outcome(job)["JobState"] == "FAILED"
    assert "head did not come up" in slurm.log(job)

    job = slurm.submit(DEPLOY / "slurm.sbatch", path)
    wait_until(has_worked(db, 1), seconds=300)
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    outcome = slurm.outcome(job)
    assert (outcome["JobState"], outcome["Restarts"]) == ("COMPLETED", "1"), slurm.log(job)
    assert "The same command goes on" in slurm.log(job) and "error" not in slurm.log(job)
    assert has_worked(db, 0)() and not list(Path(hosts.folder).glob("bigm*"))
    run(path, tmp_path / "calm.db")
    assert snapshot(db) == snapshot(tmp_path / "calm.db")
