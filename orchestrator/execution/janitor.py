"""A process that clears up after a local Ray, even if the driver is killed.

Ray's agents outlive their node by a minute, and its folder for ever. The janitor reads the
processes that the driver started from its input, and acts when that closes.
"""

import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil


class Janitor:
    def __init__(self, folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._others = set(psutil.Process().children(recursive=True))

    def note_children(self) -> None:
        """Put on its list every process that this one has started since."""
        for child in set(psutil.Process().children(recursive=True)) - self._others:
            with suppress(psutil.NoSuchProcess, BrokenPipeError):
                assert self._process.stdin
                self._process.stdin.write(f"{child.pid} {child.create_time()}\n".encode())
                self._process.stdin.flush()

    def finish(self) -> None:
        self._process.communicate()


def _clear_up(folder: str) -> None:
    noted = []
    for line in sys.stdin:
        pid, created = line.split()
        # The time tells it from a later process with the same id, here and in kill.
        with suppress(psutil.NoSuchProcess):
            if abs((process := psutil.Process(int(pid))).create_time() - float(created)) < 1:
                noted.append(process)
    for process in noted:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(noted, timeout=0.3)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clear_up(sys.argv[1])
