"""Starting or joining Ray.

By default Ray listens on every interface, reports usage and asks cloud metadata addresses where
it is. A local session does none of that: it binds and connects to loopback alone.
"""

import contextlib
import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...tasks.errors import InputError
from .janitor import Janitor

NAMESPACE = "bigm"

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this is what keeps Ray on loopback on Linux too. Ray reads it on import.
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
_OBJECT_STORE_BYTES = 512 * 2**20
# Keeps this machine's other users out. Ray reads it once in a process.
_TOKEN = secrets.token_hex(32)


def usable_cores() -> int:
    """Ray's own count ignores the affinity mask that Slurm sets."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def local_ray(workers: int) -> Iterator[None]:
    """A private Ray on this machine. No process or file of it outlives the block."""
    os.environ.update(_QUIET | _LOOPBACK)
    import ray
    from ray._private import ray_constants

    if ray_constants.ENABLE_RAY_CLUSTER:
        raise RuntimeError("Ray was imported before bigm could confine it to loopback")
    root = tempfile.gettempdir()
    folder = Path(
        tempfile.mkdtemp(prefix="bigm", dir=root if len(root) <= _LONGEST_TEMP_ROOT else "/tmp")
    )
    # Ray skips its cloud probe only if it finds this file in the home folder.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    private = _ONE_THREAD | {
        "HOME": str(folder),
        "IONQ_API_KEY": "",
        # What the real home gave: the cache of compiled kernels, and user site packages.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=_TOKEN)
    janitor = Janitor(folder)
    try:
        with _environment(private):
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
        janitor.note_children()
        yield
    finally:
        janitor.note_children()
        ray.shutdown()
        janitor.finish()


@contextlib.contextmanager
def cluster_ray(address: str) -> Iterator[None]:
    """Join a running cluster, with its token."""
    loopback = address.rpartition(":")[0] in ("127.0.0.1", "localhost")
    os.environ.update(_QUIET | (_LOOPBACK if loopback else {}))
    for name, value in _JOINING.items():
        os.environ.setdefault(name, value)
    import ray

    try:
        ray.init(address, namespace=NAMESPACE, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        reason = str(error).strip().splitlines()[0]
        raise InputError(
            f"cannot join Ray at {address}: {reason} Check that its head runs, and that"
            " RAY_AUTH_TOKEN holds its token"
        ) from None
    try:
        yield
    finally:
        ray.shutdown()


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
