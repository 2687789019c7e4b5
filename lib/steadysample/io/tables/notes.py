"""Telling the user what was detected or skipped."""

import logging

from steadysample.errors import warn

_log = logging.getLogger(__name__)


class Notes:
    """Says each kind of thing once per input, however many files and scans meet it."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._said: set[str] = set()

    def say(self, topic: str, text: str, *, warning: bool = False) -> None:
        if topic not in self._said and not self._quiet:
            self._said.add(topic)
            if warning:
                warn(text)
            else:
                _log.info(text)
