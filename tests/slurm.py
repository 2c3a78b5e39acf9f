"""A real Slurm on the test hosts. Its controller shares the first of them."""

import re
import secrets
import shutil

from campaigns import finish, wait_until
from hosts import DEPLOY, address
from needs import need

_SETTINGS = """
ClusterName=test
SlurmctldHost=host0
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
PartitionName=all Nodes=ALL Default=YES
"""


class Slurm:
    def __init__(self, hosts, folder, cores):
        self._hosts, self._folder, self._nodes = hosts, folder, len(cores)
        for program in ("munged", "slurmctld", "slurmd", "sbatch"):
            need(shutil.which(program), "Slurm and munge")
        folder.mkdir()
        nodes = "".join(f"NodeName=host{k} CPUs={n}\n" for k, n in enumerate(cores))
        (folder / "slurm.conf").write_text(nodes + _SETTINGS.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        names = "".join(f"{address(k)} host{k}\n" for k in range(len(cores)))
        (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        (folder / "munge.key").chmod(0o600)
        hosts.env["SLURM_CONF"] = str(folder / "slurm.conf")

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        self._start(0, "munged", "-Ff", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        self._start(0, "slurmctld", "-D")
        for host in range(len(cores)):
            self._start(host, "slurmd", "-D")
        wait_until(lambda: self.call("sinfo", "-hN", "-o%T").split() == ["idle"] * len(cores))

    def call(self, *command, **env):
        process = self._spawn(0, *command, env=env, cwd=DEPLOY.parent)
        out = process.stdout.read()
        finish(process)
        return out

    def submit(self, *script, **env):
        options = [f"--nodes={self._nodes}", f"--output={self._folder}/%j.out", "--parsable"]
        return self.call("sbatch", *options, *script, **env).strip()

    def outcome(self, job):
        """The job's record, once it has ended."""
        wait_until(lambda: not self.call("squeue", "-h"), seconds=900)
        return dict(re.findall(r"(\w+)=(\S+)", self.call("scontrol", "show", "job", job)))

    def log(self, job):
        return (self._folder / f"{job}.out").read_text()

    def _start(self, host, *command):
        with (self._folder / f"{command[0]}{host}.log").open("w") as log:
            self._spawn(host, *command, stdout=log, stderr=log)

    def _spawn(self, host, *command, **options):
        # The mount is seen by this process and its children alone.
        named = f'mount --bind {self._folder}/hosts /etc/hosts && exec "$@"'
        return self._hosts.spawn(
            host, "unshare", "-m", "sh", "-c", named, "sh", *command, **options
        )
