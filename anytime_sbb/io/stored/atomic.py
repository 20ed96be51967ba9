"""Replaces a file in one step, so that a crash leaves the old one whole.

A save holds a lock for as long as its draft exists. The system frees the lock when the process
dies, which tells a later save that the draft is abandoned. The lock is a file of its own, since
SMB shares would bar a writer that opens a locked draft by name, and Windows renames no open file.
"""

import contextlib
import os
import re
import secrets
import sys
from collections.abc import Callable, Iterator
from typing import BinaryIO

_LOCK = ".lock"


def write_atomically(path: str | os.PathLike[str], write: Callable[[BinaryIO], object]) -> None:
    target = os.path.realpath(path)
    _clear_abandoned_drafts(target)
    try:
        with _reserved_draft(target) as draft:
            with open(draft, "xb") as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(FileNotFoundError):
                os.chmod(draft, os.stat(target).st_mode & 0o777)
            os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


@contextlib.contextmanager
def _reserved_draft(target: str) -> Iterator[str]:
    while True:
        draft = f"{target}.{secrets.token_hex(4)}.partial"
        with contextlib.ExitStack() as stack:
            stack.callback(_remove, draft + _LOCK)
            lock = stack.enter_context(open(draft + _LOCK, "xb"))
            with contextlib.suppress(OSError):  # Where nothing can be locked, nothing is cleared.
                _take(lock, wait=True)
            if os.path.exists(lock.name):  # Another save may have cleared it before it was taken.
                stack.callback(_remove, draft)
                yield draft
                return


def _clear_abandoned_drafts(target: str) -> None:
    folder, name = os.path.split(target)
    ours = re.compile(rf"{re.escape(name)}\.[0-9a-f]{{8}}\.partial(?:{re.escape(_LOCK)})?")
    drafts = set()
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if ours.fullmatch(entry.name) and entry.is_file(follow_symlinks=False):
                drafts.add(entry.path.removesuffix(_LOCK))
    for draft in drafts:
        with contextlib.suppress(OSError):
            with contextlib.suppress(FileNotFoundError):
                _remove_free_lock(draft + _LOCK)
            os.remove(draft)


def _remove_free_lock(path: str) -> None:
    """Raises OSError if a save holds it."""
    if sys.platform == "win32":  # It removes no file that is open.
        os.remove(path)
    else:
        with open(path, "r+b") as lock:
            _take(lock, wait=False)
            os.remove(path)


def _take(lock: BinaryIO, *, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        # Unlike lockf, flock also keeps out the other threads of this process.
        fcntl.flock(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.remove(path)
