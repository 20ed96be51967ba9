"""Makes Ctrl-C a request to stop, so that it cannot strike in the middle of an update."""

import itertools
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from anytime_sbb.meter import Meter


@contextmanager
def on_ctrl_c(react: Callable[[], None]) -> Iterator[None]:
    """Call `react` at each press. A handler that the program installed itself is left alone."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    try:
        signal.signal(signal.SIGINT, lambda number, frame: react())
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def deferred_interrupts(meter: Meter, request_stop: Callable[[], None]) -> AbstractContextManager:
    """Inside the user's function, and on a second press, Ctrl-C still raises at once."""
    presses = itertools.count(1)

    def react() -> None:
        request_stop()
        if next(presses) > 1 or meter.in_user_code:
            raise KeyboardInterrupt

    return on_ctrl_c(react)
