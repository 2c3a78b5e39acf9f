"""Reaching an account's queue: in a Ray actor that drivers share, or in this process."""

from __future__ import annotations

import hashlib
from typing import Any

from ..campaign.ionq_settings import Account
from ..execution.ray_session import NAMESPACE
from .client import Client, Request
from .errors import LineBrokenError, NotSentError, RequestError
from .queue import Queue


class LocalLine:
    """The queue itself. In Ray, this is the actor."""

    def __init__(self, account: Account | None = None) -> None:
        self._client = Client(account) if account else None
        self._queue = Queue(self._send)

    def call(self, name: str, *arguments: Any) -> Any:
        """Call a method of the queue."""
        return getattr(self._queue, name)(*arguments)

    def open(self, account: Account) -> None:
        self._client = self._client or Client(account)

    def answer(self, name: str, *arguments: Any) -> Any:
        """``call`` with its error as a value, which Ray neither wraps nor logs."""
        if self._client is None:
            return _NeedsKey()
        try:
            return self.call(name, *arguments)
        except RequestError as error:
            return error

    def _send(self, request: Request) -> Any:
        if self._client is None:
            raise NotSentError("the queue has no key yet")
        return self._client(request)


class _NeedsKey:
    pass


class ActorLine:
    """The one actor for an account in this Ray cluster, made by whichever driver needs it first.

    It runs on that driver's node and is handed the key by a direct call, so the key stays off the
    network and out of Ray's store of actors.
    """

    def __init__(self, account: Account, patience: float) -> None:
        self._account, self._patience = account, patience
        self._actor: Any = None

    def call(self, name: str, *arguments: Any) -> Any:
        import ray

        try:
            self._actor = actor = self._actor or self._find_or_make()
            answer = ray.get(actor.answer.remote(name, *arguments), timeout=self._patience)
            if isinstance(answer, _NeedsKey):
                ray.get(actor.open.remote(self._account), timeout=self._patience)
                answer = ray.get(actor.answer.remote(name, *arguments), timeout=self._patience)
        except (ray.exceptions.RayError, ValueError) as error:
            self._actor = None
            raise LineBrokenError(f"the queue actor failed: {type(error).__name__}", 1) from None
        if isinstance(answer, RequestError):
            raise answer
        return answer

    def _find_or_make(self) -> Any:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        # Ray must neither restart it nor repeat a call: a repeated POST is a second job.
        maker: Any = ray.remote(num_cpus=0, max_restarts=0, max_task_retries=0)(LocalLine)
        options = {"name": actor_name(self._account), "scheduling_strategy": here}
        return maker.options(get_if_exists=True, namespace=NAMESPACE, **options).remote()


def actor_name(account: Account) -> str:
    address = hashlib.sha256(account.base_url.encode()).hexdigest()[:8]
    return f"ionq-{address}-{account.fingerprint}"


Line = LocalLine | ActorLine
