"""The scheduler alone, with numbers for jobs, and neither Ray nor a database."""

import random
from collections import Counter

import pytest
from bigm.orchestrator.execution.scheduler import ATTEMPTS, Loss, Scheduler
from bigm.orchestrator.planning.backlog import Stage
from bigm.orchestrator.planning.job import Outcome


@pytest.mark.parametrize("seed", range(20))
def test_every_job_ends_once_and_a_killer_is_isolated(seed, monkeypatch):
    monkeypatch.setattr(Outcome, "failure", lambda job, *_: Outcome([job], failed=1))
    dice, done, failed, tries = random.Random(seed), Counter(), set(), Counter()

    def stage(jobs, successors=tuple):
        return Stage(0, lambda: (j for j in jobs if j not in done and j not in failed), successors)

    def later():
        assert all(job in done or job in failed for job in range(300))
        return [stage(range(300, 400))]

    killer, scheduler, flying = (
        dice.randrange(400),
        Scheduler([stage(range(300), later)], print),
        [],
    )
    while True:
        while len(flying) < 4 and (batch := scheduler.next_batch(0.4)):
            flying.append(batch)
        if not flying:
            break
        batch = flying.pop(dice.randrange(len(flying)))
        tries.update(batch.jobs)
        if killer in batch.jobs or dice.random() < 0.05:
            loss = Loss("lost", blameless=killer not in batch.jobs)
            failed.update(outcome.rows[0] for outcome in scheduler.lost(batch, loss))
            scheduler.committed(batch, [])
        else:
            done.update(batch.jobs)
            assert len(batch.jobs) <= 40
            scheduler.committed(batch, [Outcome([], seconds=0.01)] * len(batch.jobs))
    assert failed == {killer} and tries[killer] <= ATTEMPTS + 1
    assert done == Counter(set(range(400)) - {killer})
