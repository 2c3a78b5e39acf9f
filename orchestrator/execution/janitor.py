"""A process that clears up after a local Ray, even if the driver is killed.

Ray's agents outlive their node by a minute, and its folder for ever. The janitor reads the
processes that the driver started from its input, and acts when that closes.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


class Janitor:
    def __init__(self, folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            # Out of the reach of Ctrl-C, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._noted: set[psutil.Process] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Put on its list the processes that the block starts. A notebook has others too."""
        others = _family(psutil.Process())
        try:
            yield
        finally:
            self._note(set(psutil.Process().children()) - others)
            self.note_descendants()

    def note_descendants(self) -> None:
        self._note(set().union(*map(_family, self._noted)))

    def _note(self, processes: set[psutil.Process]) -> None:
        assert self._process.stdin
        for process in processes - self._noted:
            with suppress(psutil.NoSuchProcess, BrokenPipeError):
                self._process.stdin.write(f"{process.pid} {process.create_time()}\n".encode())
                self._process.stdin.flush()
        self._noted |= processes

    def finish(self) -> None:
        self._process.communicate()


def _family(process: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return set(process.children(recursive=True))
    return set()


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
