"""Test hosts: network namespaces on one switch, with no route out."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from needs import need

DEPLOY = Path(__file__).parents[1] / "deploy"


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def address(host):
    return f"10.77.0.{host + 1}"


class Hosts:
    def __init__(self, name, folder):
        self._name, self._made, self.folder = name, [], folder
        self.env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_AUTH_MODE": "token",
            "RAY_USAGE_STATS_ENABLED": "0",
            "TMPDIR": folder,
            # A lost node is noticed in seconds rather than in a minute.
            "RAY_health_check_initial_delay_ms": "1000",
            "RAY_health_check_period_ms": "1000",
            "RAY_health_check_timeout_ms": "3000",
            "RAY_health_check_failure_threshold": "3",
        }
        self.env.pop("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", None)

    def space(self, host):
        """The host's namespace, made on first use."""
        space = f"{self._name}-{host}"
        if host not in self._made:
            self._made.append(host)
            ip(f"netns add {space}")
            ip(f"-n {self._name} link add port{host} type veth peer name eth0 netns {space}")
            ip(f"-n {self._name} link set port{host} master switch up")
            ip(f"-n {space} address add {address(host)}/24 dev eth0")
            ip(f"-n {space} link set eth0 up")
            ip(f"-n {space} link set lo up")
        return space

    def spawn(self, host, *command, env=None, hiding=None, **options):
        """Start a command on a host. ``hiding`` is a folder that it finds empty."""
        prepare = f"hostname host{host}" + (f" && mount -t tmpfs none {hiding}" if hiding else "")
        entry = ["ip", "netns", "exec", self.space(host), "unshare", "--uts"]
        shell = ["sh", "-c", f'{prepare} && exec "$@"', "sh"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": "/"}
        return subprocess.Popen(
            [*entry, *shell, *map(str, command)], env=self.env | (env or {}), **pipes | options
        )

    def start_node(self, host, cpus=1, **options):
        role = ["worker", f"{address(0)}:6379"] if host else ["head"]
        sizes = [f"--num-cpus={cpus}", "--object-store-memory=100000000"]
        log = Path(self.folder, f"node{host}.log")
        with log.open("w") as file:
            command = [DEPLOY / "ray-node", *role, f"--node-ip-address={address(host)}", *sizes]
            unbuffered = {"PYTHONUNBUFFERED": "1"} | options.pop("env", {})
            node = self.spawn(host, *command, stdout=file, stderr=file, env=unbuffered, **options)

        def ready():
            assert node.poll() is None, log.read_text()
            return "Ray runtime started" in log.read_text()

        return ready

    def link(self, host, state):
        ip(f"-n {self._name} link set port{host} {state}")

    def kill(self, host):
        """End every process on a host. All were started from here."""
        listed = subprocess.check_output(["ip", "netns", "pids", self.space(host)])
        for pid in listed.split():
            with suppress(psutil.NoSuchProcess):
                psutil.Process(int(pid)).kill()

    def close(self):
        for host in self._made:
            self.kill(host)
            self.kill(host)
            ip(f"netns delete {self.space(host)}")


@contextmanager
def network():
    name = f"bigm{secrets.token_hex(3)}"
    need(shutil.which("ip"), "iproute2")
    if subprocess.run(["unshare", "--uts", "ip", "netns", "add", name]).returncode:
        pytest.skip("needs the right to make network namespaces")
    with tempfile.TemporaryDirectory(prefix="h", dir="/tmp", ignore_cleanup_errors=True) as folder:
        hosts = Hosts(name, folder)
        try:
            ip(f"-n {name} link add switch up type bridge")
            yield hosts
        finally:
            hosts.close()
            ip(f"netns delete {name}")
