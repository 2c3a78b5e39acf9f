"""Starting or joining Ray.

By default Ray listens on every interface, reports usage and asks cloud metadata addresses where
it is. A local session does none of that: it binds and connects to loopback alone.
"""

import contextlib
import ipaddress
import logging
import os
import secrets
import site
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from ...tasks.errors import InputError
from .janitor import Janitor
from .ray_probe import host_and_port, obstacle

NAMESPACE = "bigm"

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this is what keeps Ray on loopback on Linux too.
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# By default Ray waits seven minutes on a silent connection, and then one more to reconnect.
# Its servers allow one ping a minute.
_JOINING = {
    "RAY_AUTH_MODE": "token",
    "RAY_grpc_client_keepalive_time_ms": "60000",
    "RAY_grpc_client_keepalive_timeout_ms": "20000",
    "RAY_raylet_rpc_server_reconnect_timeout_max_s": "8",
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Ray adds about 64 bytes to this for sockets, whose paths may have 103.
_LONGEST_TEMP_ROOT = 20
_SHORT_TEMP_ROOTS = ("/tmp", "/var/tmp", "/dev/shm")
_OBJECT_STORE_BYTES = 512 * 2**20
# Keeps this machine's other users out.
_TOKEN = secrets.token_hex(32)


def usable_cores() -> int:
    """Ray's own count ignores the affinity mask that Slurm sets."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def head_patience() -> float:
    """How long a silent head is waited for: less than Ray, which then ends the process."""
    return 0.75 * float(os.environ.get("RAY_gcs_rpc_server_reconnect_timeout_s", 60))  # noqa: SIM112


def in_background(call: Callable[[], Any]) -> Future[Any]:
    """Unlike a pool's thread, this one does not hold up the exit."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def cluster_address(address: str | None) -> str | None:
    """The cluster that is meant, or None for a Ray of our own."""
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address
    # To Ray, "local" means a new one with its defaults.
    return None if address in ("", "local") else address


def running_ray(address: str | None) -> str | None:
    """The address of the Ray that our caller has joined, if any. It is used, and left running."""
    ray = sys.modules.get("ray")
    if ray is None or not ray.is_initialized():
        return None
    joined = str(ray.get_runtime_context().gcs_address)
    if address not in (None, "auto", joined):
        raise InputError(
            f"this process has joined Ray at {joined}, so it cannot join {address}; give no"
            " address, or call ray.shutdown() first"
        )
    return joined


@contextlib.contextmanager
def local_ray(workers: int) -> Iterator[None]:
    """A private Ray on this machine. No process or file of it outlives the block."""
    # Once imported, Ray has settled whether it uses tokens.
    mode = {} if "ray" in sys.modules else {"RAY_AUTH_MODE": "token"}
    with _configured(_LOOPBACK | mode | {"RAY_AUTH_TOKEN": _TOKEN}):
        import ray

        folder = Path(tempfile.mkdtemp(prefix="bigm", dir=_temp_root()))
        janitor = Janitor(folder)
        try:
            # Ray skips its cloud probe only if it finds this file in the home folder.
            (folder / "ray_bootstrap_config.yaml").write_text("{}")
            private = _ONE_THREAD | _moved_home(folder) | {"IONQ_API_KEY": ""}
            with _environment(private), janitor.watching():
                ray.init(
                    address="local",
                    num_cpus=workers,
                    num_gpus=0,
                    resources={"TPU": 0},
                    include_dashboard=False,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    namespace=NAMESPACE,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                    _temp_dir=str(folder),
                )
            yield
        finally:
            janitor.note_descendants()
            ray.shutdown()
            janitor.finish()


def _temp_root() -> str:
    usual = tempfile.gettempdir()
    # On Windows, Ray's sockets are not files.
    if sys.platform == "win32" or len(os.fsencode(usual)) <= _LONGEST_TEMP_ROOT:
        return usual
    for root in _SHORT_TEMP_ROOTS:
        if os.access(root, os.W_OK | os.X_OK):
            return root
    raise InputError(
        f"{usual} is too long a path for Ray's sockets; set TMPDIR to a folder of at most"
        f" {_LONGEST_TEMP_ROOT} characters, or use --workers 0"
    )


def _moved_home(folder: Path) -> dict[str, str]:
    """A home for Ray's processes, which keep the real one's packages and compiled kernels."""
    moved = {"HOME": str(folder), "USERPROFILE": str(folder), "PYTHONUSERBASE": site.getuserbase()}
    with contextlib.suppress(RuntimeError):
        moved["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    return moved


@contextlib.contextmanager
def cluster_ray(address: str, on_wait: Callable[[bool], None]) -> Iterator[None]:
    """Join a running cluster, with its token. ``on_wait`` is as in `obstacle`."""
    place = host_and_port(address)
    if address != "auto" and place is None and "://" not in address:
        raise InputError(f"cannot read --address {address}; write HOST:PORT, such as head:6379")
    settings = {name: os.environ.get(name, value) for name, value in _JOINING.items()}
    with _configured(settings | (_LOOPBACK if place and _is_loopback(place[0]) else {})):
        import ray

        try:
            reason = obstacle(address, on_wait)
            if reason is None:
                ray.init(
                    address, namespace=NAMESPACE, log_to_driver=False, logging_level=logging.ERROR
                )
        except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
            reason = str(error).strip().partition("\n")[0]
        if reason is not None:
            raise InputError(
                f"cannot join Ray at {address}: {reason.rstrip('.')}. Check that its head runs,"
                " and that RAY_AUTH_TOKEN holds its token"
            )
        try:
            yield
        finally:
            ray.shutdown()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextlib.contextmanager
def _configured(settings: dict[str, str]) -> Iterator[None]:
    """Our settings for one session, in a process that may use Ray before or after it."""
    with _environment(_QUIET | settings):
        with warnings.catch_warnings():
            # In a notebook, about a progress bar of Ray's that we never show.
            warnings.filterwarnings("ignore", "IProgress not found")
            from ray import _raylet
            from ray._private import ray_constants

        # Ray reads these on import, and the token on first use.
        before = ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
        default = "1" if sys.platform == "linux" else "0"
        wide = os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", default).lower()
        ray_constants.ENABLE_RAY_CLUSTER = wide in ("1", "true")
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        tokens = _raylet.AuthenticationTokenLoader.instance()  # type: ignore[attr-defined]
        tokens.reset_cache()
        try:
            yield
        finally:
            tokens.reset_cache()
            ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = before


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
