"""Taking Ctrl-C for a while."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_interrupt(handler: Callable[[], None]) -> Iterator[None]:
    """Only the main thread can take signals; in another, Ctrl-C stays as it is."""
    can_catch = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, lambda *_: handler()) if can_catch else None
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
