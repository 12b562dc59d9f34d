"""What a server does now and then, in a thread of its own, so that no request or analysis waits for it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import close_old_connections, connection

_PAUSE_S = 5


@contextmanager
def repeating(chore: Callable[[], object]) -> Iterator[None]:
    stopping = threading.Event()

    def run() -> None:
        while not stopping.wait(_PAUSE_S):
            try:
                close_old_connections()
                chore()
            except Exception as error:  # a full disk or a lost database may pass
                logging.getLogger("eupnea").error("Will try again after %s: %s", type(error).__name__, error)
        connection.close()

    threading.Thread(target=run, daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
