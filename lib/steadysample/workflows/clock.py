"""The one place that reads the clock, for a user who gives no date."""

import datetime
from zoneinfo import ZoneInfo


def today(timezone: str | None = None) -> datetime.date:
    return datetime.datetime.now(ZoneInfo(timezone) if timezone else datetime.UTC).date()
