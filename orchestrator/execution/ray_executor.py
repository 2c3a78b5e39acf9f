"""Running batches on Ray, which starts only once there is a batch to run."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from ...tasks.errors import InputError
from ..campaign.spec import Limits
from .executor import BATCH_SECONDS, Finished, cores_for, too_large
from .fingerprint import fingerprint
from .ray_session import (
    cluster_address,
    cluster_ray,
    head_patience,
    in_background,
    local_ray,
    running_ray,
    usable_cores,
)
from .scheduler import Batch, Loss
from .stopping import Stop, Stopped
from .time_limit import TimeLimit

_SURVEY_SECONDS = 2.0
_SILENCE_SECONDS = 10.0
# Batches lengthen with the cluster, so that the driver never sees more than this many a second.
_BATCHES_PER_SECOND = 100
_NEGLIGIBLE_MEMORY = 64 * 2**20


@dataclass
class _Flight:
    batch: Batch
    submitted: float
    cores: int


def _remote_work() -> Callable[..., Any]:
    # Nested, so that Ray sends it by value: the worker's bigm may be any version, or none.
    def run_batch(expected: str | None, payload: bytes) -> Any:
        import pickle
        import socket

        import ray

        if expected is not None:
            try:
                from bigm.orchestrator.execution.fingerprint import fingerprint

                found = fingerprint()
            except ImportError:
                found = "missing"
            if found != expected:
                return ray.get_runtime_context().get_node_id(), socket.gethostname(), found
        from bigm.orchestrator.execution.worker import work

        return work(*pickle.loads(payload))

    return run_batch


class RayExecutor:
    """Keeps two batches a core in flight: one runs, and one waits, which an autoscaler sees.

    Args:
        workers: The cores of a local Ray, or the most to use of a cluster. None is all.
    """

    def __init__(
        self,
        limits: Limits,
        stop: Stop,
        notify: Callable[[str], None],
        workers: int | None = None,
        address: str | None = None,
    ) -> None:
        self._limits, self._stop, self._notify = limits, stop, notify
        self._workers, self._address = workers, cluster_address(address)
        self._told_of_wait = False
        self._session = ExitStack()
        self._task: Any = None
        self._flights: dict[Any, _Flight] = {}
        self._nodes: list[dict[str, float]] = []
        self._refused: dict[str, str] = {}
        self._surveyed = 0.0
        self._homeless_since: dict[int, float] = {}

    @property
    def busy(self) -> bool:
        return bool(self._flights)

    @property
    def has_room(self) -> bool:
        cap = self._workers if self._address else None
        return len(self._flights) < (cap or 2 * self._cores + 1)

    @property
    def batch_seconds(self) -> float:
        return max(BATCH_SECONDS, self._cores / _BATCHES_PER_SECOND)

    @property
    def _cores(self) -> int:
        return int(sum(node["CPU"] for node in self._nodes))

    def start(self) -> None:
        if self._task is not None:
            return
        self._on_wait(False)
        if joined := running_ray(self._address):
            self._address = joined
            self._session.callback(self._cancel_all)
        elif self._address:
            self._session.enter_context(cluster_ray(self._address, self._on_wait))
        else:
            self._session.enter_context(local_ray(self._workers or usable_cores()))
        self._stop.listen()
        import ray

        # Ray's own retries would rerun a whole batch, and a job that runs out of memory for ever.
        self._task = ray.remote(max_retries=0)(_remote_work())
        self._survey()
        if self._address and self._nodes and not ray.available_resources().get("CPU"):
            self._notify("All of the cluster's cores are taken. The campaign waits for its turn.")

    def submit(self, batch: Batch) -> None:
        self.start()
        cores = self._cores_for(batch)
        options: dict[str, Any] = {"num_cpus": cores}
        if batch.stage.memory > _NEGLIGIBLE_MEMORY:
            options["memory"] = batch.stage.memory
        if self._refused:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._refused)})"}
        payload = pickle.dumps((batch.jobs, TimeLimit(self._limits.task_seconds, cores), cores))
        expected = fingerprint() if self._address else None
        reference = self._task.options(**options).remote(expected, payload)
        self._flights[reference] = _Flight(batch, time.monotonic(), cores)

    def collect(self, timeout: float) -> list[Finished]:
        if not self._flights:
            time.sleep(timeout)
            return []
        import ray

        if time.monotonic() - self._surveyed > _SURVEY_SECONDS and not self._stop.requested:
            self._survey()
            self._narrow()
        ready, _ = ray.wait(list(self._flights), timeout=timeout)
        if ready:
            ready, _ = ray.wait(list(self._flights), num_returns=len(self._flights), timeout=0)
        finished = [self._land(reference) for reference in ready]
        return finished + self._withdraw_homeless()

    def close(self) -> None:
        self._session.close()
        self._flights.clear()

    def _on_wait(self, slow: bool) -> None:
        if self._stop.requested:
            raise Stopped
        if slow and not self._told_of_wait:
            self._told_of_wait = True
            self._notify(f"Waiting for Ray at {self._address}.")

    def _cancel_all(self) -> None:
        import ray

        for reference in self._flights:
            ray.cancel(reference, force=True)

    def _cores_for(self, batch: Batch) -> int:
        """What the batch wants, or as many as a node with enough memory has."""
        wanted, needed = cores_for(batch.stage, self._limits), batch.stage.memory
        roomy = (n for n in self._nodes if needed <= max(n.get("memory", 0), _NEGLIGIBLE_MEMORY))
        return min(wanted, int(max((node["CPU"] for node in roomy), default=wanted)))

    def _narrow(self) -> None:
        """Send again the batches that ask for more cores than any node has now."""
        import ray

        for reference, flight in list(self._flights.items()):
            if flight.cores > self._cores_for(flight.batch):
                ray.cancel(reference)
                self.submit(self._flights.pop(reference).batch)

    def _land(self, reference: Any) -> Finished:
        import ray
        from ray import exceptions

        flight = self._flights.pop(reference)
        try:
            answer = ray.get(reference)
        except (exceptions.NodeDiedError, exceptions.ObjectLostError):
            return flight.batch, Loss("the node that ran it was lost", blameless=True)
        except exceptions.OutOfMemoryError:
            return flight.batch, Loss("it ran its node out of memory")
        except exceptions.WorkerCrashedError:
            limit = self._limits.task_seconds
            overdue = time.monotonic() - flight.submitted > limit
            hint = f", perhaps at [limits] task_seconds = {limit:g}" if overdue else ""
            return flight.batch, Loss(f"it kept killing its worker{hint}")
        except exceptions.RayError as error:
            return flight.batch, Loss(f"Ray could not run it: {error}")
        if isinstance(answer, list):
            return flight.batch, answer
        node, host, found = answer
        if node not in self._refused:
            self._refused[node] = f"bigm on {host} is {found}, but the driver's is {fingerprint()}"
            self._notify(f"Refused a node: {self._refused[node]}.")
            self._survey()
        return flight.batch, Loss(self._refused[node], refused=True)

    def _survey(self) -> None:
        """Ask the head for its nodes from a thread: if it is gone, that call cannot be ended."""
        import ray

        asked, told = time.monotonic(), False
        answer = in_background(ray.nodes)
        while not wait([answer], timeout=0.2).done:
            self._on_wait(False)
            silent = time.monotonic() - asked
            if silent > head_patience():
                self._notify("Ray's head is lost.")
                raise Stopped
            if silent > _SILENCE_SECONDS and not told:
                told = True
                self._notify(f"Ray's head is silent. Waiting up to {head_patience():g} s for it.")
        alive = [
            node for node in answer.result() if node["Alive"] and node["Resources"].get("CPU")
        ]
        self._nodes = [node["Resources"] for node in alive if node["NodeID"] not in self._refused]
        self._surveyed = time.monotonic()
        if alive and not self._nodes:
            raise InputError(
                f"every node is refused: {self._refused[alive[0]['NodeID']]}; install the same"
                " bigm everywhere"
            )

    def _withdraw_homeless(self) -> list[Finished]:
        """Take back work that fits no node, once an autoscaler has had time to add one."""
        import ray

        largest = max((node.get("memory", 0) for node in self._nodes), default=0)
        patience = self._limits.node_wait_seconds if self._address else 0
        withdrawn: list[Finished] = []
        for reference, flight in list(self._flights.items()):
            needed, now = flight.batch.stage.memory, time.monotonic()
            if self._nodes and needed <= max(largest, _NEGLIGIBLE_MEMORY):
                self._homeless_since.pop(needed, None)
                continue
            if needed not in self._homeless_since and patience:
                self._notify(f"Some work fits no node. Waiting up to {patience:g} s for one.")
            if now - self._homeless_since.setdefault(needed, now) < patience:
                continue
            if not self._nodes:
                raise InputError(f"the cluster at {self._address} has no node with a CPU; add one")
            ray.cancel(reference)
            del self._flights[reference]
            withdrawn.append((flight.batch, too_large(needed, largest)))
        return withdrawn
