"""The program of a helper process, and the messages that it exchanges with its parent.

It is run by its path and imports nothing of the solver, so that it starts quickly.
"""

import contextlib
import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

GREETING = b"anytime-sbb helper\n"

CALL, SAY, DROP, NOTE, RETURN, RAISE = range(6)


def send(pipe: IO[bytes], kind: int, job: int, content: Any) -> None:
    data = pickle.dumps((kind, job, content))
    rest = memoryview(len(data).to_bytes(8, "little") + data)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> tuple[int, int, Any]:
    return pickle.loads(_read(pipe, int.from_bytes(_read(pipe, 8), "little")))


def _read(pipe: IO[bytes], size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        if not (chunk := pipe.read(min(size - len(data), 2**20))):
            raise EOFError
        data += chunk
    return data


class Link:
    """A job's line to the parent: `note` tells it something, and `inbox` holds what it has said."""

    def __init__(self, pipe: IO[bytes], job: int) -> None:
        self._pipe, self.job = pipe, job
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.is_dropped = False

    def note(self, content: Any) -> None:
        send(self._pipe, NOTE, self.job, content)


def _listen(source: IO[bytes], sink: IO[bytes], jobs: "queue.SimpleQueue[Any]") -> None:
    links: dict[int, Link] = {}
    with contextlib.suppress(EOFError, OSError):
        while True:
            kind, job, content = receive(source)
            if kind == CALL:
                links = {number: link for number, link in links.items() if not link.is_dropped}
                links[job] = Link(sink, job)
                jobs.put((links[job], content))
            elif job in links:
                links[job].is_dropped |= kind == DROP
                links[job].inbox.put(content)
    os._exit(0)  # The parent is gone.


def _answer(link: Link, parcel: bytes) -> tuple[int, bytes]:
    import cloudpickle

    try:
        if link.is_dropped:
            return RETURN, cloudpickle.dumps(None)
        function, arguments, talks = pickle.loads(parcel)
        return RETURN, cloudpickle.dumps(function(*[link] * talks, *arguments))
    except BaseException as error:
        try:
            return RAISE, cloudpickle.dumps(error)
        except Exception:
            return RAISE, cloudpickle.dumps(RuntimeError(repr(error)))


def main() -> None:
    source, sink = (os.fdopen(os.dup(fd), mode, 0) for fd, mode in ((0, "rb"), (1, "wb")))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a user's function prints must stay out of the messages.
    with contextlib.suppress(EOFError, OSError):
        sink.write(b"\n" + GREETING)
        sys.path[:] = receive(source)[2]
        jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(source, sink, jobs), daemon=True).start()
        while True:
            link, parcel = jobs.get()
            kind, answer = _answer(link, parcel)
            link.is_dropped = True
            sys.stdout.flush()
            send(sink, kind, link.job, answer)
    os._exit(0)


if __name__ == "__main__":
    main()
