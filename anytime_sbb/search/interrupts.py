"""Makes Ctrl-C a request to stop, so that it cannot strike in the middle of an update."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from anytime_sbb.meter import Meter


@contextmanager
def deferred_interrupts(meter: Meter, request_stop: Callable[[], None]) -> Iterator[None]:
    """Inside the user's function, and on a second press, Ctrl-C still raises at once.

    A handler that the program installed itself is left alone.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    presses = 0

    def handle(number: int, frame: object) -> None:
        nonlocal presses
        presses += 1
        request_stop()
        if meter.in_user_code or presses > 1:
            raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
