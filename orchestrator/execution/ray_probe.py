"""A trial join of a Ray cluster, in a process that can be ended.

Given a wrong address, ray.init retries for minutes, in compiled code that sees no Ctrl-C.
"""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from urllib.parse import urlsplit

# Counted once Ray is imported, which may itself take as long on a cluster's shared disk.
_PATIENCE_SECONDS = 18.0
_QUIET_SECONDS = 5.0
_MARK = "bigm probe:"


def obstacle(address: str, on_wait: Callable[[bool], None]) -> str | None:
    """Why the cluster cannot be joined. ``on_wait`` is told if it is slow, and may raise."""
    said: list[str] = []
    probe = subprocess.Popen(
        [sys.executable, "-P", __file__, address],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        errors="replace",
        start_new_session=True,
    )

    def listen() -> None:
        for line in probe.stdout or ():
            if line.startswith(_MARK):
                said.append(line.removeprefix(_MARK).strip())

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    with probe:
        try:
            started = time.monotonic()
            while listener.is_alive() and len(said) < 2:
                started = started if said else time.monotonic()
                if time.monotonic() - started > _PATIENCE_SECONDS:
                    return _silence(address)
                on_wait(time.monotonic() - started > _QUIET_SECONDS)
                listener.join(0.1)
        finally:
            probe.kill()
            listener.join(1)
    return said[1] or None if len(said) > 1 else _silence(address)


def host_and_port(address: str) -> tuple[str, int] | None:
    with contextlib.suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    return None


def _silence(address: str) -> str:
    try:
        if place := host_and_port(address):
            socket.create_connection(place, timeout=1).close()
    except OSError as error:
        return f"nothing answers there ({error.strerror or error})"
    return "no Ray head answers there, or none of its nodes runs on this machine"


def _try_to_join(address: str) -> None:
    # The input closes if the driver is killed.
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
    import ray

    print(_MARK, "joining", flush=True)
    reason = ""
    try:
        ray.init(address, log_to_driver=False)
        ray.shutdown()
    except Exception as error:
        reason = " ".join(str(error).strip().splitlines()[:3]) or type(error).__name__
    print(_MARK, reason, flush=True)


if __name__ == "__main__":
    _try_to_join(sys.argv[1])
