"""Optuna's journal file, made to survive a kill at any moment."""

import json
import os
import sys
from typing import Any, BinaryIO

from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from anytime_sbb.io.destination import FilePath
from anytime_sbb.model.errors import ModelError

_OPENING = b'{"op_code":'


def open_journal(path: FilePath) -> JournalStorage:
    """Open or create the journal. A file that is no journal is refused, and left as it is."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise ModelError(f"{path}: not a regular file")
    with open(path, "a+b") as file:
        file.seek(0)
        _check_lines(file, path)
    lock: Any = _MendingLock(os.path.abspath(path))
    lock.acquire()
    lock.release()
    try:
        return JournalStorage(JournalFileBackend(os.path.abspath(path), lock))
    except (AssertionError, LookupError, TypeError, ValueError) as error:
        raise ModelError(f"{path}: the journal is damaged ({error!r})") from None


def _check_lines(file: BinaryIO, path: FilePath) -> None:
    if not _OPENING.startswith(file.read(len(_OPENING))):
        raise ModelError(f"{path}: not an Optuna journal; give a database as a URL, sqlite:///FILE")
    file.seek(0)
    for number, line in enumerate(file, start=1):
        if not line.endswith(b"\n"):
            return
        try:
            json.loads(line)
        except ValueError:
            raise ModelError(f"{path}: line {number} of the journal is damaged") from None


class _MendingLock:
    """Locks the journal for one write, and first drops the half line of a writer that was killed.

    Optuna would append to that half line and spoil the file. Its own lock is a second file, which
    outlives a killed process; the system releases this one.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def acquire(self) -> bool:
        file = open(self._path, "r+b")  # noqa: SIM115
        if sys.platform == "win32":
            JournalFileOpenLock(self._path).acquire()
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        self._file = file
        _drop_half_line(file)
        return True

    def release(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()
        if sys.platform == "win32":
            JournalFileOpenLock(self._path).release()


def _drop_half_line(file: BinaryIO) -> None:
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    if file.read(1) not in (b"", b"\n"):
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
