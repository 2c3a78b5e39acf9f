"""Seeded histories of faults, kills, edits, merges and rival drivers, judged by the server."""

import multiprocessing
import os
import random
from collections import Counter

import pytest
from bigm.orchestrator.ionq.stand_in.server import Fault
from bigm.tasks.solvers.ionq_results import HISTOGRAM_V1, PROBABILITIES_V2
from campaigns import run
from commands import bigm, query
from ionq_campaigns import DONE, PRICE, UNFINISHED, drive, execute, once, portfolios, real_jobs

RECIPES = ["sdp", "l1"]
COUNT = 4
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["bigm.cli.main", "bigm.orchestrator.driver", "ionq_core"])


class History:
    def __init__(self, seed, server, folder, db, workers):
        self.dice, self.server, self.folder = random.Random(seed), server, folder
        self.db, self.workers, self.copies = db, workers, []
        self.price = self.dice.choice([PRICE, 60, 150])
        server.behaviour.charge = lambda estimate: self.price
        self.budget = self.price * self.dice.uniform(1.5, 6)
        self.edits, self.rate, self.victim = {"recipes": RECIPES, "count": 2}, 0.1, None
        server.faults = self.fault
        self.luck = random.Random(seed)

    def fault(self, method, path):
        if self.victim and self.luck.random() < (0.6 if method == "POST" else 0.1):
            self.victim.kill()
            return self.luck.choice([Fault.LOST_REPLY, Fault.LOST_REQUEST])
        rate = self.rate * (3 if method == "POST" else 0.5)
        return self.luck.choice(list(Fault)) if self.luck.random() < rate else None

    def start(self, *options, **edits):
        folder = self.folder / f"driver-{self.dice.random()}"
        folder.mkdir()
        limits = {"database_budget_usd": self.budget, "timeout_seconds": 2}
        path = portfolios(folder, **self.edits | edits | limits)
        arguments = ("run", path, "--db", self.db, "--workers", self.workers, *options)
        environment = {name: os.environ[name] for name in ("IONQ_BASE_URL", "IONQ_API_KEY")}
        process = PROCESSES.Process(target=drive, args=(environment, *arguments))
        process.start()
        return process

    def end(self, *processes):
        for process in processes:
            process.join(200)
            process.kill()
            killed = process is self.victim and process.exitcode == -9
            assert killed or process.exitcode in (DONE, UNFINISHED)
        self.victim = None
        return process.exitcode

    def run(self):
        self.end(self.start(*self.dice.choice([[], ["--no-wait"], ["--retry-failed"]])))

    def lose_a_reply(self):
        self.server.behaviour.list_lag, self.server.faults = 999, once(Fault.ERROR_AFTER)
        self.run()
        self.server.behaviour.list_lag, self.server.faults = 0, self.fault

    def kill(self):
        self.victim = self.start()
        self.end(self.victim)

    def race(self):
        self.end(self.start(), self.start(name="rival", penalty="time_limit = 7", count=COUNT))

    def edit(self):
        """A stored weight differs a little from any that is computed afresh."""
        unpaid = "instance_key NOT IN (SELECT instance_key FROM ionq_orders)"
        execute(self.db, f"UPDATE formulations SET weight = weight * 1.0001 WHERE {unpaid}")
        self.edits = {
            "name": self.dice.choice("cde"),
            "count": self.dice.randint(1, COUNT),
            "recipes": self.dice.sample(RECIPES, self.dice.randint(1, 2)),
            "penalty": f"time_limit = {self.dice.choice([30, 50, 60])}",
        }
        self.budget += self.dice.choice([0, 2 * self.price])

    def weather(self):
        behaviour, choose = self.server.behaviour, self.dice.choice
        self.rate = choose([0, 0.1, 0.25])
        behaviour.list_lag, behaviour.bill_lag = choose([0, 999]), choose([0, 0.3, 999])
        behaviour.queue_seconds, behaviour.estimate_status = choose([0, 0.4]), choose([200, 401])
        behaviour.old_jobs = choose([0, 50_000])
        behaviour.result_format = choose([HISTOGRAM_V1, PROBABILITIES_V2])
        behaviour.garble = choose([dict, lambda counts: dict(list(counts.items())[1:])])

    def move(self):
        """Go on in a database with weights of its own, after an old copy has been merged in."""
        other = self.folder / f"{len(self.copies)}.db"
        path = portfolios(self.folder, COUNT, RECIPES)
        path.write_text(path.read_text().partition("[[solvers]]")[0])
        run(path, other)
        execute(other, f"UPDATE formulations SET weight = weight + {self.dice.random() / 999}")
        self.copies.append(self.db)
        for source in self.dice.sample(self.copies, len(self.copies)):
            assert bigm("db", "merge", source, "--db", other).status == 0
        self.db = other

    def resolve(self):
        """The user looks in IonQ's console, and frees the jobs that are not there."""
        names = {job.payload["name"] for job in real_jobs(self.server)}
        doubtful = query(self.db, "SELECT token FROM jobs WHERE state = 'doubtful'")
        if absent := [row["token"] for row in doubtful if row["token"] not in names]:
            rate, self.rate = self.rate, 0
            assert bigm("ionq", "resend", *absent, "--db", self.db).status == 0
            self.rate = rate

    def check(self):
        rows = query(
            self.db,
            "SELECT token, instance_id, recipe.name FROM jobs JOIN methods run ON run.key = run_id"
            " JOIN methods recipe ON recipe.key = run.formulation_key",
        )
        asked = {row["token"]: (row["instance_id"], row["name"]) for row in rows}
        bought = Counter(asked[job.payload["name"]] for job in real_jobs(self.server))
        assert set(bought.values()) <= {1}
        # One job may go out at a price that could not be known.
        assert (bought.total() - (self.price > PRICE)) * self.price <= self.budget

    def finish(self):
        behaviour, self.rate, self.budget = self.server.behaviour, 0, 9999
        behaviour.list_lag = behaviour.bill_lag = 0
        self.edits = {"recipes": RECIPES, "count": COUNT, "name": "last"}
        if self.end(self.start()) != DONE:
            self.resolve()
            assert self.end(self.start()) == DONE
        self.check()
        rows = query(self.db, "SELECT job_id FROM runs WHERE campaign = 'last'")
        assert sorted(row["job_id"] for row in rows) == sorted(
            j.id for j in real_jobs(self.server)
        )
        [row] = query(self.db, "SELECT sum(cost_usd) AS usd FROM jobs")
        assert row["usd"] == pytest.approx(len(rows) * self.price)


def live(history, length):
    history.lose_a_reply()
    history.run()
    moves = [history.run, history.kill, history.race, history.edit, history.move, history.resolve]
    for _ in range(length):
        for move in history.dice.sample(moves, len(moves)):
            history.weather()
            move()
            history.check()
    history.finish()


def test_a_short_history(qpu, file, tmp_path):
    live(History(0, qpu, tmp_path, file, workers=0), 1)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 6))
def test_long_histories(qpu, db, tmp_path, seed):
    live(History(seed, qpu, tmp_path, db, workers=0), 3)


@pytest.mark.long
def test_a_history_through_the_actor(qpu, file, tmp_path):
    live(History(99, qpu, tmp_path, file, workers=1), 1)
