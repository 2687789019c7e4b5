"""Years, months, weeks and days in their usual spellings."""

import re
from datetime import date, timedelta
from functools import lru_cache

from steadysample.io.tables.values.folding import fold

Days = tuple[date, date]
"""The first day, and the day after the last."""

ANY_ORDER = "any"
YEAR = "(?:1[6-9]|2[01])[0-9]{2}"

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=[0-9])(?:st|nd|rd|th|er)\b| (?:of|de)(?= )"
)


@lru_cache(maxsize=65_536)
def read_days(text: str) -> dict[str, Days]:
    """Every valid reading of the text, by the date order that it assumes.

    >>> sorted(read_days("03/04/2021")), list(read_days("13/04/2021")), list(read_days("Jan 2021"))
    (['dmy', 'mdy'], ['dmy'], ['any'])
    """
    text = _FILLER.sub("", fold(text))
    if match := re.fullmatch(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})", text):
        first, mark, second, third = match.groups()
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(first) == len(third) == 2:
            orders["ymd"] = (first, second, third)
        readings = {order: days for order, parts in orders.items() if (days := _days(*parts))}
        if mark == "." and "dmy" in readings:
            # Dates with dots have the day first, wherever they are in use.
            readings[ANY_ORDER] = readings["dmy"]
        return readings
    days = _numeric(text) or _named(text)
    return {ANY_ORDER: days} if days else {}


def _numeric(text: str) -> Days | None:
    for pattern in (
        f"({YEAR})年?",
        f"({YEAR})([0-9]{{2}})([0-9]{{2}})?",
        "([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})",
        f"({YEAR})(?:[-/]|-?m)([0-9]{{1,2}})",
        f"({YEAR})[.]([0-9]{{2}})",
        f"({YEAR})[年년] ?([0-9]{{1,2}})[月월](?: ?([0-9]{{1,2}})[日일])?",
    ):
        if match := re.fullmatch(pattern, text):
            return _days(*match.groups())
    if match := re.fullmatch(f"([0-9]{{1,2}})[-/.]({YEAR})", text):
        return _days(match[2], match[1])
    if match := re.fullmatch(f"({YEAR})[- ]?w([0-9]{{1,2}})", text):
        try:
            monday = date.fromisocalendar(int(match[1]), int(match[2]), 1)
        except ValueError:
            return None
        return monday, monday + timedelta(7)
    return None


def _named(text: str) -> Days | None:
    words = re.split(r"[-/., ]+", text.rstrip("."))
    numbers = [word for word in words if re.fullmatch("[0-9]{1,4}", word)]
    names = [word for word in words if word not in numbers]
    month = _month(names[0]) if len(names) == 1 else None
    if month is None or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        return _days(numbers[0], month, *numbers[1:])
    if len(numbers) == 2:
        return _days(numbers[1], month, numbers[0])
    # Excel writes a month as Jan-24; "Jan 24" and "24-Jan" may be days of an unknown year.
    return _days(numbers[0], month) if text == f"{names[0]}-{numbers[0]}" else None


def _month(word: str) -> str | None:
    found = {
        str(number)
        for names in _MONTH_NAMES
        for number, name in enumerate(names.split(), 1)
        if len(word) >= 3 and name.startswith(word)
    }
    return found.pop() if len(found) == 1 else None


def _days(year: str, month: str | None = None, day: str | None = None) -> Days | None:
    if len(year) not in (2, 4):
        return None
    # Two-digit years follow POSIX: 69 to 99 are of the 1900s.
    number = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
    try:
        first = date(number, int(month or 1), int(day or 1))
        if day:
            return first, first + timedelta(1)
        if month:
            return first, (first + timedelta(31)).replace(day=1)
        return first, first.replace(year=number + 1)
    except (ValueError, OverflowError):
        return None
