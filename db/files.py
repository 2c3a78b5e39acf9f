"""A SQLite file, and the log and the index that SQLite keeps beside it.

SQLite makes both on any access, with the file's own mode, beside the file that a link names. A
reader that may not write the file must make neither: they would shut the next writer out.
"""

import os
import stat
from contextlib import suppress
from pathlib import Path


def is_archived(path: Path) -> bool:
    """Whether the file is read-only, and whole without its log."""
    return _lacks_index(path) and not _log_size(path)


def has_stranded_log(path: Path) -> bool:
    """Whether the file is read-only, with commits in a log that no index lets SQLite read."""
    return _lacks_index(path) and _log_size(path) > 0


def state(path: Path) -> tuple[int, int]:
    """Changes when the file is written."""
    found = path.stat()
    return found.st_mtime_ns, found.st_size


def unlock_side_files(path: Path) -> None:
    """Another reader may have left them read-only, while the file itself was."""
    for side in _side_files(path):
        with suppress(OSError):
            if not (mode := side.stat().st_mode) & stat.S_IWUSR:
                side.chmod(mode | stat.S_IWUSR)


def _side_files(path: Path) -> tuple[Path, Path]:
    return Path(f"{path.resolve()}-wal"), Path(f"{path.resolve()}-shm")


def _log_size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return _side_files(path)[0].stat().st_size
    return 0


def _lacks_index(path: Path) -> bool:
    real = path.resolve()
    # The mode too, since access() lets root write anything.
    writable = all(os.access(p, os.W_OK) and p.stat().st_mode & 0o222 for p in (real, real.parent))
    return not writable and not all(side.exists() for side in _side_files(path))
