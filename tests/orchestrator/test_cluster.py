"""Ray nodes on separate test hosts, started as deploy/ starts them."""

import shutil
import signal
import time
from pathlib import Path

import pytest
from campaigns import ANNEAL, campaign, count, finish, run, snapshot, wait_until
from commands import bigm, query
from hosts import DEPLOY, address, network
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


@pytest.mark.parametrize("size", [1500, pytest.param(6000, marks=pytest.mark.long)])
def test_one_node_killed_one_cut_off_and_one_added_late(hosts, server, tmp_path, size):
    (tmp_path / "a.lp").write_text(MODEL)
    if size == 1500:
        # The quick version also gives up on a silent connection sooner.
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
def test_the_slurm_script_requeues_and_resumes(hosts, server, tmp_path):
    """With stand-ins for srun and scontrol, which place each step on its test host."""
    srun = "".join(
        f"[ $4 = --nodelist={address(k)} ] && shift 4 && exec ip netns exec {hosts.space(k)}"
        f' "$@" --node-ip-address={address(k)} >/dev/null 2>&1\n'
        for k in (0, 1)
    )
    scontrol = f'[ $1 = show ] && echo "$3" | tr , "\\n" || touch {tmp_path}/requeued\n'
    for name, text in (("srun", srun), ("scontrol", scontrol)):
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}")
        (tmp_path / name).chmod(0o755)
    db, path = server.new_database(), campaign(tmp_path, n=10, count=3000)
    env = {
        "PATH": f"{tmp_path}:{hosts.env['PATH']}",
        "BIGM_DB": server.through_socket(db),
        "SLURM_SUBMIT_DIR": str(ROOT),
        "SLURM_JOB_ID": "1",
        "SLURM_JOB_NODELIST": f"{address(0)},{address(1)}",
        "SLURM_CPUS_ON_NODE": "1",
    }
    job = hosts.spawn(0, "bash", DEPLOY / "slurm.sbatch", path, env=env)
    wait_until(lambda: count(db) > 0, job)
    job.send_signal(signal.SIGUSR1)
    finish(job, 1)
    assert (tmp_path / "requeued").exists()
    for host in (0, 1):
        hosts.kill(host)
    finish(hosts.spawn(0, "bash", DEPLOY / "slurm.sbatch", path, env=env))
    run(path, tmp_path / "calm.db")
    assert snapshot(db) == snapshot(tmp_path / "calm.db")
