"""Signs of life during a long scan."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

_log = logging.getLogger(__name__)
EVERY_SECONDS = 15.0


@contextlib.contextmanager
def step(doing: str, *, announce: bool = False) -> Iterator[None]:
    """Log what is going on at intervals for as long as it lasts, and at once if ``announce``."""
    if not _log.isEnabledFor(logging.INFO):
        yield
        return
    started, done = time.monotonic(), threading.Event()

    def beat() -> None:
        while not done.wait(EVERY_SECONDS):
            _log.info("%s: %.0f s so far", doing, time.monotonic() - started)

    if announce:
        _log.info("%s", doing)
    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
